"""The values' square roots, for errors that grow more slowly than the level, as those of counts do."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pairgp.model.arrays import Matrix, Vector


@dataclass(frozen=True)
class Root:
    """A root below zero stands for zero."""

    centre: float
    deviation: float

    def apply(self, y: Vector) -> Vector:
        return (np.sqrt(np.maximum(y, 0.0)) - self.centre) / self.deviation

    def slope(self, y: Vector) -> Vector:
        """At zero it would be infinite, so small values count as if they were a little larger."""
        roots = np.sqrt(np.maximum(y, 0.0))
        slopes: Vector = 1 / (2 * self.deviation * np.maximum(roots, 0.5 * roots[roots > 0].min(initial=self.centre)))
        return slopes

    def restore(self, standard: Vector) -> Vector:
        values: Vector = np.maximum(self.centre + self.deviation * standard, 0.0) ** 2
        return values

    def moments(self, mean: Vector, variance: Vector) -> tuple[Vector, Vector]:
        root, spread = self.centre + self.deviation * mean, variance * self.deviation**2
        second, fourth = _positive_moments(root, spread)
        # Far above zero the difference of the moments would lose its digits.
        return second, np.where(root > 6 * np.sqrt(spread), 4 * root**2 * spread + 2 * spread**2, fourth - second**2)

    def expected(self, curve: Matrix, noise: Vector | float) -> Matrix:
        return _positive_moments(self.centre + self.deviation * curve, noise * self.deviation**2)[0]

    def latent_variance(self, mean: Vector, variance: Vector, noise: Vector | float) -> Vector:
        return self.moments(mean, variance)[1]


def _positive_moments(mean: Matrix, variance: Vector | float) -> tuple[Matrix, Matrix]:
    """The second and fourth moments of max(X, 0), for a Gaussian X."""
    deviation = np.sqrt(np.maximum(variance, 1e-300))
    score = np.clip(mean / deviation, -37, 37)
    above, edge = ndtr(score), mean * deviation * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    second = (mean**2 + variance) * above + edge
    fourth = (mean**4 + 6 * mean**2 * variance + 3 * variance**2) * above + (mean**2 + 5 * variance) * edge
    return np.maximum(second, 0.0), np.maximum(fourth, second**2)
