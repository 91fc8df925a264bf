"""Whether a source has something to say at an input."""

from collections.abc import Mapping

import numpy as np

from pairgp.model.axis.cadence import distances
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector, quantiles

REACH = 0.75  # Of a source's own wide steps: every input between two readings is in reach, and the next step is not.
IRREGULAR_REACH = 3.0  # Readings at random leave holes that are no outage.
WIDE_STEP = 0.8  # The quantile of its steps.


class Presence:
    """A source is present near its readings, and where they are much nearer than the target's own."""

    def __init__(self, target: Series, sources: Mapping[str, Series]) -> None:
        self._target, self._sources = np.unique(target.x[:, 0]), sources
        self._inputs: dict[str, tuple[Vector, float]] = {}

    def at(self, x: Matrix, lags: Mapping[str, float]) -> Flags:
        """Shape (sources, m), for each source that `lags` names. With several inputs there are no stretches to miss."""
        present = np.ones((len(lags), len(x)), bool)
        if x.shape[1] == 1 and lags:
            own = distances(self._target, x[:, 0])
            for row, (name, lag) in enumerate(lags.items()):
                inputs, reach = self._readings(name)
                present[row] = distances(inputs, x[:, 0] - lag) <= np.maximum(reach, own / 2 - abs(lag))
        return present

    def beyond(self, x: Matrix) -> Flags:
        """Whether each input lies outside the target's own."""
        outside: Flags = (x[:, 0] < self._target.min(initial=np.inf)) | (x[:, 0] > self._target.max(initial=-np.inf))
        return outside

    def _readings(self, name: str) -> tuple[Vector, float]:
        if name not in self._inputs:
            inputs = np.unique(self._sources[name].x[:, 0])
            self._inputs[name] = inputs, reach_of(inputs)
        return self._inputs[name]


def reach_of(inputs: Vector) -> float:
    """How far from its distinct, sorted inputs a source still counts as known."""
    if not len(steps := np.diff(inputs)):
        return 0.0
    wide, usual = quantiles(steps, [WIDE_STEP, 0.3])
    on_a_grid = np.mean(np.abs(steps / usual - 1) < 0.15) > 0.5
    return float(wide * (REACH if on_a_grid else IRREGULAR_REACH))
