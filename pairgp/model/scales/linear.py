"""The linear scale: the values themselves, standardised."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import Vector


@dataclass(frozen=True)
class Linear:
    centre: float
    deviation: float

    def apply(self, y: Vector) -> Vector:
        return (y - self.centre) / self.deviation

    def slope(self, y: Vector) -> Vector:
        return np.full(len(y), 1 / self.deviation)

    def restore(self, standard: Vector) -> Vector:
        return self.centre + self.deviation * standard
