"""The values' logarithms, for errors that grow with the level. Forecasts are log-normal."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.arrays import Matrix, Vector

WIDEST_VARIANCE = 1.5
LARGEST_LOG = 231.0  # Just above the largest value allowed, and low enough for a variance to stay finite.


@dataclass(frozen=True)
class Log:
    centre: float
    deviation: float
    floor: float = 0.0

    def apply(self, y: Vector) -> Vector:
        return (np.log(np.maximum(y, self.floor)) - self.centre) / self.deviation

    def slope(self, y: Vector) -> Vector:
        return 1 / np.maximum(np.maximum(y, self.floor) * self.deviation, 1e-200)

    def restore(self, standard: Vector) -> Vector:
        return np.exp(np.minimum(self.centre + self.deviation * standard, LARGEST_LOG))

    def moments(self, mean: Vector, variance: Vector) -> tuple[Vector, Vector]:
        mean = self.expected(mean, variance)
        return mean, mean**2 * np.expm1(np.minimum(variance * self.deviation**2, LARGEST_LOG))

    def expected(self, curve: Matrix, noise: Vector | float) -> Matrix:
        if self.floor:  # Nobody asked for logs, so mere doubt must not carry the mean far above the median.
            noise = np.minimum(noise, WIDEST_VARIANCE / self.deviation**2)
        return self.restore(curve + 0.5 * self.deviation * noise)

    def latent_variance(self, mean: Vector, variance: Vector, noise: Vector | float) -> Vector:
        return self.moments(mean + 0.5 * self.deviation * noise, variance)[1]
