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
from pairgp.model.experts.pooled.grid import SHAPE_CYCLES, SIZE_FLOOR, FeatureRows, SteppedSeries, suits_step
from pairgp.model.experts.pooled.network import QuantileNetwork
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.special_days import calendar_of, is_ordinary
from pairgp.model.experts.structured.parts.calendar import CalendarPart
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import STEP_ROUNDING, calendar_lengths
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

FEWEST_GROUP_POINTS = 300  # In a whole group, so that there are several for each coefficient.
ROWS_PER_POINT = 12  # Training rows that are drawn for each reading.
MOST_TRAINING_ROWS = 30_000
LINEAR_ROWS = 10_000  # The most rows for the linear model, which does no better on more.
RECENCY_POWER = 2.0  # A row's chance of being drawn grows with its position to this power, at most.
MANY_HORIZONS = 40  # The length, in horizons, from which a series gets that full power and the least ridge.
REWEIGHTING_ROUNDS = 8
RIDGE_PER_ROW = 0.05  # The least penalty on the linear model's coefficients.


@dataclass(frozen=True, kw_only=True)
class Pooled(Expert):
    """A group's global model. `seasons` and `horizon` are in steps of length `step`.

    The linear model's residuals are of about `size` at the first step, and grow as the step to the power `growth`.
    """

    odds = (0.0, -0.5)
    inside = False
    name: Literal["pooled"] = "pooled"
    step: float
    zone: str
    seasons: tuple[int, ...]
    horizon: int
    coefficients: tuple[float, ...]
    growth: float
    size: float
    network: QuantileNetwork
    calendar: tuple[CalendarPart, ...] = ()

    @classmethod
    def can_learn(cls, plan: Plan, points: int) -> bool:
        return points >= FEWEST_GROUP_POINTS

    @classmethod
    def learn(cls, group: Group) -> list[Self]:
        return cls.of(group.plan, group.series, {})

    @classmethod
    def of(cls, plan: Plan, group: Mapping[str, Series], drivers: Mapping[str, Sequence[Series]]) -> list[Self]:
        """Fit the model to a group, or return nothing if it has too few regular readings.

        If the series have `drivers`, they all have the same kinds in the same order.
        """
        longest = max(group.values(), key=len)
        if plan.dimensions > 1 or sum(map(len, group.values())) < FEWEST_GROUP_POINTS:
            return []
        timeline = Timeline.of(longest.in_order().x[:, 0], longest.kind, plan.options.time_zone)
        grids = [
            SteppedSeries(series, timeline.step, timeline.zone, drivers.get(series.name, ()))
            for series in group.values()
            if suits_step(series, timeline.step)
        ]
        if (points := sum(len(grid.read) for grid in grids)) < FEWEST_GROUP_POINTS:
            return []
        seasons = _seasons(plan, timeline, max(grids, key=len))
        horizon = plan.horizon_for(max(map(len, grids)))
        rng = np.random.default_rng(0)
        y, rows = _training_rows(
            grids, min(MOST_TRAINING_ROWS, ROWS_PER_POINT * points) / points, seasons, horizon, rng
        )
        if len(y) < FEWEST_GROUP_POINTS:
            return []
        columns = rows.linear(horizon)
        log_steps = np.log(rows.steps)
        stride = -(-len(y) // LINEAR_ROWS)
        # Rows of one time are correlated, so short series need a larger ridge.
        ridge = RIDGE_PER_ROW * max(MANY_HORIZONS * horizon / max(map(len, grids)), 1)
        coefficients = _least_absolute(columns[::stride], y[::stride], ridge)
        forecast = columns @ coefficients
        residuals = y - forecast
        slope = (
            (log_steps - log_steps.mean())
            @ np.log(np.abs(residuals) + SIZE_FLOOR)
            / (len(log_steps) * log_steps.var() + 1)
        )
        growth = float(np.clip(slope, 0, 1))
        residuals /= rows.steps**growth
        size = float(max(np.median(np.abs(residuals)), SIZE_FLOOR * np.abs(residuals).mean())) + TINY_VARIANCE
        return [
            cls(
                step=timeline.step,
                zone=timeline.zone,
                seasons=seasons,
                horizon=horizon,
                coefficients=tuple(coefficients.tolist()),
                growth=growth,
                size=size,
                network=QuantileNetwork.fitted(rows.inputs(horizon, forecast), residuals / size, points, rng),
            )
        ]

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        learned = [
            model for model in problem.learned if isinstance(model, cls) and suits_step(problem.target, model.step)
        ]
        return [replace(model, calendar=calendar_of(problem)) for model in learned]

    def condition(self, problem: Problem) -> Posterior:
        structure = problem.outputs[problem.name].best_structure
        return self.ahead_of(structure.outliers.replaced(problem.target) if structure else problem.target, ())

    def ahead_of(self, series: Series, drivers: Sequence[Series]) -> Posterior:
        """Return the posterior for the steps after this series' last reading."""
        return _PooledPosterior(self, SteppedSeries(series, self.step, self.zone, drivers))

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        """Have a say only ahead, and fade out between one horizon and two, so that the forecast does not jump."""
        steps = (x[:, 0] - presence.target.max(initial=-np.inf)) / self.step
        shares: Vector = np.clip(2 - steps / self.horizon, 0, 1) * (steps > 0)
        return shares * is_ordinary(self.calendar, x, self.zone, self.step)


class _PooledPosterior(Posterior):
    def __init__(self, model: Pooled, grid: SteppedSeries) -> None:
        self._model = model
        self._grid = grid
        self.nbytes = grid.nbytes

    def forecast(self, x: Matrix) -> Distribution:
        """Interpolate the quantiles linearly between whole steps."""
        model = self._model
        grid = self._grid
        asked = np.clip((Clock(x[:, 0], model.zone).seconds - grid.last) / model.step, 1, 2 * model.horizon)
        asked = np.where(np.abs(asked - np.rint(asked)) < 2 * STEP_ROUNDING, np.rint(asked), asked)  # Months differ.
        steps = np.unique([np.floor(asked), np.ceil(asked)]).astype(np.int64)
        rows = grid.rows(np.full(len(steps), len(grid) - 1), steps, model.seasons)
        middle = rows.linear(model.horizon) @ np.array(model.coefficients)
        residuals = model.size * rows.steps**model.growth * model.network.table(rows.inputs(model.horizon, middle))
        table = rows.centre + rows.unit * (middle + residuals)
        function = tabulated(STORED_SCORES, np.array([np.interp(asked, steps, row) for row in table]))
        return Distribution(lambda scores: grid.restored(function(scores)), len(x))


def _training_rows(
    grids: Sequence[SteppedSeries], per_point: float, seasons: Sequence[int], horizon: int, rng: np.random.Generator
) -> tuple[Vector, FeatureRows]:
    """Draw random origins and steps ahead. Return the scaled outcome of each, and their rows."""
    outcomes = []
    drawn = []
    for grid in grids:
        count = int(per_point * len(grid.read)) + 1
        # A short series favours its end less, as its last few horizons may be one boom or one slump.
        recency = RECENCY_POWER * min(len(grid) / horizon / MANY_HORIZONS, 1)
        ends = grid.read[1 + (rng.power(1 + recency, count) * (len(grid.read) - 1)).astype(np.int64)]
        steps = 1 + (rng.random(count) * np.minimum(horizon, ends)).astype(np.int64)
        ends, steps = (column[ends - steps >= min(seasons, default=2)] for column in (ends, steps))
        rows = grid.rows(ends - steps, steps, seasons)
        drawn.append(rows)
        outcomes.append((grid.y[ends] - rows.centre) / rows.unit)
    return np.concatenate(outcomes), FeatureRows(*map(np.concatenate, zip(*drawn, strict=True)))


def _seasons(plan: Plan, timeline: Timeline, grid: SteppedSeries) -> tuple[int, ...]:
    """Return the seasons in whole steps: those named, or the calendar's, or else the grid's strongest cycle."""
    named = plan.options.named_seasons
    lengths = [season_length(season, timeline.kind, timeline.step, timeline.span) for season in named or ()]
    steps = [length / timeline.step for length in (calendar_lengths(timeline) if named is None else lengths)]
    if named is None and timeline.kind == "number":
        changes = np.diff(grid.y)
        steps = [
            strongest_cycle(np.arange(len(changes), dtype=float), changes / (changes.std() + SMALLEST_DEVIATION)) or 0
        ]
    # A long season is rounded to whole short ones, so that the same day of a year is the same day of the week.
    seasons: list[int] = []
    for season_steps in sorted(steps):
        if 2 <= round(season_steps) <= len(grid) / 2:
            seasons.append(round(season_steps / seasons[-1]) * seasons[-1] if seasons else round(season_steps))
    return tuple(dict.fromkeys(seasons))


def _least_absolute(features: Matrix, y: Vector, ridge: float) -> Vector:
    """Return least-absolute-error coefficients, by iteratively reweighted least squares.

    Rows with large features count less, so that none decides alone.
    """
    leverage = 1 / (1 + np.abs(features).max(axis=1) / (SHAPE_CYCLES / 2))
    coefficients = np.zeros(features.shape[1])
    single = features.astype(np.float32)  # The ridge is far above rounding.
    for _ in range(REWEIGHTING_ROUNDS):
        checkpoint()
        roots = np.sqrt(leverage / np.maximum(np.abs(y - single @ coefficients.astype(np.float32)), SIZE_FLOOR))
        weighted = single * roots.astype(np.float32)[:, None]
        gram = weighted.T @ weighted + ridge * len(y) * np.eye(len(coefficients))
        coefficients = np.linalg.solve(gram, weighted.T @ (y * roots).astype(np.float32))
    return coefficients
