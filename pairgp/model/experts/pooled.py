"""One linear model of the next steps, for all the series of a group (Montero-Manso and Hyndman, 2021).

A row is a series, an origin and a step ahead. It is centred on the series' recent level and divided by its recent
change, so that series of any size can share coefficients. These are fitted by least absolute error.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy.special import ndtr

from pairgp.model.arrays import SMALLEST_DEVIATION, Indices, Matrix, Vector
from pairgp.model.axis.clock import Clock
from pairgp.model.axis.cycles import strongest_cycle
from pairgp.model.axis.durations import season_length
from pairgp.model.checkpoints import checkpoint
from pairgp.model.distribution import STORED_SCORES, Distribution
from pairgp.model.experts.expert import Expert, Posterior
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.parts.calendar import CalendarPart
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import ROUNDING, calendar_lengths
from pairgp.model.plan import Plan
from pairgp.model.series import Series

FEWEST_POINTS = 300  # Of a whole group: several for each coefficient.
ROWS_PER_POINT, MOST_ROWS = 4, 10_000  # More rows measured no better.
RECENCY = 3  # A row's chance of being drawn grows with its place, to one less than this power.
LONGEST = 4096  # Steps of a series' past that are read.
CYCLES = 8  # Of a season, that its shape is taken from. Also the rounds of the fit, and the fewest points of a series.
RECENT, LONG_SHARE = 12, 0.25  # A row's unit is the change over so many steps, and this share of that over all.
SMOOTHING = 0.05  # Residuals below it count by their squares.
RIDGE = 0.01
SPARSE = 1 / 3  # Of its readings at its lowest. The median of such a series says little of its mean or its range.


@dataclass(frozen=True, kw_only=True)
class Pooled(Expert):
    """`seasons` and `horizon` are in steps of the length `step`.

    Residuals grow as the step to the power `growth`. Beyond their stored quantiles, they go on in a straight line.
    """

    odds, inside = (0.0, -0.5), False
    name: Literal["pooled"] = "pooled"
    step: float
    zone: str
    seasons: tuple[int, ...]
    horizon: int
    coefficients: tuple[float, ...]
    growth: float
    residuals: tuple[float, ...]
    calendar: tuple[CalendarPart, ...] = ()
    """What the target's structure knows of special days. This expert knows nothing of them, and stands aside there."""

    @classmethod
    def learn(cls, plan: Plan, group: Mapping[str, Series], stored: Mapping[str, Series]) -> list[Self]:
        return cls.of(plan, group, {})

    @classmethod
    def of(cls, plan: Plan, group: Mapping[str, Series], drivers: Mapping[str, Sequence[Series]]) -> list[Self]:
        """If the series have `drivers`, they all have the same kinds in the same order."""
        longest = max(group.values(), key=len)
        if plan.dimensions > 1 or sum(map(len, group.values())) < FEWEST_POINTS:
            return []
        timeline = Timeline.of(longest.in_order().x[:, 0], longest.kind, plan.options.time_zone)
        grids = [
            _Grid(one, timeline.step, timeline.zone, drivers.get(one.name, ()))
            for one in group.values()
            if suits(one, timeline.step)
        ]
        if (points := sum(len(grid.read) for grid in grids)) < FEWEST_POINTS:
            return []
        seasons, horizon = _seasons(plan, timeline, max(grids, key=len)), plan.horizon_for(max(map(len, grids)))
        rng, count, rows = np.random.default_rng(0), min(MOST_ROWS, ROWS_PER_POINT * points), []
        for grid in grids:
            size = count * len(grid.read) // points + 1
            ends = grid.read[1 + (rng.power(RECENCY, size) * (len(grid.read) - 1)).astype(np.int64)]
            steps = 1 + (rng.random(size) * np.minimum(horizon, ends)).astype(np.int64)
            features, centre, unit = grid.features(ends - steps, steps, seasons, horizon)
            rows.append(
                np.column_stack([(grid.y[ends] - centre) / unit, steps, features])[
                    ends - steps >= min(seasons, default=2)
                ]
            )
        table = np.vstack(rows)
        if len(table) < FEWEST_POINTS:
            return []
        y, steps, features = table[:, 0], table[:, 1], table[:, 2:]
        coefficients = _least_absolute(features, y)
        residuals, logs = y - features @ coefficients, np.log(steps)
        slope = (logs - logs.mean()) @ np.log(np.abs(residuals) + SMOOTHING) / (len(logs) * logs.var() + 1)
        growth = float(np.clip(slope, 0, 1))
        quantiles = tuple(np.quantile(residuals / steps**growth, ndtr(STORED_SCORES)).tolist())
        fitted = tuple(coefficients.tolist())
        return [
            cls(
                step=timeline.step,
                zone=timeline.zone,
                seasons=seasons,
                horizon=horizon,
                coefficients=fitted,
                growth=growth,
                residuals=quantiles,
            )
        ]

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        own = problem.outputs[problem.name].best_structure
        calendar = tuple(part for part in (own.parts if own else ()) if isinstance(part, CalendarPart))
        learned = [one for one in problem.learned if isinstance(one, cls) and suits(problem.target, one.step)]
        return [replace(one, calendar=calendar) for one in learned]

    def condition(self, problem: Problem) -> Posterior:
        return self.ahead_of(problem.target, ())

    def ahead_of(self, series: Series, drivers: Sequence[Series]) -> Posterior:
        return _Ahead(self, _Grid(series, self.step, self.zone, drivers))

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        """Only ahead. Past its horizon it fades, so that the forecast does not jump."""
        steps = (x[:, 0] - presence.target.max(initial=-np.inf)) / self.step
        shares: Vector = np.clip(2 - steps / self.horizon, 0, 1) * (steps > 0)
        clock, timeline = Clock(x[:, 0], self.zone), Timeline("datetime", self.zone, 0.0, 0.0, self.step)
        for part in self.calendar:
            shares *= ~part.columns(clock, timeline).any(axis=1)
        return shares


class _Ahead(Posterior):
    def __init__(self, model: Pooled, grid: "_Grid") -> None:
        self._model, self._grid, self.nbytes = model, grid, grid.nbytes

    def forecast(self, x: Matrix) -> Distribution:
        """Between whole steps it is a straight line."""
        model, grid = self._model, self._grid
        asked = np.clip((Clock(x[:, 0], model.zone).seconds - grid.last) / model.step, 1, 2 * model.horizon)
        asked = np.where(np.abs(asked - np.rint(asked)) < 2 * ROUNDING, np.rint(asked), asked)  # Months differ.
        steps = np.unique([np.floor(asked), np.ceil(asked)]).astype(np.int64)
        features, centre, unit = grid.features(np.full(len(steps), len(grid) - 1), steps, model.seasons, model.horizon)
        middle = np.interp(asked, steps, centre + unit * (features @ np.array(model.coefficients)))
        width, table = np.interp(asked, steps, unit) * asked**model.growth, np.array(model.residuals)
        low, high = np.diff(table)[[0, -1]] / (STORED_SCORES[1] - STORED_SCORES[0])

        def function(scores: Matrix) -> Matrix:
            beyond = scores - np.clip(scores, STORED_SCORES[0], STORED_SCORES[-1])
            values: Matrix = middle + width * (
                np.interp(scores, STORED_SCORES, table) + beyond * np.where(beyond < 0, low, high)
            )
            return values

        return Distribution(function, len(x))


class _Grid:
    """A series on whole steps of the local clock, with its holes joined by lines. `read` are those with readings."""

    def __init__(self, series: Series, step: float, zone: str, drivers: Sequence[Series]) -> None:
        x, y = replace(series, x=Clock(series.x[:, 0], zone).seconds[:, None]).averaged()
        self.last, places = float(x[-1]), np.rint((x - x[-1]) / step)
        grid = np.arange(max(places[0], 1 - LONGEST), 1)
        self.y, self.read = np.interp(grid, places, y), np.flatnonzero(np.isin(grid, places))
        self._drivers = []
        for one in drivers:
            x, y = replace(one, x=Clock(one.x[:, 0], zone).seconds[:, None]).averaged()
            past = np.interp(grid, places := (x - self.last) / step, y)
            standard = (y - past.mean()) * self.y.std() / (past.std() + SMALLEST_DEVIATION)
            self._drivers += [(places - grid[0], own) for own in (standard, np.abs(standard))]  # The second can bend.
        self.nbytes = self.y.nbytes + self.read.nbytes + sum(2 * x.nbytes for x, _ in self._drivers)

    def __len__(self) -> int:
        return len(self.y)

    def features(
        self, origins: Indices, steps: Indices, seasons: Sequence[int], horizon: int
    ) -> tuple[Matrix, Vector, Vector]:
        """A row for each origin and step, from the values up to that origin; and each row's centre and unit."""
        y, first = self.y - self.y[0], min(seasons, default=1)
        back = np.maximum(np.arange(len(y)) - first, 0)
        changes, recent = np.abs(y - y[back]), max(RECENT, 2 * first)
        unit = _trailing(changes, origins, recent) + LONG_SHARE * _trailing(changes, origins, LONGEST)
        unit, centre = (
            np.where(unit > SMALLEST_DEVIATION, unit, changes.mean() + SMALLEST_DEVIATION),
            _trailing(y, origins, first),
        )
        columns = [y[np.maximum(origins - lag, 0)] for lag in (0, 1, 2)]
        columns += [_trailing(y, origins, max(first, 2) * 2**power) for power in range(1, CYCLES // 2 + 1)]
        for season in seasons:
            shifts = season * (-(-steps[:, None] // season) + np.arange(CYCLES))
            places = (origins + steps)[:, None] - shifts
            seen, level = places >= 0, _trailing(y, origins, season)
            values = np.where(seen, y[np.maximum(places, 0)], level[:, None])
            shapes = (
                values - _trailing(y, np.maximum(origins[:, None] - season * np.arange(CYCLES), 0), season)
            ) * seen
            counts = np.maximum(seen.sum(axis=1), 1)
            median = np.sort(np.where(seen, values, np.inf), axis=1)[np.arange(len(steps)), (counts - 1) // 2]
            columns += [
                values[:, 0],
                values[:, 1],
                np.where(seen[:, 0], median, level),
                level + shapes.sum(axis=1) / counts,
            ]
            columns += [level + shapes[:, : CYCLES // 2].sum(axis=1) / np.minimum(counts, CYCLES // 2)]
            columns += [y[origins] + (values[:, 0] - y[np.maximum(origins - shifts[:, 0], 0)]) * seen[:, 0]]
            if season == first:  # Some hours or days change more than others.
                usual = (changes[np.maximum(places, 0)] * seen).sum(axis=1) / counts
                unit = (unit + np.where(seen[:, 1], usual, unit)) / 2
        for driver in self._drivers:
            ahead, past = np.interp(origins + steps, *driver), np.interp(np.arange(len(y)), *driver)
            earlier = past[np.maximum(origins + steps - first * -(-steps // first), 0)]
            means = (_trailing(past, origins, first * 2**power) for power in (0, CYCLES // 2))
            columns += [centre + ahead - one for one in (past[origins], earlier, *means)]
        standard = np.column_stack([np.ones(len(steps)), *((column - centre) / unit for column in columns)])
        factors = (np.ones(len(steps)), np.minimum(steps / horizon, 1), 1 / np.sqrt(steps))
        return np.hstack([standard * one[:, None] for one in factors]), centre + self.y[0], unit


def suits(series: Series, step: float) -> bool:
    """Whether most of its steps are of about that length, and it is not intermittent."""
    if len(series) <= CYCLES or series.x.shape[1] > 1 or np.mean(series.y == series.y.min()) > SPARSE:
        return False
    gaps = np.diff(series.averaged()[0])[-LONGEST:] / step
    return bool(
        2 * np.count_nonzero(np.abs(gaps - 1) < 2 * ROUNDING) > max(len(gaps), CYCLES) and gaps[-1] < LONGEST / 2
    )


def _trailing(values: Vector, ends: Indices, length: int) -> Vector:
    """The mean of so many values, up to each of the `ends`."""
    totals, starts = np.append(0.0, np.cumsum(values)), np.maximum(ends + 1 - length, 0)
    means: Vector = (totals[ends + 1] - totals[starts]) / (ends + 1 - starts)
    return means


def _seasons(plan: Plan, timeline: Timeline, grid: _Grid) -> tuple[int, ...]:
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


def _least_absolute(features: Matrix, y: Vector) -> Vector:
    """By iteratively reweighted least squares. Rows with large features count less, so that none decides alone."""
    leverage = 1 / (1 + np.abs(features).max(axis=1) / (CYCLES / 2))
    coefficients = np.zeros(features.shape[1])
    for _ in range(CYCLES):
        checkpoint()
        roots = np.sqrt(leverage / np.maximum(np.abs(y - features @ coefficients), SMOOTHING))
        weighted = features * roots[:, None]
        gram = weighted.T @ weighted + RIDGE * len(y) * np.eye(len(coefficients))
        coefficients = np.linalg.solve(gram, weighted.T @ (y * roots))
    return coefficients
