"""The `repeats` expert: a series' usual value, plus the empirical distribution of its past departures from that.

No Gaussian has the shape of lumpy orders or of a list price, which is one value most of the time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import ndtr

from pairgp.model.axis.cadence import usual_step
from pairgp.model.distributions.distribution import Distribution, tabulated
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.expert import Expert, Posterior
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.problem import Problem
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.readings.spells import mostly_equal

MOST_PAST_READINGS = 1024  # Only the latest readings are used.
MEDIAN_WINDOWS = (1, 5, 25, 125)  # The choices of `Repeats.window`, in readings.
DEPARTURE_MEMORIES = (16, 64, 256, 4096)  # The choices of `Repeats.memory`, in readings.
TABULATED_SCORES = np.linspace(-4, 4, 65)  # The normal scores at which the quantiles are computed.
TABULATED_LEADS = 6  # Lead times at which they are computed. The others are interpolated.
CYCLE_CHANGE_RATIO = 0.75  # A season is real if changes over a cycle are below this share of those over half a cycle.


@dataclass(frozen=True, kw_only=True)
class Repeats(Expert):
    """An expert for a series whose readings mostly repeat.

    The usual value is the median of the last `window` readings. A past departure's weight falls by a factor of e in
    `memory` readings. `step` is the series' usual step, in the input's units.
    """

    odds = (0.0, 2.0)
    inside = False
    needs_own_windows = True
    name: Literal["repeats"] = "repeats"
    step: float
    window: int
    memory: int

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        structure = problem.outputs[problem.name].best_structure
        y = problem.target.y[-MOST_PAST_READINGS:]
        if (
            not structure
            or not mostly_equal(y)
            or any(part.name != "level" and part.kind != "season" for part in structure.parts)
        ):
            return []
        if any(_follows_cycle(y, round(season.length / structure.timeline.step)) for season in structure.seasons):
            return []
        lead = max(problem.plan.horizon_for(len(y)) // 2, 1)
        run_values = y[np.diff(y, prepend=np.nan) != 0]
        has_come_back = len(np.unique(run_values)) < len(run_values) or (not run_values[0] and y[-1] != y[-2])
        losses = [np.abs(_departures(y, length, lead)).sum() for length in MEDIAN_WINDOWS]
        window = _longest_adequate(MEDIAN_WINDOWS, losses, len(y)) if has_come_back else 1
        sizes = np.abs(_departures(y, window, lead))
        memory = _longest_adequate(
            DEPARTURE_MEMORIES, [_squared_error(sizes, length, lead) for length in DEPARTURE_MEMORIES], len(y) / 2
        )
        return [cls(step=usual_step(problem.target.x[:, 0]), window=window, memory=memory)]

    def condition(self, problem: Problem) -> Posterior:
        return _RepeatsPosterior(
            self, problem.target.y[-MOST_PAST_READINGS:], problem.presence.target.max(initial=-np.inf)
        )

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        return np.where(x[:, 0] > presence.target.max(initial=-np.inf), float(len(presence.target) > 1), 0.0)


class _RepeatsPosterior(Posterior):
    def __init__(self, model: Repeats, y: Vector, last: float) -> None:
        self._model = model
        self._y = y if len(y) > 1 else np.zeros(2)
        self._last = last
        self.nbytes = y.nbytes

    def forecast(self, x: Matrix) -> Distribution:
        """Interpolate between lead times. Beyond half the series' length, the departures are those at that lead."""
        model = self._model
        y = self._y
        leads = np.unique(np.geomspace(1, len(y) // 2, TABULATED_LEADS).round())
        table = np.array([_recent_quantiles(_departures(y, model.window, int(lead)), model.memory) for lead in leads])
        asked = np.nan_to_num((x[:, 0] - self._last) / model.step)
        quantiles = _usual_values(y, model.window)[-1] + np.array(
            [np.interp(asked, leads, column) for column in table.T]
        )
        return Distribution(tabulated(TABULATED_SCORES, quantiles), len(x))


def _follows_cycle(y: Vector, cycle: int) -> bool:
    """Return whether `y` differs clearly less from a cycle ago than from half a cycle ago. A faint season does not."""
    if not 1 < cycle < len(y):
        return True
    return bool(
        np.abs(_departures(y, 1, cycle)).mean() < CYCLE_CHANGE_RATIO * np.abs(_departures(y, 1, cycle // 2)).mean()
    )


def _longest_adequate(lengths: Sequence[int], losses: Sequence[float], nats: float) -> int:
    """Return the last length whose loss is not clearly worse than the best. A unit of log loss is worth `nats`."""
    costs = nats * np.log(np.add(losses, TINY_VARIANCE**2))
    return lengths[int(np.flatnonzero(costs <= costs.min() + PENALTY)[-1])]


def _usual_values(y: Vector, window: int) -> Vector:
    """Return the trailing median at each reading. Readings before the series are taken to be its overall median."""
    usual: Vector = median_filter(y, window, origin=window // 2, mode="constant", cval=np.sort(y)[len(y) // 2])
    return usual


def _departures(y: Vector, window: int, lead: int) -> Vector:
    """Return each reading less the usual value `lead` readings earlier."""
    return y[lead:] - _usual_values(y, window)[:-lead]


def _squared_error(sizes: Vector, memory: int, lead: int) -> float:
    """Return the squared error of the sizes' exponential average, as a forecast `lead` readings ahead."""
    weights = np.exp(np.arange(len(sizes)) / memory)
    return float(np.square(sizes[lead:] - (np.cumsum(weights * sizes) / np.cumsum(weights))[:-lead]).sum())


def _recent_quantiles(values: Vector, memory: int) -> Vector:
    """Return the values' quantiles at the `TABULATED_SCORES`, with weights that fall exponentially with age."""
    order = np.argsort(values, kind="stable")
    weights = np.exp((order - len(values)) / memory)
    quantiles: Vector = np.interp(
        ndtr(TABULATED_SCORES), (np.cumsum(weights) - weights / 2) / weights.sum(), values[order]
    )
    return quantiles
