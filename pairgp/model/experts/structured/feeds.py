"""A source as a structure reads it: a standardised value at any input, and how well that is known."""

from dataclasses import dataclass
from math import exp, log

import numpy as np
from scipy.signal import lfilter

from pairgp.model.arrays import FARTHEST, Matrix, Vector
from pairgp.model.axis.cadence import usual_step
from pairgp.model.experts.presence import distances, reach_of
from pairgp.model.series import Series


@dataclass(frozen=True)
class Driver:
    """A source's usual values and steps. It forgets a reading over the length `memory`, in the input's units."""

    name: str
    centre: float
    deviation: float
    step: float
    reach: float
    memory: float

    @classmethod
    def of(cls, series: Series) -> "Driver":
        x, y = series.averaged()
        step, centred = max(usual_step(x), (x[-1] - x[0]) / (20 * len(x))), y - y.mean()
        likeness = float(centred[1:] @ centred[:-1] / (centred @ centred + 1e-300))
        memory = -step / log(min(max(likeness, 0.05), 0.999))
        return cls(series.name, float(y.mean()), float(series.y.std()), float(step), reach_of(x), float(memory))


class Feed:
    """Between readings it is a straight line. Out of their reach it fades to the source's mean."""

    def __init__(self, driver: Driver, series: Series) -> None:
        self.driver, (self.x, y) = driver, series.averaged()
        self.y = np.clip((y - driver.centre) / driver.deviation, -FARTHEST, FARTHEST)
        self._averages: dict[float, tuple[Vector, Vector]] = {}

    def value(self, x: Matrix) -> Matrix:
        return np.interp(x, self.x, self.y) * self._remembered(x, self.driver.memory)

    def doubt(self, x: Vector) -> Vector:
        """The deviation of `value`'s error: none within reach of a reading, and 1 far from all."""
        return np.sqrt(1 - self._remembered(x, self.driver.memory) ** 2)

    def average(self, x: Vector, length: float) -> Vector:
        """Of the past, with weights that fall exponentially over `length`."""
        if length not in self._averages:
            step = max(self.driver.step, (self.x[-1] - self.x[0]) / (40 * len(self.x)))
            grid, kept = self.x[0] + step * np.arange(round((self.x[-1] - self.x[0]) / step) + 1), exp(-step / length)
            self._averages[length] = grid, lfilter([1 - kept], [1, -kept], self.value(grid))
        fading: Vector = np.exp(-np.maximum(x - self.x[-1], 0) / length)
        return np.interp(x, *self._averages[length]) * fading

    def _remembered(self, x: Matrix, length: float) -> Matrix:
        return np.exp(-np.maximum(distances(self.x, x) - self.driver.reach, 0) / length)
