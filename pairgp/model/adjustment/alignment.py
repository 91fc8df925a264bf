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
"""Where a driver is read: at the series' input, a step from it, or over the period that starts or ends there."""
ValueEncoder = Callable[[Vector], Matrix]
"""A function from some of a driver's values to a row of columns for each."""
HOLDING_QUANTILE = 0.8  # A value holds for this quantile of the driver's steps, which is a long month.
REGULAR_TOLERANCE = 0.15  # Readings are on a grid if most of their steps are within this share of the usual step.
IRREGULAR_HOLDING = 4  # In a list of changes at irregular times, a value holds for so many times that quantile.
CALENDAR_HARMONICS = {DAY: 6, WEEK: 3, YEAR: 3}  # The harmonics of each season, by its length.
FEWEST_WAVE_CYCLES = 1.5  # The cycles of a season that a series must span to get its waves.
MOST_RECENT_READINGS = 4096  # The most readings that effects and a driver's seasons are fitted to.
NEGLIGIBLE_CARRY = 0.02  # An effect that carries over is cut off once this share of it is left.


@dataclass(frozen=True)
class Carry:
    """An effect that comes `delay` steps after its cause, and keeps the share `kept` from each step to the next."""

    delay: int = 1
    kept: float = 0.0

    @property
    def weights(self) -> dict[int, float]:
        """The effect's shares, by steps after the cause. They add up to one."""
        shares = self.kept ** np.arange(ceil(log(NEGLIGIBLE_CARRY, self.kept)) if self.kept else 1)
        return dict(enumerate((shares / shares.sum()).tolist(), self.delay))


@dataclass(frozen=True)
class StepGrid:
    """The steps of the series that a driver acts on."""

    kind: InputKind
    zone: str
    step: float

    @classmethod
    def of(cls, series: Series, drivers: Iterable[Series], zone: str | None) -> "StepGrid":
        """Return the series' grid. A series too young to show its steps takes those of its longest driver."""
        shown = series if len(series) > 2 else max([series, *drivers], key=len)
        cadence = Cadence.of(shown.x[:, 0], shown.kind, zone) if len(shown) else Cadence(1.0)
        return cls(shown.kind, cadence.zone, cadence.length)

    def waves(self, x: Vector, span: float) -> Matrix:
        """Return the cosines and sines of the calendar's seasons that these steps can show within such a span."""
        seasons = [
            length for length in CALENDAR_HARMONICS if self.kind == "datetime" and FEWEST_WAVE_CYCLES * length <= span
        ]
        rates = [
            k / length
            for length in seasons
            for k in range(1, CALENDAR_HARMONICS[length] + 1)
            if length / k >= 2 * self.step
        ]
        angles = tau * np.outer(Clock(x, self.zone).seconds, rates)
        return np.hstack([np.cos(angles), np.sin(angles)])


class Readings:
    """One driver's readings, in order. The last of several at one input counts, as a category has no mean."""

    def __init__(self, series: Series, grid: StepGrid, blank_is_none: bool = False) -> None:
        """Sort the readings. If `blank_is_none` is set, the driver is zero at every step that has no reading."""
        self.name = series.name
        self.blank_is_none = blank_is_none
        order = np.argsort(series.x[:, 0], kind="stable")
        order = order[np.append(np.diff(series.x[order, 0]) > 0, True)[: len(order)]]
        self.x = series.x[order, 0]
        self.y = series.y[order]
        self._grid = grid
        self.step = usual_step(self.x) if len(self.x) > 1 and not blank_is_none else grid.step

    @property
    def timings(self) -> tuple[Timing, ...]:
        """The timings that make sense for this driver, the likeliest first."""
        return ("following", "preceding") if 2 * self.step <= self._grid.step else ("same", "earlier", "later")

    def at(
        self, x: Vector, timing: Timing, columns: ValueEncoder = lambda values: values[:, None]
    ) -> tuple[Matrix, Vector]:
        """Return a row of `columns` for each `x`, and the share of each row that readings cover."""
        if not len(self.x):
            return np.zeros((len(x), columns(self.y).shape[1])), np.zeros(len(x))
        if timing in ("following", "preceding"):
            start, end = period_at(x, self._grid.step, self._grid.zone, timing == "following")
            means, counts = period_means(self.x, columns(self.y), (start, end))
            slack = self._holds_for + self.step  # A weekend at either end is no hole.
            missed = sum(np.where(gap > slack, gap, 0.0) for gap in (self.x[0] - start, end - self.x[-1] - self.step))
            return means, np.clip(1 - missed / (end - start), 0, 1) * (counts > 0)
        x = x + self._grid.step * {"earlier": -1, "later": 1}.get(timing, 0)
        rows, known = self._latest(x)
        if self.blank_is_none:
            return columns(self.y[rows] * (np.abs(self.x[rows] - x) <= self._grid.step / 2)), np.ones(len(x))
        return columns(self.y[rows]), known

    def carried(self, x: Vector, timing: Timing, columns: ValueEncoder, carry: Carry) -> tuple[Matrix, Vector]:
        """Return what `at` does, for an average of the earlier steps."""
        total = 0 * self.at(x, timing, columns)[0]
        covered = np.zeros(len(x))
        for steps, weight in carry.weights.items():
            earlier, known = self.at(x - steps * self._grid.step, timing, columns)
            total = total + earlier * (weight * known)[:, None]
            covered = covered + weight * known
        return total / np.maximum(covered, TINY_VARIANCE)[:, None], np.where(
            covered > 1 - NEGLIGIBLE_CARRY, 1.0, covered
        )

    def covered(self, x: Vector, timing: Timing | None = None) -> Vector:
        """Return the share of each input that readings cover."""
        return self.at(x, timing or self.timings[0])[1]

    def expected(self, x: Vector, effect: Callable[[Vector], Vector]) -> tuple[Vector, Vector]:
        """Return the mean and variance of an `effect` of the driver's value, where there is no reading.

        It is the effect's seasonal mean, plus the nearest reading's residual from that, which fades with distance.
        """
        if not len(self.x):
            return np.zeros(len(x)), np.zeros(len(x))
        inputs = self.x[-MOST_RECENT_READINGS:]
        recent = effect(self.y[-MOST_RECENT_READINGS:])
        grid = StepGrid(self._grid.kind, self._grid.zone, max(self._grid.step, self.step))
        waves = grid.waves(inputs, np.ptp(inputs))
        coefficients = np.linalg.solve(waves.T @ waves + np.eye(waves.shape[1]), waves.T @ (recent - recent.mean()))
        residuals = recent - recent.mean() - waves @ coefficients
        autocorrelation = np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals + TINY_VARIANCE**2), 0, 1)
        away = distances(inputs, x)
        kept = autocorrelation ** (away / self.step)
        nearest = np.clip(np.searchsorted(inputs, x - away * 1.001), 0, len(inputs) - 1)
        return recent.mean() + grid.waves(x, np.ptp(inputs)) @ coefficients + kept * residuals[
            nearest
        ], residuals.var() * (1 - kept**2)

    def _latest(self, x: Vector) -> tuple[Indices, Vector]:
        """Return the row of the value that holds at each `x`, and 1 or 0 for whether it still does.

        A value holds until the next. One that is stamped a little late counts too.
        """
        x = x + min(self.step, self._grid.step) / 2
        rows = np.maximum(np.searchsorted(self.x, x, "right") - 1, 0)
        is_followed = np.append(np.diff(self.x) <= (1 + REGULAR_TOLERANCE) * self._holds_for, False)[rows]
        return rows, 1.0 * ((self.x[rows] <= x) & (is_followed | (x - self.x[rows] < self._holds_for)))

    @cached_property
    def _holds_for(self) -> float:
        """How long a value holds if no other follows it soon."""
        steps = np.diff(self.x)
        if len(steps) < 2:
            return self._grid.step
        typical = np.sort(steps)[len(steps) // 2]
        is_regular = 2 * np.count_nonzero(np.abs(steps / typical - 1) < REGULAR_TOLERANCE) > len(steps)
        wide = float(quantiles(steps, [HOLDING_QUANTILE])[0])
        return min(wide, (1 + REGULAR_TOLERANCE) * typical) if is_regular else IRREGULAR_HOLDING * wide
