"""A basis process at one set of parameters, conditioned on what the basis's mean leaves of the target.

Answers take the sources' values at the queries as exact. The process adds their uncertainty.
"""

from dataclasses import replace

import numpy as np

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.basis import Basis
from pairgp.model.process.markov.posterior import MarkovPosterior
from pairgp.model.process.points import Points
from pairgp.model.process.posterior import Prior, inverse_cholesky, left_out


class DenseDraw:
    """A draw that is solved by a dense Cholesky factor. `squares` holds the basis's squared amplitudes."""

    def __init__(self, prior: Prior, points: Points, basis: Basis) -> None:
        self.prior = prior
        self.squares = np.square(prior.parameters["basis_scales"])
        self._basis = basis
        self._whitener = inverse_cholesky(prior.of(points) + self._mix(basis.grams()))
        self._whitened_y = self._whitener @ points.y

    def moments(self, at: Basis) -> tuple[Vector, Vector]:
        """Return the mean and the noise-free variance at the basis's inputs."""
        whitened = self._whiten(at)
        return self._whitened_y @ whitened, self.prior.variance_left(at.x, 0, whitened) + self.squares @ at.diagonal()

    def covariance(self, at: Basis) -> Matrix:
        whitened = self._whiten(at)
        return self.prior.between(at.x, len(at.x), at.x, 0) + self._mix(at.between(at)) - whitened.T @ whitened

    def left_out(self) -> tuple[Vector, Vector]:
        """Return each point's residual given the others, and its variance."""
        answer = left_out(self._whitener, self._whitened_y, np.zeros(len(self._whitened_y)))
        return -answer.mean, answer.variance

    def _whiten(self, at: Basis) -> Matrix:
        x = self._basis.x
        return self._whitener @ (self.prior.between(x, len(x), at.x, 0) + self._mix(self._basis.between(at)))

    def _mix(self, grams: Matrix) -> Matrix:
        """Sum the feature groups' Gram matrices, each times its squared amplitude."""
        mixed: Matrix = self.squares @ grams.reshape(len(grams), -1)
        return mixed.reshape(grams.shape[1:])


class FilteredDraw:
    """A draw with the methods of `DenseDraw`, which is solved by a Kalman filter in linear time."""

    def __init__(self, prior: Prior, points: Points, basis: Basis) -> None:
        self.prior = prior
        self.squares = np.square(prior.parameters["basis_scales"])
        known = points.known_noise + self.squares @ basis.uncertain(basis.variance + basis.noise)
        self._posterior = MarkovPosterior(prior, replace(points, known_noise=known), 0, basis)
        self._order = points.x[:, 0].argsort(kind="stable").argsort()

    def moments(self, at: Basis) -> tuple[Vector, Vector]:
        return self._posterior.smoother.predict(at.x[:, 0], self._posterior.columns(at.x, at))

    def covariance(self, at: Basis) -> Matrix:
        return self._posterior.smoother.covariance(at.x[:, 0], self._posterior.columns(at.x, at))

    def left_out(self) -> tuple[Vector, Vector]:
        residuals = self._posterior.smoother.residuals
        return residuals.left_out[self._order], 1 / residuals.diagonal[self._order]


Draw = DenseDraw | FilteredDraw
