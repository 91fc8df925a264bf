"""A source as a structure reads it: a standardised value at any input, and how well that is known."""

from dataclasses import dataclass, field
from functools import cached_property
from math import exp, log

import numpy as np

from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.axis.periods import period_means
from pairgp.model.experts.presence import reach_of
from pairgp.model.experts.working_week import WorkingWeek
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import FARTHEST, TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.algebra.fading import fading_sums

MOST_STEPS_PER_READING = 20  # Readings that come in bursts must not make the span countless steps.
AUTOCORRELATION_BOUNDS = (0.05, 0.999)  # These keep a source's memory positive and finite.


@dataclass(frozen=True)
class Driver:
    """A source's usual values and steps. It forgets a reading over the length `memory`, in the input's units."""

    name: str
    centre: float
    deviation: float
    step: float
    reach: float
    memory: float
    week: WorkingWeek = field(default_factory=WorkingWeek)
    """The clock of the source's steps and lags, and of the inputs that a `DriverSeries` takes."""

    @classmethod
    def of(cls, series: Series, target: Series) -> "Driver":
        x, y = series.averaged()
        week = WorkingWeek.shared_by(target, series)
        x = week.working(x)
        step = max(usual_step(x), (x[-1] - x[0]) / (MOST_STEPS_PER_READING * len(x)))
        centred = y - y.mean()
        autocorrelation = float(centred[1:] @ centred[:-1] / (centred @ centred + TINY_VARIANCE**2))
        memory = -step / log(min(max(autocorrelation, AUTOCORRELATION_BOUNDS[0]), AUTOCORRELATION_BOUNDS[1]))
        return cls(series.name, float(y.mean()), float(series.y.std()), float(step), reach_of(x), float(memory), week)


class DriverSeries:
    """A source's standardised values. They are linear between readings, and fade to the mean out of their reach."""

    def __init__(self, driver: Driver, series: Series) -> None:
        self.record = driver
        x, y = series.averaged()
        self.x = driver.week.working(x)
        self.y = np.clip((y - driver.centre) / driver.deviation, -FARTHEST, FARTHEST)
        self.nbytes = 8 * self.x.nbytes  # This allows for its averages.
        self._has_holes = np.diff(self.x).max(initial=0) > 2 * driver.reach
        self._averages: dict[float, Vector] = {}

    def value(self, x: Matrix) -> Matrix:
        return np.interp(x, self.x, self.y) * self._memory_left(x, self.record.memory)

    def products(self, x: Vector, weights: Vector, lags: range) -> Vector:
        """Approximate `weights @ value(x - lag * step)` for each of the `lags`.

        `x` is sorted, and is rounded to steps.
        """
        step = self.record.step
        places = np.rint((x - x[0]) / self.record.step).astype(np.int64)
        if places[-1] > len(lags) * len(x):  # So fine a grid would cost more.
            return weights @ self.value(x[:, None] - step * np.array(lags))
        grid = x[0] + step * np.arange(-lags[-1], places[-1] + 1 - lags[0])
        return np.correlate(self.value(grid), np.bincount(places, weights))[::-1]

    def uncertainty(self, x: Vector) -> Vector:
        """Return the deviation of `value`'s error: zero within reach of a reading, and 1 far from all."""
        return np.sqrt(1 - self._memory_left(x, self.record.memory) ** 2)

    def average(self, x: Vector, length: float) -> Vector:
        """Return the average of the past, with weights that fall exponentially over `length`."""
        step, grid, values = self._on_a_grid
        if length not in self._averages:
            kept = exp(-step / length)
            self._averages[length] = fading_sums((1 - kept) * values, kept)
        fading: Vector = np.exp(-np.maximum(x - self.x[-1], 0) / length)
        return np.interp(x, grid, self._averages[length]) * fading

    def mean_over(self, edges: tuple[Vector, Vector]) -> Vector:
        """Return the mean over each period from `edges[0]` to `edges[1]`, or the middle value if it has no reading."""
        means, counts = period_means(self.x, self.y, edges)
        return np.where(counts > 0, means, self.value((edges[0] + edges[1]) / 2))

    @cached_property
    def _on_a_grid(self) -> tuple[float, Vector, Vector]:
        step = max(self.record.step, (self.x[-1] - self.x[0]) / (2 * MOST_STEPS_PER_READING * len(self.x)))
        grid = self.x[0] + step * np.arange(round((self.x[-1] - self.x[0]) / step) + 1)
        return step, grid, self.value(grid)

    def _memory_left(self, x: Matrix, length: float) -> Matrix:
        away = distances(self.x, x) if self._has_holes else np.maximum(self.x[0] - x, x - self.x[-1])
        return np.exp(-np.maximum(away - self.record.reach, 0) / length)
