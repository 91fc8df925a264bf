"""For a series whose readings mostly repeat: its usual value, and the departures from it that it has really shown.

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

LONGEST = 1024  # Readings of the past that are read.
WINDOWS, MEMORIES = (1, 5, 25, 125), (16, 64, 256, 4096)
SCORES = np.linspace(-4, 4, 65)
LEADS = 6
IN_TIME = 0.75


@dataclass(frozen=True, kw_only=True)
class Repeats(Expert):
    """The usual value is the median of the last `window` readings. Departures fade by e in `memory` readings."""

    odds, inside, needs_own_windows = (0.0, 2.0), False, True
    name: Literal["repeats"] = "repeats"
    step: float
    window: int
    memory: int

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        own, y = problem.outputs[problem.name].best_structure, problem.target.y[-LONGEST:]
        if not own or not mostly_equal(y) or any(part.name != "level" and part.kind != "season" for part in own.parts):
            return []
        if any(_keeps_time(y, round(season.length / own.timeline.step)) for season in own.seasons):
            return []
        lead = max(problem.plan.horizon_for(len(y)) // 2, 1)
        starts = y[np.diff(y, prepend=np.nan) != 0]
        has_come_back = len(np.unique(starts)) < len(starts) or (not starts[0] and y[-1] != y[-2])
        losses = [np.abs(_departures(y, one, lead)).sum() for one in WINDOWS]
        window = _longest(WINDOWS, losses, len(y)) if has_come_back else 1
        sizes = np.abs(_departures(y, window, lead))
        memory = _longest(MEMORIES, [_misses(sizes, one, lead) for one in MEMORIES], len(y) / 2)
        return [cls(step=usual_step(problem.target.x[:, 0]), window=window, memory=memory)]

    def condition(self, problem: Problem) -> Posterior:
        return _Ahead(self, problem.target.y[-LONGEST:], problem.presence.target.max(initial=-np.inf))

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        return np.where(x[:, 0] > presence.target.max(initial=-np.inf), float(len(presence.target) > 1), 0.0)


class _Ahead(Posterior):
    def __init__(self, model: Repeats, y: Vector, last: float) -> None:
        self._model, self._y, self._last, self.nbytes = model, y if len(y) > 1 else np.zeros(2), last, y.nbytes

    def forecast(self, x: Matrix) -> Distribution:
        """Beyond half the series' length, the departures are those at that distance."""
        model, y = self._model, self._y
        leads = np.unique(np.geomspace(1, len(y) // 2, LEADS).round())
        table = np.array([_quantiles(_departures(y, model.window, int(one)), model.memory) for one in leads])
        asked = np.nan_to_num((x[:, 0] - self._last) / model.step)
        own = _usual(y, model.window)[-1] + np.array([np.interp(asked, leads, column) for column in table.T])
        return Distribution(tabulated(SCORES, own), len(x))


def _keeps_time(y: Vector, cycle: int) -> bool:
    """Whether it differs clearly less from a cycle ago than from half a cycle ago. A faint season does not show so."""
    if not 1 < cycle < len(y):
        return True
    return bool(np.abs(_departures(y, 1, cycle)).mean() < IN_TIME * np.abs(_departures(y, 1, cycle // 2)).mean())


def _longest(lengths: Sequence[int], losses: Sequence[float], nats: float) -> int:
    """The last that is not clearly worse than the best. A unit of log loss is so many `nats`."""
    costs = nats * np.log(np.add(losses, TINY_VARIANCE**2))
    return lengths[int(np.flatnonzero(costs <= costs.min() + PENALTY)[-1])]


def _usual(y: Vector, window: int) -> Vector:
    """At each reading, from those up to it. Before the series, they are taken to have been its median."""
    usual: Vector = median_filter(y, window, origin=window // 2, mode="constant", cval=np.sort(y)[len(y) // 2])
    return usual


def _departures(y: Vector, window: int, lead: int) -> Vector:
    return y[lead:] - _usual(y, window)[:-lead]


def _misses(sizes: Vector, memory: int, lead: int) -> float:
    """Of a fading mean of the sizes, so many readings later."""
    weights = np.exp(np.arange(len(sizes)) / memory)
    return float(np.square(sizes[lead:] - (np.cumsum(weights * sizes) / np.cumsum(weights))[:-lead]).sum())


def _quantiles(values: Vector, memory: int) -> Vector:
    order = np.argsort(values, kind="stable")
    weights = np.exp((order - len(values)) / memory)
    found: Vector = np.interp(ndtr(SCORES), (np.cumsum(weights) - weights / 2) / weights.sum(), values[order])
    return found
