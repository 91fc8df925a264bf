"""The values themselves."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.arrays import Matrix, Vector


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

    def moments(self, mean: Vector, variance: Vector) -> tuple[Vector, Vector]:
        return self.restore(mean), variance * self.deviation**2

    def expected(self, curve: Matrix, noise: Vector | float) -> Matrix:
        return self.restore(curve)

    def latent_variance(self, mean: Vector, variance: Vector, noise: Vector | float) -> Vector:
        return variance * self.deviation**2
