"""A series on whole steps, as rows for a pooled model. Stored fits are answered by these rules.

A row is an origin and a step ahead. It is centred on the series' recent level and divided by its recent change, so that
series of any size can share a model.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.parts.seasons import STEP_ROUNDING
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Indices, Matrix, Vector

MOST_POOLED_STEPS = 4096  # The most steps of a series' past that are read.
SHAPE_CYCLES = 8  # The cycles that a season's shape is taken from. A series also needs more points than this.
RECENT_STEPS = 12  # A row's unit is the mean change over at least so many steps,
LONG_SHARE = 0.25  # plus this share of the mean change over the whole past.
SIZE_FLOOR = 0.05  # In a row's units. It keeps the logarithms and reciprocals of sizes finite.
# A series is intermittent if over this share of its readings are at its lowest. Its median then says little of its mean
# or its range.
INTERMITTENT_SHARE = 1 / 3


class FeatureRows(NamedTuple):
    """Features for some origins and `steps` ahead, with one row for each.

    `guesses` are simple forecasts, less the `centre` and divided by the `unit`. `volatility_features` are the
    logarithms of how much the series has been changing.
    """

    steps: Vector
    centre: Vector
    unit: Vector
    guesses: Matrix
    volatility_features: Matrix

    def linear(self, horizon: int) -> Matrix:
        """Return the linear model's columns. Each comes three times, so that its coefficient can vary with the step."""
        columns = np.column_stack([np.ones(len(self.steps)), self.guesses])
        factors = (np.ones(len(self.steps)), np.minimum(self.steps / horizon, 1), 1 / np.sqrt(self.steps))
        return np.hstack([columns * factor[:, None] for factor in factors])

    def inputs(self, horizon: int, forecast: Vector) -> Matrix:
        """Return the network's inputs, which include the linear model's `forecast`."""
        share = np.minimum(self.steps / horizon, 1)
        ahead = (np.log(share) / 2, share, 1 / np.sqrt(self.steps))
        return np.column_stack([np.arcsinh(self.guesses), np.arcsinh(forecast), *ahead, self.volatility_features])


class SteppedSeries:
    """A series on whole steps of the local clock, with its holes interpolated. `read` indexes the steps with readings.

    A series that was never negative is taken by its square roots.
    """

    def __init__(self, series: Series, step: float, zone: str, drivers: Sequence[Series]) -> None:
        x, y = replace(series, x=Clock(series.x[:, 0], zone).seconds[:, None]).averaged()
        self.on_roots = bool(y.min() >= 0)
        y = np.sqrt(y) if self.on_roots else y
        self.last = float(x[-1])
        positions = np.rint((x - x[-1]) / step)
        grid = np.arange(max(positions[0], 1 - MOST_POOLED_STEPS), 1)
        self.y = np.interp(grid, positions, y)
        self.read = np.flatnonzero(np.isin(grid, positions))
        self._drivers = []
        for driver in drivers:
            x, y = replace(driver, x=Clock(driver.x[:, 0], zone).seconds[:, None]).averaged()
            positions = (x - self.last) / step
            past = np.interp(grid, positions, y)
            standard = (y - past.mean()) * self.y.std() / (past.std() + SMALLEST_DEVIATION)
            # The absolute value lets the effect bend.
            self._drivers += [(positions - grid[0], values) for values in (standard, np.abs(standard))]
        self.nbytes = self.y.nbytes + self.read.nbytes + sum(2 * x.nbytes for x, _ in self._drivers)

    def __len__(self) -> int:
        return len(self.y)

    def restored(self, values: Matrix) -> Matrix:
        """Undo the square roots, if any were taken."""
        return np.maximum(values, 0) ** 2 if self.on_roots else values

    def rows(self, origins: Indices, steps: Indices, seasons: Sequence[int]) -> FeatureRows:
        """Return the features for forecasts `steps` ahead of the `origins`, each from the values up to its origin."""
        y = self.y - self.y[0]
        shortest_season = min(seasons, default=1)
        back = np.maximum(np.arange(len(y)) - shortest_season, 0)
        changes = np.abs(y - y[back])
        recent = max(RECENT_STEPS, 2 * shortest_season)
        long_run = _trailing_mean(changes, origins, MOST_POOLED_STEPS)
        unit = _trailing_mean(changes, origins, recent) + LONG_SHARE * long_run
        unit = np.where(unit > SMALLEST_DEVIATION, unit, changes.mean() + SMALLEST_DEVIATION)
        centre = _trailing_mean(y, origins, shortest_season)
        # The guesses: the last values, recent averages, what each season suggests, and each driver's change.
        columns = [y[np.maximum(origins - lag, 0)] for lag in (0, 1, 2)]
        columns += [
            _trailing_mean(y, origins, max(shortest_season, 2) * 2**power) for power in range(1, SHAPE_CYCLES // 2 + 1)
        ]
        for season in seasons:
            # The positions of the forecast step's phase in the last cycles before the origin, the latest first.
            shifts = season * (-(-steps[:, None] // season) + np.arange(SHAPE_CYCLES))
            positions = (origins + steps)[:, None] - shifts
            columns += _seasonal_guesses(y, origins, season, positions, shifts[:, 0])
            if season == shortest_season:  # Some hours or days change more than others.
                seen = positions >= 0
                usual = (changes[np.maximum(positions, 0)] * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
                unit = (unit + np.where(seen[:, 1], usual, unit)) / 2
        for driver in self._drivers:
            ahead = np.interp(origins + steps, *driver)
            past = np.interp(np.arange(len(y)), *driver)
            earlier = past[np.maximum(origins + steps - shortest_season * -(-steps // shortest_season), 0)]
            means = (_trailing_mean(past, origins, shortest_season * 2**power) for power in (0, SHAPE_CYCLES // 2))
            columns += [centre + ahead - baseline for baseline in (past[origins], earlier, *means)]
        guesses = np.column_stack([(column - centre) / unit for column in columns])
        centre = centre + self.y[0]
        # The volatility features: the sizes of changes over several lengths, and how far the guesses disagree.
        moves = np.abs(np.diff(y, prepend=0))
        cycle = max(shortest_season, RECENT_STEPS // 2)
        sizes = [
            _trailing_mean(changes, origins, length) / unit
            for length in (3, cycle, SHAPE_CYCLES * cycle, MOST_POOLED_STEPS)
        ]
        sizes += [_trailing_mean(moves, origins, length) / unit for length in (3, 2 * RECENT_STEPS)]
        volatility_features = np.log(
            np.array([*sizes, guesses.std(axis=1), np.sqrt(1 + np.abs(centre) / unit)]) + SIZE_FLOOR
        ).T
        return FeatureRows(steps.astype(np.float64), centre, unit, guesses, volatility_features)


def suits_step(series: Series, step: float) -> bool:
    """Return whether most of the series' steps are of about that length, and it is not intermittent."""
    if len(series) <= SHAPE_CYCLES or series.x.shape[1] > 1 or np.mean(series.y == series.y.min()) > INTERMITTENT_SHARE:
        return False
    gaps = np.diff(series.averaged()[0])[-MOST_POOLED_STEPS:] / step
    return bool(
        2 * np.count_nonzero(np.abs(gaps - 1) < 2 * STEP_ROUNDING) > max(len(gaps), SHAPE_CYCLES)
        and gaps[-1] < MOST_POOLED_STEPS / 2
    )


def _seasonal_guesses(y: Vector, origins: Indices, season: int, positions: Indices, shift: Indices) -> list[Vector]:
    """Return six forecasts from one season. `positions` has the shape (rows, cycles), and its first is `shift` back.

    They are the last cycle's value, the one before, the cycles' median, the level plus the mean shape of all the cycles
    and of the later half, and the last value plus the change that followed it in the last cycle.
    """
    seen = positions >= 0
    counts = np.maximum(seen.sum(axis=1), 1)
    level = _trailing_mean(y, origins, season)
    values = np.where(seen, y[np.maximum(positions, 0)], level[:, None])
    past_levels = _trailing_mean(y, np.maximum(origins[:, None] - season * np.arange(SHAPE_CYCLES), 0), season)
    shapes = (values - past_levels) * seen
    median = np.sort(np.where(seen, values, np.inf), axis=1)[np.arange(len(origins)), (counts - 1) // 2]
    return [
        values[:, 0],
        values[:, 1],
        np.where(seen[:, 0], median, level),
        level + shapes.sum(axis=1) / counts,
        level + shapes[:, : SHAPE_CYCLES // 2].sum(axis=1) / np.minimum(counts, SHAPE_CYCLES // 2),
        y[origins] + (values[:, 0] - y[np.maximum(origins - shift, 0)]) * seen[:, 0],
    ]


def _trailing_mean(values: Vector, ends: Indices, length: int) -> Vector:
    """Return the mean of the last `length` values, up to and including each of the `ends`."""
    totals = np.zeros(len(values) + 1)
    starts = np.maximum(ends + (1 - length), 0)
    values.cumsum(out=totals[1:])
    means: Vector = (totals[ends + 1] - totals[starts]) / (ends + 1 - starts)
    return means
