"""Whether a source has something to say at an input."""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

import numpy as np

from pairgp.model.axis.cadence import distances
from pairgp.model.experts.working_week import WorkingWeek
from pairgp.model.inputs.options import Recipe
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector, quantiles

REACH = 0.75  # Of a source's own wide steps: every input between two readings is in reach, and the next step is not.
IRREGULAR_REACH = 3.0  # Readings at random leave holes that are no outage.
WIDE_AND_USUAL = (0.8, 0.3)  # Quantiles of its steps.
WOBBLE = 0.15  # Of a step. Readings are on a grid if most of their steps are so near the usual.
_READINGS: WeakKeyDictionary[Series, tuple[Vector, float]] = WeakKeyDictionary()  # Many windows read one source.


class Presence:
    """A source is present near its readings, and where they are much nearer than the target's own."""

    def __init__(self, target: Series, sources: Mapping[str, Series], recipe: Recipe) -> None:
        """In fits with no `handover`, a source lingers after its last reading."""
        self.target, self._target, self._sources, self._recipe = np.unique(target.x[:, 0]), target, sources, recipe
        self._weeks: dict[str, WorkingWeek] = {}

    def at(self, x: Matrix, lags: Mapping[str, float]) -> Flags:
        """Shape (sources, m), for each source that `lags` names. With several inputs, there are no outages."""
        present = np.ones((len(lags), len(x)), bool)
        if x.shape[1] == 1 and lags:
            own = distances(self.target, x[:, 0])
            last: tuple[Vector, float] = x[:0, 0], np.nan
            for row, (name, lag) in enumerate(lags.items()):
                inputs, reach = self._readings(name, lag)
                if lag == last[1] and np.array_equal(inputs, last[0]):  # A table's sources mostly have one set.
                    present[row] = present[row - 1]
                else:
                    earlier = self.week(name, lag).working(x[:, 0]) - lag
                    present[row] = distances(inputs, earlier) <= np.maximum(reach, own / 2 - abs(lag))
                    if self._recipe.handover:
                        present[row] &= earlier <= inputs.max(initial=-np.inf) + reach
                last = inputs, lag
        return present

    def end_of(self, name: str, lag: float) -> float | None:
        """The input at which a source that does not linger stops being present. None unless it outlasts the target."""
        (inputs, reach), week = self._readings(name, lag), self.week(name, lag)
        if not len(inputs) or not len(self.target):
            return None
        end = float(inputs[-1] + lag)
        return week.real(end + reach) if end > week.working(self.target[-1:])[0] + reach / 2 else None

    def week(self, name: str, lag: float) -> WorkingWeek:
        """The clock that a source's lag is counted on."""
        if not lag or not self._recipe.working_days:
            return WorkingWeek()
        if name not in self._weeks:
            self._weeks[name] = WorkingWeek.shared_by(self._target, self._sources[name])
        return self._weeks[name]

    def beyond(self, x: Matrix) -> Flags:
        """Whether each input lies before or after all the target's own. With several inputs, none does."""
        outside: Flags = (x[:, 0] < self.target.min(initial=np.inf)) | (x[:, 0] > self.target.max(initial=-np.inf))
        return outside if x.shape[1] == 1 else np.zeros(len(x), bool)

    def _readings(self, name: str, lag: float) -> tuple[Vector, float]:
        if (week := self.week(name, lag)) != WorkingWeek():
            inputs = np.unique(week.working(self._sources[name].x[:, 0]))
            return inputs, reach_of(inputs)
        if (found := _READINGS.get(series := self._sources[name])) is None:
            inputs = np.unique(series.x[:, 0])
            found = _READINGS[series] = inputs, reach_of(inputs)
        return found


def reach_of(inputs: Vector) -> float:
    """How far from its distinct, sorted inputs a source still counts as known."""
    if not len(steps := np.diff(inputs)):
        return 0.0
    wide, usual = quantiles(steps, WIDE_AND_USUAL)
    on_a_grid = 2 * np.count_nonzero(np.abs(steps / usual - 1) < WOBBLE) > len(steps)
    return float(wide * (REACH if on_a_grid else IRREGULAR_REACH))
