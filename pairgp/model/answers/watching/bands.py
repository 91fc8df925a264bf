"""A series' forecast bands for the present step and the next ones, each made without the reading that it is for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.places import cadence_of
from pairgp.model.answers.predictions import predict
from pairgp.model.fitting.fits import Fits
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix, Vector

BAND_STEPS = 64  # Steps that are forecast at once, so that the passing of time alone seldom needs a new forecast.
MOST_SILENT_STEPS = 100_000  # A series that has been silent for longer gets no bands.
LoadedFit = tuple[Fits, Mapping[str, Series]]
"""A target's fit, with the series that it reads."""


@dataclass(frozen=True)
class Bands:
    """The median, lower end and upper end of each step between the `edges`, as `values` of shape (steps, 3)."""

    edges: Vector
    values: Matrix

    def at(self, time: float) -> list[float] | None:
        """Return the band of the step that holds `time`, or None if that is outside the edges."""
        step = int(np.searchsorted(self.edges, time, "right")) - 1
        return list(self.values[step].tolist()) if 0 <= step < len(self.values) else None


def bands_from(time: float, level: float, latest: LoadedFit, fitted_within: Callable[[int], LoadedFit]) -> Bands | None:
    """Return the bands from the step that holds `time` on, or None if the series has nothing before that step.

    Args:
        time: In epoch seconds.
        level: The chance of the bands.
        latest: The target's fit, with the latest data.
        fitted_within: Gives the same for a fit that saw at most so many of the target's readings, if there is one.
    """
    fits, series = latest
    target = series[fits.target.name]
    x = np.unique(target.x)
    if len(x) < 2 or time < x[1]:
        return None
    cadence = cadence_of(target, fits.plan.options)
    if (skipped := cadence.steps_within(max(time - x[-1], 0))) > MOST_SILENT_STEPS:
        return None
    steps = np.append(x, cadence.after(x[-1], skipped + BAND_STEPS + 1))
    edges = steps[np.searchsorted(steps, time, "right") - 1 :][: BAND_STEPS + 1]
    if edges[0] > x[-1]:
        return Bands(edges, _band(Forecaster(*latest, changed=True), edges[:-1], level))
    # The step's reading has come, so hide it. Sources are cut too, or a fault that they share would be expected.
    fits, series = fitted_within(int(np.count_nonzero(target.x < edges[0])))
    before = {
        name: output if output.role == "known" else output.take(np.flatnonzero(output.x[:, 0] < edges[0]))
        for name, output in series.items()
    }
    first = _band(Forecaster(fits, before, changed=True), edges[:1], level)
    if edges[0] < x[-1]:
        return Bands(edges[:2], first)
    return Bands(edges, np.vstack([first, _band(Forecaster(*latest, changed=True), edges[1:-1], level)]))


def _band(forecaster: Forecaster, x: Vector, level: float) -> Matrix:
    prediction = predict(forecaster, x[:, None], level)
    return np.column_stack([prediction.median, prediction.lower, prediction.upper])
