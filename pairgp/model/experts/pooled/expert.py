"""One model of the next steps, for all the series of a group (Montero-Manso and Hyndman, 2021).

It is linear, by least absolute error. A small network then moves that forecast, and sets the width of each side.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.axis.cycles import strongest_cycle
from pairgp.model.axis.durations import season_length
from pairgp.model.distributions.distribution import STORED_SCORES, Distribution, tabulated
from pairgp.model.experts.expert import Expert, Posterior
from pairgp.model.experts.group import Group
from pairgp.model.experts.pooled.grid import CYCLES, SLIGHT, Grid, Rows, suits
from pairgp.model.experts.pooled.network import Network
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.special_days import calendar_of, is_ordinary
from pairgp.model.experts.structured.parts.calendar import CalendarPart
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import ROUNDING, calendar_lengths
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

FEWEST_POINTS = 300  # Of a whole group: several for each coefficient.
ROWS_PER_POINT, MOST_ROWS = 12, 30_000
LINEAR_ROWS = 10_000  # The linear model does no better on more.
RECENCY, MANY_HORIZONS = 2.0, 40  # With so many, a row's chance of being drawn grows with its place to this power.
ROUNDS, RIDGE = 8, 0.05


@dataclass(frozen=True, kw_only=True)
class Pooled(Expert):
    """`seasons` and `horizon` are in steps of the length `step`.

    Residuals are of about `size` at the first step, and grow as the step to the power `growth`.
    """

    odds, inside = (0.0, -0.5), False
    name: Literal["pooled"] = "pooled"
    step: float
    zone: str
    seasons: tuple[int, ...]
    horizon: int
    coefficients: tuple[float, ...]
    growth: float
    size: float
    network: Network
    calendar: tuple[CalendarPart, ...] = ()

    @classmethod
    def can_learn(cls, plan: Plan, points: int) -> bool:
        return points >= FEWEST_POINTS

    @classmethod
    def learn(cls, group: Group) -> list[Self]:
        return cls.of(group.plan, group.series, {})

    @classmethod
    def of(cls, plan: Plan, group: Mapping[str, Series], drivers: Mapping[str, Sequence[Series]]) -> list[Self]:
        """If the series have `drivers`, they all have the same kinds in the same order."""
        longest = max(group.values(), key=len)
        if plan.dimensions > 1 or sum(map(len, group.values())) < FEWEST_POINTS:
            return []
        timeline = Timeline.of(longest.in_order().x[:, 0], longest.kind, plan.options.time_zone)
        grids = [
            Grid(one, timeline.step, timeline.zone, drivers.get(one.name, ()))
            for one in group.values()
            if suits(one, timeline.step)
        ]
        if (points := sum(len(grid.read) for grid in grids)) < FEWEST_POINTS:
            return []
        seasons, horizon = _seasons(plan, timeline, max(grids, key=len)), plan.horizon_for(max(map(len, grids)))
        rng = np.random.default_rng(0)
        y, rows = _drawn(grids, min(MOST_ROWS, ROWS_PER_POINT * points) / points, seasons, horizon, rng)
        if len(y) < FEWEST_POINTS:
            return []
        columns, logs = rows.linear(horizon), np.log(rows.steps)
        stride = -(-len(y) // LINEAR_ROWS)
        ridge = RIDGE * max(MANY_HORIZONS * horizon / max(map(len, grids)), 1)  # Rows of one time share their luck.
        coefficients = _least_absolute(columns[::stride], y[::stride], ridge)
        residuals = y - (forecast := columns @ coefficients)
        slope = (logs - logs.mean()) @ np.log(np.abs(residuals) + SLIGHT) / (len(logs) * logs.var() + 1)
        growth = float(np.clip(slope, 0, 1))
        residuals /= rows.steps**growth
        size = float(max(np.median(np.abs(residuals)), SLIGHT * np.abs(residuals).mean())) + TINY_VARIANCE
        return [
            cls(
                step=timeline.step,
                zone=timeline.zone,
                seasons=seasons,
                horizon=horizon,
                coefficients=tuple(coefficients.tolist()),
                growth=growth,
                size=size,
                network=Network.fitted(rows.inputs(horizon, forecast), residuals / size, points, rng),
            )
        ]

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        learned = [one for one in problem.learned if isinstance(one, cls) and suits(problem.target, one.step)]
        return [replace(one, calendar=calendar_of(problem)) for one in learned]

    def condition(self, problem: Problem) -> Posterior:
        own = problem.outputs[problem.name].best_structure
        return self.ahead_of(own.outliers.replaced(problem.target) if own else problem.target, ())

    def ahead_of(self, series: Series, drivers: Sequence[Series]) -> Posterior:
        return _Ahead(self, Grid(series, self.step, self.zone, drivers))

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        """Only ahead. Past its horizon it fades, so that the forecast does not jump."""
        steps = (x[:, 0] - presence.target.max(initial=-np.inf)) / self.step
        shares: Vector = np.clip(2 - steps / self.horizon, 0, 1) * (steps > 0)
        return shares * is_ordinary(self.calendar, x, self.zone, self.step)


class _Ahead(Posterior):
    def __init__(self, model: Pooled, grid: Grid) -> None:
        self._model, self._grid, self.nbytes = model, grid, grid.nbytes

    def forecast(self, x: Matrix) -> Distribution:
        """Between whole steps it is a straight line."""
        model, grid = self._model, self._grid
        asked = np.clip((Clock(x[:, 0], model.zone).seconds - grid.last) / model.step, 1, 2 * model.horizon)
        asked = np.where(np.abs(asked - np.rint(asked)) < 2 * ROUNDING, np.rint(asked), asked)  # Months differ.
        steps = np.unique([np.floor(asked), np.ceil(asked)]).astype(np.int64)
        rows = grid.rows(np.full(len(steps), len(grid) - 1), steps, model.seasons)
        middle = rows.linear(model.horizon) @ np.array(model.coefficients)
        residuals = model.size * rows.steps**model.growth * model.network.table(rows.inputs(model.horizon, middle))
        table = rows.centre + rows.unit * (middle + residuals)
        function = tabulated(STORED_SCORES, np.array([np.interp(asked, steps, own) for own in table]))
        return Distribution(lambda scores: grid.restored(function(scores)), len(x))


def _drawn(
    grids: Sequence[Grid], per_point: float, seasons: Sequence[int], horizon: int, rng: np.random.Generator
) -> tuple[Vector, Rows]:
    """Random rows, and what came of each."""
    outcomes, found = [], []
    for grid in grids:
        count = int(per_point * len(grid.read)) + 1
        recency = RECENCY * min(len(grid) / horizon / MANY_HORIZONS, 1)  # The last few may be one boom, or one slump.
        ends = grid.read[1 + (rng.power(1 + recency, count) * (len(grid.read) - 1)).astype(np.int64)]
        steps = 1 + (rng.random(count) * np.minimum(horizon, ends)).astype(np.int64)
        ends, steps = (one[ends - steps >= min(seasons, default=2)] for one in (ends, steps))
        found.append(rows := grid.rows(ends - steps, steps, seasons))
        outcomes.append((grid.y[ends] - rows.centre) / rows.unit)
    return np.concatenate(outcomes), Rows(*map(np.concatenate, zip(*found, strict=True)))


def _seasons(plan: Plan, timeline: Timeline, grid: Grid) -> tuple[int, ...]:
    """In whole steps: those named, or the calendar's, or else the strongest cycle of the longest series."""
    named = plan.options.named_seasons
    lengths = [season_length(one, timeline.kind, timeline.step, timeline.span) for one in named or ()]
    steps = [one / timeline.step for one in (calendar_lengths(timeline) if named is None else lengths)]
    if named is None and timeline.kind == "number":
        changes = np.diff(grid.y)
        steps = [
            strongest_cycle(np.arange(len(changes), dtype=float), changes / (changes.std() + SMALLEST_DEVIATION)) or 0
        ]
    # A long season is rounded to whole short ones, so that the same day of a year is the same day of the week.
    found: list[int] = []
    for one in sorted(steps):
        if 2 <= round(one) <= len(grid) / 2:
            found.append(round(one / found[-1]) * found[-1] if found else round(one))
    return tuple(dict.fromkeys(found))


def _least_absolute(features: Matrix, y: Vector, ridge: float) -> Vector:
    """By iteratively reweighted least squares. Rows with large features count less, so that none decides alone."""
    leverage = 1 / (1 + np.abs(features).max(axis=1) / (CYCLES / 2))
    coefficients, single = np.zeros(features.shape[1]), features.astype(np.float32)  # The ridge is far above rounding.
    for _ in range(ROUNDS):
        checkpoint()
        roots = np.sqrt(leverage / np.maximum(np.abs(y - single @ coefficients.astype(np.float32)), SLIGHT))
        weighted = single * roots.astype(np.float32)[:, None]
        gram = weighted.T @ weighted + ridge * len(y) * np.eye(len(coefficients))
        coefficients = np.linalg.solve(gram, weighted.T @ (y * roots).astype(np.float32))
    return coefficients
