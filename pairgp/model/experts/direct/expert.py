"""The `direct` expert, for a series with several readings a day and some months of them.

It regresses the whole horizon on recent days. The rows depend on the time of day of the last reading, so it is solved
when it is asked and stores no coefficients.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isclose
from typing import Literal, Self

import numpy as np

from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.distributions.distribution import STORED_SCORES, Distribution, tabulated
from pairgp.model.experts.baseline import level_quantiles
from pairgp.model.experts.direct.days import DAYS_PER_WEEK, TRAINING_DAYS, Days
from pairgp.model.experts.expert import Expert, Need, Posterior
from pairgp.model.experts.pooled.expert import Pooled
from pairgp.model.experts.pooled.grid import suits_step
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.special_days import calendar_of, is_ordinary
from pairgp.model.experts.structured.driven import MOST_SHAPED
from pairgp.model.experts.structured.parts.calendar import CalendarPart
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix, Vector

MOST_DIRECT_STEPS = 2**15  # The most steps of the past that are read.


@dataclass(frozen=True, kw_only=True)
class Direct(Expert):
    """A direct multi-step ridge regression. A day has `cycle` steps of length `step`, and `horizon` is in steps."""

    odds = Pooled.odds
    inside = False
    name: Literal["direct"] = "direct"
    step: float
    zone: str
    cycle: int
    horizon: int
    calendar: tuple[CalendarPart, ...] = ()

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        """Return a candidate that reads the best few of the sources that have shown an effect and are known ahead."""
        structure = problem.outputs[problem.name].best_structure
        target = problem.target
        if not structure or not (cycle := _steps_in_a_day(structure)):
            return []
        ranks = [rank for rank in problem.ranking if rank.screened and rank.gain > 0 and rank.present > 1 / 2]
        ranks = ranks[:MOST_SHAPED]
        expert = cls(
            step=structure.timeline.step,
            zone=structure.timeline.zone,
            cycle=cycle,
            horizon=min(problem.plan.horizon_for(len(target)), DAYS_PER_WEEK * cycle),
            calendar=calendar_of(problem),
            needs=tuple(Need(rank.source, 1 / len(ranks), rank.lag) for rank in ranks),
        )
        return [expert] if suits_step(target, structure.timeline.step) and expert.has_rows(target.x[:, 0]) else []

    def condition(self, problem: Problem) -> Posterior:
        return _DirectPosterior(self, problem.target, problem.series)

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        """Have a say only ahead, and fade out over the day after the horizon, so that the forecast does not jump."""
        beyond = x[:, 0] > presence.target.max(initial=-np.inf)
        if not beyond.any() or not self.has_rows(presence.target):
            return np.zeros(len(x))
        steps = self.steps_after(presence.target[-1], x[:, 0])
        shares: Vector = np.clip(1 - (steps - self.horizon) / self.cycle, 0, 1) * beyond
        return shares * is_ordinary(self.calendar, x, self.zone, self.step) * super().availability(presence, x)

    def has_rows(self, x: Vector) -> bool:
        """Return whether readings at the sorted `x` give enough earlier forecasts to learn from."""
        return len(x) > 0 and self.days(x, np.zeros(len(x)), {}).has_rows(self.horizon)

    def steps_after(self, last: float, x: Vector) -> Vector:
        """Return how many steps each `x` lies after `last`, on the local clock."""
        seconds = Clock(np.append(last, x), self.zone).seconds
        steps: Vector = (seconds[1:] - seconds[0]) / self.step
        return steps

    def days(self, x: Vector, y: Vector, sources: Mapping[str, Series]) -> Days:
        """Put a target's sorted readings on whole steps, with those of the `sources` that it needs."""
        most = min((TRAINING_DAYS[-1] + 2 * DAYS_PER_WEEK) * self.cycle, MOST_DIRECT_STEPS)
        x = x[-2 * most :]
        y = y[-2 * most :]
        positions = np.maximum.accumulate(np.rint(self.steps_after(x[-1], x)))  # The clock goes back in autumn.
        grid = np.arange(max(positions[0], 1 - most), 1)
        drivers = []
        for need in (need for need in self.needs if len(sources.get(need.source, ()))):
            source_x, values = sources[need.source].averaged()
            steps = np.maximum.accumulate(self.steps_after(x[-1], source_x + need.lag))
            drivers.append(np.interp(np.arange(grid[0], 1 + np.clip(steps[-1], 0, self.horizon) // 1), steps, values))
        return Days(np.interp(grid, positions, y), np.isin(grid, positions), drivers, self.cycle)


def _steps_in_a_day(structure: Structure) -> int:
    """Return the steps in a day, or zero unless they are several and whole.

    On plain numbers, a season too long to be a week stands for the day.
    """
    timeline = structure.timeline
    if timeline.kind == "datetime":
        steps = DAY / timeline.step
        fewest = 2
    else:
        steps = min((season.length for season in structure.seasons), default=0) / timeline.step
        fewest = 2 * DAYS_PER_WEEK
    return round(steps) if steps >= fewest and isclose(steps, round(steps)) else 0


class _DirectPosterior(Posterior):
    def __init__(self, expert: Direct, target: Series, sources: Mapping[str, Series]) -> None:
        self._expert = expert
        self._target = target
        self._sources = sources
        self.nbytes = STORED_SCORES.nbytes * (expert.horizon + expert.cycle)

    def forecast(self, x: Matrix) -> Distribution:
        """Interpolate the quantiles linearly between whole steps."""
        steps = self._expert.steps_after(self._target.x.max(initial=0), x[:, 0])
        rows = [np.interp(steps, 1 + np.arange(len(row)), row) for row in self._table]
        return Distribution(tabulated(STORED_SCORES, np.array(rows)), len(x))

    @cached_property
    def _table(self) -> Matrix:
        """The quantiles of each step ahead, or the readings' level if withdrawals have left too few to learn from."""
        expert = self._expert
        x = self._target.x[:, 0]
        y = self._target.y
        if len(x) and (days := expert.days(x, y, self._sources)).has_rows(expert.horizon):
            return days.quantiles(expert.horizon)
        return level_quantiles(y)
