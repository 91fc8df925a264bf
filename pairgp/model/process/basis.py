"""Basis functions that an expert adds to a process, with a few amplitudes to fit."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pairgp.model.plumbing.arrays import Matrix, Vector

DRIFT_LENGTH = 2.0  # In input deviations: how far a regression's coefficients hold.


@dataclass(frozen=True, eq=False)
class Basis:
    """Each group of `features` has one amplitude. The first is uncertain by `variance`, and by `noise` too."""

    x: Matrix
    mean: Vector
    features: tuple[Matrix, ...]
    variance: Vector
    noise: Vector
    drifts: bool = False

    @property
    def groups(self) -> tuple[Matrix, ...]:
        """The features of each amplitude."""
        return self.features + self.features[: self.drifts]

    def between(self, other: "Basis") -> Matrix:
        """One covariance per amplitude, stacked. With `drifts`, the last lets the first's coefficients vary."""
        grams = [own.T @ theirs for own, theirs in zip(self.features, other.features, strict=True)]
        if self.drifts:
            grams.append(grams[0] * np.exp(cdist(self.x, other.x) / -DRIFT_LENGTH))
        return np.array(grams)

    def uncertain(self, amount: Vector) -> Matrix:
        """What an uncertainty of the first group adds to each amplitude's variance."""
        shares = [1.0, *[0.0] * (len(self.features) - 1), *[1.0] * self.drifts]
        return np.outer(shares, amount)

    def diagonal(self) -> Matrix:
        return np.array([np.einsum("ij,ij->j", group, group) for group in self.groups], np.float64)

    def grams(self) -> Matrix:
        """Of the measurements. For speed, the sources' errors are taken as independent between inputs."""
        grams, every = self.between(self), np.arange(len(self.x))
        grams[:, every, every] += self.uncertain(self.variance + self.noise)
        return grams
