"""The log scale, for errors that grow with the level. Forecasts are log-normal."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import Vector

LARGEST_LOG = 231.0  # Just above the largest value allowed, and low enough for a variance to stay finite.


@dataclass(frozen=True)
class Log:
    """The map (log(max(y + shift, floor)) − centre) / deviation."""

    centre: float
    deviation: float
    floor: float = 0.0
    shift: float = 0.0

    def apply(self, y: Vector) -> Vector:
        return (np.log(np.maximum(y + self.shift, self.floor)) - self.centre) / self.deviation

    def slope(self, y: Vector) -> Vector:
        return 1 / np.maximum(np.maximum(y + self.shift, self.floor) * self.deviation, 1e-200)

    def restore(self, standard: Vector) -> Vector:
        return np.exp(np.minimum(self.centre + self.deviation * standard, LARGEST_LOG)) - self.shift
