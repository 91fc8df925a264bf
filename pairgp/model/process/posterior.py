"""A process conditioned on its points."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.process.algebra.covariance import cross_covariance, readings_at, remaining_variance
from pairgp.model.process.design import Design
from pairgp.model.process.parameters import Parameters, layout_of, profiles_of
from pairgp.model.process.points import Points
from pairgp.model.process.terms import fill_tables
from pairgp.model.process.terms.profiles import COINCIDENT
from pairgp.model.process.terms.term import AMPLITUDE, NUGGET

JITTERS = (0.0, 1e-12, 1e-9, 1e-6, 1e-3)  # Shares of the diagonal that are added in turn, until a matrix factors.


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A forecast at m inputs. `variance` is the noise-free value's, and `noise` is what a new measurement adds."""

    mean: Vector
    variance: Vector
    noise: Vector | float = 0.0


def stacked(answers: Sequence[Gaussian]) -> Matrix:
    """Return the answers' means, variances and noises, in the shape (3, answers, m)."""
    return np.stack([np.broadcast_arrays(answer.mean, answer.variance, answer.noise) for answer in answers], 1)


class Prior:
    """The covariance that a design and its parameters define. Basis functions are left to their expert."""

    def __init__(self, design: Design, parameters: Parameters) -> None:
        self.design = design
        self.parameters = parameters
        layout = layout_of(parameters.layout.dimensions, 0)
        self._frequency = design.frequency
        self._profiles = profiles_of(design.kernel)
        self._tables = layout.empty_tables()
        fill_tables(parameters.vector, layout.edges, layout.dimensions, self._tables)
        own_parts = self._tables[:, ::2]
        self.noise: list[float] = own_parts[..., NUGGET].sum(axis=0).tolist()
        self.shared_noise: list[float] = ((self._profiles == COINCIDENT) @ own_parts[..., AMPLITUDE]).tolist()

    def between(self, x: Matrix, split: int, query: Matrix, output: int) -> Matrix:
        """Return the noise-free covariance of points `x` with `output` at `query`.

        The first `split` of the points are the first output's.
        """
        return cross_covariance(self._profiles, self._tables, self._frequency, x, split, query, output)

    def of(self, points: Points) -> Matrix:
        """Return the covariance of the measurements."""
        x, split = points.x, points.split
        matrix = np.hstack([self.between(x, split, x[:split], 0), self.between(x, split, x[split:], 1)])
        matrix.flat[:: len(x) + 1] += points.known_noise + np.repeat(self.noise, (split, len(x) - split))
        return matrix

    def variance_left(self, query: Matrix, output: int, whitened: Matrix) -> Vector:
        """Return the prior variance at each query, less the squares of its column of `whitened`."""
        return remaining_variance(self._profiles, self._tables, query, output, whitened)


class OutputPosterior(ABC):
    """One output of a process, given all the process's points. Queries have the shape (m, D).

    Nothing is solved until it is asked.
    """

    nbytes: int

    def __init__(self, prior: Prior, points: Points, output: int = 0) -> None:
        self._prior, self._points, self._output = prior, points, output
        self._output_rows = slice(points.split, None) if output else slice(points.split)

    def predict(self, x: Matrix) -> Gaussian:
        (mean, variance), unshared = self._moments(x), self._unshared_noise(x)
        return Gaussian(mean, np.maximum(variance - unshared, 0.0), self._prior.noise[self._output] + unshared)

    def covariance(self, x: Matrix) -> Matrix:
        """Return the covariance of the noise-free values at `x`, of shape (m, m)."""
        matrix = self._covariance(x)
        matrix.flat[:: len(x) + 1] -= self._unshared_noise(x)
        return matrix

    @abstractmethod
    def leave_one_out(self) -> Gaussian:
        """Predict each of the output's measurements from all the other points. The variance includes the noise."""

    @abstractmethod
    def _moments(self, x: Matrix) -> tuple[Vector, Vector]: ...

    @abstractmethod
    def _covariance(self, x: Matrix) -> Matrix: ...

    def _unshared_noise(self, x: Matrix) -> Vector | float:
        """Return the shared part of the noise where the other output has no reading.

        Where it has one, that is signal.
        """
        if not (shared := self._prior.shared_noise[self._output]):
            return 0.0
        other = self._points.only(1 - self._output)
        return shared * np.isnan(readings_at(other.x, other.y, x))


class DensePosterior(OutputPosterior):
    """A posterior by dense Cholesky factorisation (Rasmussen and Williams, algorithm 2.1)."""

    def __init__(self, prior: Prior, points: Points, output: int = 0) -> None:
        super().__init__(prior, points, output)
        self.nbytes = 8 * len(points) ** 2 + 4 * points.x.nbytes + 2000

    def leave_one_out(self) -> Gaussian:
        whitener, whitened_y = self._factors
        return left_out(whitener[:, self._output_rows], whitened_y, self._points.y[self._output_rows])

    def _moments(self, x: Matrix) -> tuple[Vector, Vector]:
        whitened = self._whiten(x)
        return self._factors[1] @ whitened, self._prior.variance_left(x, self._output, whitened)

    def _covariance(self, x: Matrix) -> Matrix:
        whitened = self._whiten(x)
        output = self._output
        return self._prior.between(x, 0 if output else len(x), x, output) - whitened.T @ whitened

    @cached_property
    def _factors(self) -> tuple[Matrix, Vector]:
        whitener = inverse_cholesky(self._prior.of(self._points))
        return whitener, whitener @ self._points.y

    def _whiten(self, x: Matrix) -> Matrix:
        checkpoint()
        return self._factors[0] @ self._prior.between(self._points.x, self._points.split, x, self._output)


def left_out(whitener: Matrix, whitened_y: Vector, y: Vector) -> Gaussian:
    """Return the leave-one-out forecasts from L⁻¹ and L⁻¹y (Rasmussen and Williams, equation 5.12)."""
    precision = np.einsum("ij,ij->j", whitener, whitener)
    return Gaussian(y - whitened_y @ whitener / precision, 1 / precision)


def inverse_cholesky(covariance: Matrix) -> Matrix:
    """Return L⁻¹, where LLᵀ is the covariance, with as little added to its diagonal as lets it factor."""
    checkpoint()
    if len(covariance) == 0:
        return covariance
    for jitter in JITTERS:
        padded = covariance + jitter * np.diag(np.diag(covariance)) if jitter else covariance
        factor, failed = lapack.dpotrf(padded, lower=True)
        if not failed:
            inverse: Matrix = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
            return inverse
    raise np.linalg.LinAlgError("The covariance is not positive definite.")


def as_correlation(covariance: Matrix) -> Matrix:
    deviation = np.sqrt(np.maximum(np.diag(covariance), 1e-14))
    matrix: Matrix = np.clip(covariance / deviation / deviation[:, None], -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return matrix
