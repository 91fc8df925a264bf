"""A series on whole steps, as rows for a pooled model. Stored fits are answered by these rules.

A row is an origin and a step ahead. It is centred on the series' recent level and divided by its recent change, so that
series of any size can share a model.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.parts.seasons import ROUNDING
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Indices, Matrix, Vector

LONGEST = 4096  # Steps of a series' past that are read.
CYCLES = 8  # Of a season, that its shape is taken from. Also the fewest points of a series.
RECENT, LONG_SHARE = 12, 0.25  # A row's unit is the change over so many steps, and this share of that over all.
SLIGHT = 0.05  # Of a unit.
SPARSE = 1 / 3  # Of its readings at its lowest. The median of such a series says little of its mean or its range.


class Rows(NamedTuple):
    """`guesses` are simple forecasts, less the `centre` and over the `unit`. `moods` say how unsettled it has been."""

    steps: Vector
    centre: Vector
    unit: Vector
    guesses: Matrix
    moods: Matrix

    def linear(self, horizon: int) -> Matrix:
        """Columns whose coefficients vary with the step."""
        columns = np.column_stack([np.ones(len(self.steps)), self.guesses])
        factors = (np.ones(len(self.steps)), np.minimum(self.steps / horizon, 1), 1 / np.sqrt(self.steps))
        return np.hstack([columns * one[:, None] for one in factors])

    def inputs(self, horizon: int, forecast: Vector) -> Matrix:
        """For a network, which also sees the linear model's `forecast`."""
        share = np.minimum(self.steps / horizon, 1)
        ahead = (np.log(share) / 2, share, 1 / np.sqrt(self.steps))
        return np.column_stack([np.arcsinh(self.guesses), np.arcsinh(forecast), *ahead, self.moods])


class Grid:
    """A series on whole steps of the local clock, with its holes joined by lines. `read` are those with readings.

    Values that were never negative are taken by their roots.
    """

    def __init__(self, series: Series, step: float, zone: str, drivers: Sequence[Series]) -> None:
        x, y = replace(series, x=Clock(series.x[:, 0], zone).seconds[:, None]).averaged()
        self.on_roots = bool(y.min() >= 0)
        y = np.sqrt(y) if self.on_roots else y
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

    def restored(self, values: Matrix) -> Matrix:
        return np.maximum(values, 0) ** 2 if self.on_roots else values

    def rows(self, origins: Indices, steps: Indices, seasons: Sequence[int]) -> Rows:
        """Each from the values up to its origin."""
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
        guesses, centre = np.column_stack([(column - centre) / unit for column in columns]), centre + self.y[0]
        moves, cycle = np.abs(np.diff(y, prepend=0)), max(first, RECENT // 2)
        sizes = [_trailing(changes, origins, length) / unit for length in (3, cycle, CYCLES * cycle, LONGEST)]
        sizes += [_trailing(moves, origins, length) / unit for length in (3, 2 * RECENT)]
        moods = np.log(np.array([*sizes, guesses.std(axis=1), np.sqrt(1 + np.abs(centre) / unit)]) + SLIGHT).T
        return Rows(steps.astype(np.float64), centre, unit, guesses, moods)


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
    totals, starts = np.zeros(len(values) + 1), np.maximum(ends + (1 - length), 0)
    values.cumsum(out=totals[1:])
    means: Vector = (totals[ends + 1] - totals[starts]) / (ends + 1 - starts)
    return means
