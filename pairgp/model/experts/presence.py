"""Decides where a source is present: near enough to one of its readings to say something about the target."""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

import numpy as np

from pairgp.model.axis.cadence import distances
from pairgp.model.experts.working_week import WorkingWeek
from pairgp.model.inputs.options import Recipe
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector, quantiles

REGULAR_REACH = 0.75  # In wide steps. Every input between two readings is in reach, and the next step is not.
IRREGULAR_REACH = 3.0  # In wide steps. Readings at random times leave holes that are no outage.
WIDE_AND_USUAL = (0.8, 0.3)  # The quantiles of a source's steps that count as its wide step and its usual step.
STEP_TOLERANCE = 0.15  # Readings are on a grid if most of their steps are within this share of the usual step.
_READINGS: WeakKeyDictionary[Series, tuple[Vector, float]] = WeakKeyDictionary()  # Many windows read one source.


class Presence:
    """Where each source is present: near its readings, and where those are much nearer than the target's.

    `target` holds the target's distinct inputs, sorted.
    """

    def __init__(self, target: Series, sources: Mapping[str, Series], recipe: Recipe) -> None:
        """Keep the series. If the recipe has no `handover`, a source lingers after its last reading."""
        self.target = np.unique(target.x[:, 0])
        self._target = target
        self._sources = sources
        self._recipe = recipe
        self._weeks: dict[str, WorkingWeek] = {}

    def at(self, x: Matrix, lags: Mapping[str, float]) -> Flags:
        """Return whether each source in `lags` is present at each input, in the shape (sources, m).

        With several input dimensions there are no outages.
        """
        present = np.ones((len(lags), len(x)), bool)
        if x.shape[1] == 1 and lags:
            to_target = distances(self.target, x[:, 0])
            last_inputs = x[:0, 0]
            last_lag = np.nan
            for row, (name, lag) in enumerate(lags.items()):
                inputs, reach = self._readings(name, lag)
                if lag == last_lag and np.array_equal(inputs, last_inputs):  # A table's sources mostly share inputs.
                    present[row] = present[row - 1]
                else:
                    earlier = self.week(name, lag).working(x[:, 0]) - lag
                    present[row] = distances(inputs, earlier) <= np.maximum(reach, to_target / 2 - abs(lag))
                    if self._recipe.handover:
                        present[row] &= earlier <= inputs.max(initial=-np.inf) + reach
                last_inputs = inputs
                last_lag = lag
        return present

    def end_of(self, name: str, lag: float) -> float | None:
        """Return the input at which a source that does not linger stops being present, if it outlasts the target."""
        inputs, reach = self._readings(name, lag)
        week = self.week(name, lag)
        if not len(inputs) or not len(self.target):
            return None
        end = float(inputs[-1] + lag)
        return week.real(end + reach) if end > week.working(self.target[-1:])[0] + reach / 2 else None

    def week(self, name: str, lag: float) -> WorkingWeek:
        """Return the clock that a source's lag is counted on."""
        if not lag or not self._recipe.working_days:
            return WorkingWeek()
        if name not in self._weeks:
            self._weeks[name] = WorkingWeek.shared_by(self._target, self._sources[name])
        return self._weeks[name]

    def beyond(self, x: Matrix) -> Flags:
        """Return whether each input lies before or after all the target's. With several dimensions, none does."""
        outside: Flags = (x[:, 0] < self.target.min(initial=np.inf)) | (x[:, 0] > self.target.max(initial=-np.inf))
        return outside if x.shape[1] == 1 else np.zeros(len(x), bool)

    def _readings(self, name: str, lag: float) -> tuple[Vector, float]:
        """Return a source's distinct inputs on the clock of its lag, and their reach."""
        if (week := self.week(name, lag)) != WorkingWeek():
            inputs = np.unique(week.working(self._sources[name].x[:, 0]))
            return inputs, reach_of(inputs)
        series = self._sources[name]
        if (readings := _READINGS.get(series)) is None:
            inputs = np.unique(series.x[:, 0])
            readings = _READINGS[series] = inputs, reach_of(inputs)
        return readings


def reach_of(inputs: Vector) -> float:
    """Return how far from its distinct, sorted inputs a source still counts as known."""
    steps = np.diff(inputs)
    if not len(steps):
        return 0.0
    wide, usual = quantiles(steps, WIDE_AND_USUAL)
    on_a_grid = 2 * np.count_nonzero(np.abs(steps / usual - 1) < STEP_TOLERANCE) > len(steps)
    return float(wide * (REGULAR_REACH if on_a_grid else IRREGULAR_REACH))
