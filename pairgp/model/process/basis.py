"""Basis functions that an expert adds to a process, with a few amplitudes to fit."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pairgp.model.plumbing.arrays import Matrix, Vector

DRIFT_LENGTH = 2.0  # In input deviations: how far a regression's coefficients hold.


@dataclass(frozen=True, eq=False)
class Basis:
    """Basis functions at n inputs `x`. Each group of `features` has the shape (functions, n), and one amplitude.

    The first group is uncertain by `variance`, and by `noise` too.
    """

    x: Matrix
    mean: Vector
    features: tuple[Matrix, ...]
    variance: Vector
    noise: Vector
    drifts: bool = False

    @property
    def groups(self) -> tuple[Matrix, ...]:
        """The features of each amplitude."""
        return self.features + self.features[:1] if self.drifts else self.features

    def between(self, other: "Basis") -> Matrix:
        """Return one covariance per amplitude, stacked. With `drifts`, the last lets the first's coefficients vary."""
        grams = [left.T @ right for left, right in zip(self.features, other.features, strict=True)]
        if self.drifts:
            grams.append(grams[0] * np.exp(cdist(self.x, other.x) / -DRIFT_LENGTH))
        return np.array(grams)

    def uncertain(self, amount: Vector) -> Matrix:
        """Return what an uncertainty of the first group adds to each amplitude's variance."""
        shares = [1.0, *[0.0] * (len(self.features) - 1), *([1.0] if self.drifts else [])]
        return np.outer(shares, amount)

    def diagonal(self) -> Matrix:
        """Return the diagonal of each amplitude's covariance, of shape (amplitudes, n)."""
        return np.array([np.einsum("ij,ij->j", group, group) for group in self.groups], np.float64)

    def grams(self) -> Matrix:
        """Return each amplitude's covariance of the measurements.

        For speed, the sources' errors count as independent.
        """
        grams = self.between(self)
        every = np.arange(len(self.x))
        grams[:, every, every] += self.uncertain(self.variance + self.noise)
        return grams
