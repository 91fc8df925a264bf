"""Several outputs in one table, and the Gaussian algebra that every baseline does on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log, pi

import numpy as np
from scipy.linalg import lapack

from benchmarks.cases import Array
from pairgp.model.plumbing.arrays import Indices

# The served model's own limits, so that neither side wins by having more room.
LOG_SCALES, LOG_LENGTHS, LOG_NOISES = np.log([[1e-4, 1e2], [1e-5, 1e2], [1e-3, 1e1]])


@dataclass(frozen=True)
class Observations:
    """Standardised `x` and `y`, and the number of each row's `output`, all of shape (P,)."""

    x: Array
    y: Array
    output: Indices

    @property
    def output_count(self) -> int:
        return int(self.output.max()) + 1

    def of(self, outputs: Sequence[int]) -> "Observations":
        """Only those outputs, renumbered in the order given."""
        rows, numbers = np.nonzero(self.output[:, None] == np.array(outputs))
        return Observations(self.x[rows], self.y[rows], numbers)

    def with_query(self, output: int, x: Array) -> "Observations":
        """Unobserved rows at the end, so that one covariance matrix holds all that a prediction needs."""
        unknown = np.full(len(x), np.nan)
        return Observations(np.r_[self.x, x], np.r_[self.y, unknown], np.r_[self.output, np.full(len(x), output)])


def gaussian_cost(covariance: Array, y: Array) -> tuple[float, Array]:
    """The negative log likelihood, and its derivative ½(C⁻¹ − ψψᵀ) by each entry of C, where ψ = C⁻¹y."""
    factor, failed = lapack.dpotrf(covariance.T, lower=True)
    if failed:
        return inf, np.zeros_like(covariance)
    psi = lapack.dpotrs(factor, y, lower=True)[0]
    cost = 0.5 * (y @ psi + len(y) * log(2 * pi)) + np.log(factor.diagonal()).sum()
    triangle = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = np.add(triangle, triangle.T, order="C")
    np.fill_diagonal(inverse, triangle.diagonal())
    inverse -= psi[:, None] * psi
    inverse *= 0.5
    return float(cost), inverse


def condition(covariance: Array, y: Array) -> tuple[Array, Array]:
    """The mean and variance of the rows that follow the observed `y`."""
    seen = len(y)
    cross = covariance[:seen, seen:]
    solved = np.linalg.solve(covariance[:seen, :seen], cross)
    return solved.T @ y, covariance.diagonal()[seen:] - (solved * cross).sum(axis=0)
