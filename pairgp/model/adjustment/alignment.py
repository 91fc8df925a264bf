"""A driver's readings at the inputs of its series, which may be coarser or finer."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import ceil, log, tau
from typing import Literal

import numpy as np

from pairgp.model.axis.cadence import Cadence, distances, usual_step
from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.axis.durations import WEEK, YEAR
from pairgp.model.axis.periods import period_at, period_means
from pairgp.model.axis.space import InputKind
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Indices, Matrix, Vector, quantiles

Timing = Literal["same", "earlier", "later", "following", "preceding"]
"""At the series' input, or a step from it; or for a finer driver, over the period that starts or ends there."""
Columns = Callable[[Vector], Matrix]
"""From some of a driver's values to a row for each."""
WIDE_STEP = 0.8  # A value holds for this quantile of the driver's steps, which is a long month.
WOBBLE = 0.15  # Of a step. Readings are on a grid if most of their steps are so near the usual.
IRREGULAR = 4  # Or so many times that, in a list of changes.
HARMONICS = {DAY: 6, WEEK: 3, YEAR: 3}
FEWEST_CYCLES = 1.5
RECENT = 4096  # Readings that a season is taken from.
FAINT = 0.02  # Of an effect that carries over. So little of it is left out.


@dataclass(frozen=True)
class Carry:
    """An effect that comes `delay` steps after its cause, and keeps the share `kept` from each step to the next."""

    delay: int = 1
    kept: float = 0.0

    @property
    def weights(self) -> dict[int, float]:
        """By steps after the cause. They add up to one."""
        shares = self.kept ** np.arange(ceil(log(FAINT, self.kept)) if self.kept else 1)
        return dict(enumerate((shares / shares.sum()).tolist(), self.delay))


@dataclass(frozen=True)
class Grid:
    """The steps of the series that a driver acts on."""

    kind: InputKind
    zone: str
    step: float

    @classmethod
    def of(cls, series: Series, drivers: Iterable[Series], zone: str | None) -> "Grid":
        """A series too young to show its steps takes those of its longest driver."""
        shown = series if len(series) > 2 else max([series, *drivers], key=len)
        cadence = Cadence.of(shown.x[:, 0], shown.kind, zone) if len(shown) else Cadence(1.0)
        return cls(shown.kind, cadence.zone, cadence.length)

    def waves(self, x: Vector, span: float) -> Matrix:
        """Of the calendar's seasons that these steps show within such a span."""
        seasons = [one for one in HARMONICS if self.kind == "datetime" and FEWEST_CYCLES * one <= span]
        rates = [k / one for one in seasons for k in range(1, HARMONICS[one] + 1) if one / k >= 2 * self.step]
        angles = tau * np.outer(Clock(x, self.zone).seconds, rates)
        return np.hstack([np.cos(angles), np.sin(angles)])


class Readings:
    """One driver's, in order. Of several at one input the last counts, as a category has no mean."""

    def __init__(self, series: Series, grid: Grid, blank_is_none: bool = False) -> None:
        """If a blank is none, the driver is zero at every step that has no reading."""
        self.name, self.blank_is_none = series.name, blank_is_none
        order = np.argsort(series.x[:, 0], kind="stable")
        order = order[np.append(np.diff(series.x[order, 0]) > 0, True)[: len(order)]]
        self.x, self.y, self._grid = series.x[order, 0], series.y[order], grid
        self.step = usual_step(self.x) if len(self.x) > 1 and not blank_is_none else grid.step

    @property
    def timings(self) -> tuple[Timing, ...]:
        """Those that make sense, the likeliest first."""
        return ("following", "preceding") if 2 * self.step <= self._grid.step else ("same", "earlier", "later")

    def at(self, x: Vector, timing: Timing, columns: Columns = lambda values: values[:, None]) -> tuple[Matrix, Vector]:
        """A row of `columns` for each `x`, and the share of it that readings cover."""
        if not len(self.x):
            return np.zeros((len(x), columns(self.y).shape[1])), np.zeros(len(x))
        if timing in ("following", "preceding"):
            start, end = period_at(x, self._grid.step, self._grid.zone, timing == "following")
            means, counts = period_means(self.x, columns(self.y), (start, end))
            slack = self._holds_for + self.step  # A weekend at either end is no hole.
            missed = sum(np.where(one > slack, one, 0.0) for one in (self.x[0] - start, end - self.x[-1] - self.step))
            return means, np.clip(1 - missed / (end - start), 0, 1) * (counts > 0)
        x = x + self._grid.step * {"earlier": -1, "later": 1}.get(timing, 0)
        rows, known = self._latest(x)
        if self.blank_is_none:
            return columns(self.y[rows] * (np.abs(self.x[rows] - x) <= self._grid.step / 2)), np.ones(len(x))
        return columns(self.y[rows]), known

    def carried(self, x: Vector, timing: Timing, columns: Columns, carry: Carry) -> tuple[Matrix, Vector]:
        """Return what `at` does, for an average of the earlier steps."""
        total, covered = 0 * self.at(x, timing, columns)[0], np.zeros(len(x))
        for steps, weight in carry.weights.items():
            earlier, known = self.at(x - steps * self._grid.step, timing, columns)
            total, covered = total + earlier * (weight * known)[:, None], covered + weight * known
        return total / np.maximum(covered, TINY_VARIANCE)[:, None], np.where(covered > 1 - FAINT, 1.0, covered)

    def covered(self, x: Vector, timing: Timing | None = None) -> Vector:
        return self.at(x, timing or self.timings[0])[1]

    def expected(self, x: Vector, effect: Callable[[Vector], Vector]) -> tuple[Vector, Vector]:
        """The mean and variance of an `effect` of the driver's value, where there is no reading.

        It is the effect's seasonal mean, and what the nearest reading is off that by, which fades.
        """
        if not len(self.x):
            return np.zeros(len(x)), np.zeros(len(x))
        own, recent = self.x[-RECENT:], effect(self.y[-RECENT:])
        grid = Grid(self._grid.kind, self._grid.zone, max(self._grid.step, self.step))
        waves = grid.waves(own, np.ptp(own))
        sizes = np.linalg.solve(waves.T @ waves + np.eye(waves.shape[1]), waves.T @ (recent - recent.mean()))
        left = recent - recent.mean() - waves @ sizes
        likeness = np.clip(left[1:] @ left[:-1] / (left @ left + TINY_VARIANCE**2), 0, 1)
        away = distances(own, x)
        kept, nearest = likeness ** (away / self.step), np.clip(np.searchsorted(own, x - away * 1.001), 0, len(own) - 1)
        return recent.mean() + grid.waves(x, np.ptp(own)) @ sizes + kept * left[nearest], left.var() * (1 - kept**2)

    def _latest(self, x: Vector) -> tuple[Indices, Vector]:
        """A value holds until the next. One that is stamped a little late counts too."""
        x = x + min(self.step, self._grid.step) / 2
        rows = np.maximum(np.searchsorted(self.x, x, "right") - 1, 0)
        is_followed = np.append(np.diff(self.x) <= (1 + WOBBLE) * self._holds_for, False)[rows]
        return rows, 1.0 * ((self.x[rows] <= x) & (is_followed | (x - self.x[rows] < self._holds_for)))

    @cached_property
    def _holds_for(self) -> float:
        if len(steps := np.diff(self.x)) < 2:
            return self._grid.step
        typical = np.sort(steps)[len(steps) // 2]
        is_regular = 2 * np.count_nonzero(np.abs(steps / typical - 1) < WOBBLE) > len(steps)
        wide = float(quantiles(steps, [WIDE_STEP])[0])
        return min(wide, (1 + WOBBLE) * typical) if is_regular else IRREGULAR * wide
