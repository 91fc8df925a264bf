"""A pooled expert: its stored fit, and its posterior."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.experts.pooled.bases import Basis, Pool, make_basis
from pairgp.model.experts.pooled.sources import SourceModel
from pairgp.model.process.design import Design
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import Points
from pairgp.model.process.posterior import Gaussian, Prior, inverse_cholesky, left_out


@dataclass(frozen=True)
class PooledFit:
    """The expert is an equal mixture over `draws`. `gain` is its log evidence less the single-output model's."""

    pool: Pool
    centre: float
    draws: tuple[Parameters, ...]
    gain: float
    weight: float = 0.0
    rehearsed: float = 0.0
    """By how much its mean log error in rehearsal was below that of the target alone."""


class _Draw:
    def __init__(self, design: Design, parameters: Parameters, points: Points, grams: Matrix, residual: Vector) -> None:
        self.prior, self.squares = Prior(design, parameters), np.square(parameters["basis_scales"])
        self.whitener = inverse_cholesky(self.prior.of(points) + self.mix(grams))
        self.whitened_y = self.whitener @ residual

    def mix(self, grams: Matrix) -> Matrix:
        mixed: Matrix = self.squares @ grams.reshape(len(grams), -1)
        return mixed.reshape(grams.shape[1:])


class PooledPosterior:
    def __init__(self, design: Design, fit: PooledFit, points: Points, sources: SourceModel) -> None:
        self._fit, self._points, self._sources = fit, points, sources
        values = sources.at(points.x)
        self._basis = make_basis(fit.pool, values, fit.centre)
        grams, residual = self._basis.grams(), points.y - self._basis.mean
        self._draws = [_Draw(design, parameters, points, grams, residual) for parameters in fit.draws]
        self.nbytes = sum(draw.whitener.nbytes + 2000 for draw in self._draws) + values.mean.nbytes + sources.nbytes

    def predict(self, x: Matrix) -> Gaussian:
        basis = make_basis(self._fit.pool, self._sources.at(x), self._fit.centre)
        diagonal, noise = basis.diagonal(), basis.uncertain(basis.noise)
        return _mixture([
            Gaussian(
                basis.mean + draw.whitened_y @ whitened,
                np.maximum(draw.prior.variance_left(basis.x, 0, whitened) + draw.squares @ diagonal, 0.0),
                draw.prior.noise[0] + draw.squares @ noise,
            )
            for draw, whitened in zip(self._draws, self._whiten(basis), strict=True)
        ])  # fmt: skip

    def covariance(self, x: Matrix) -> Matrix:
        basis = make_basis(self._fit.pool, self._sources.at(x), self._fit.centre)
        grams, means = basis.path_grams(self._sources.correlation(x)), []
        total = np.zeros((len(x), len(x)))
        for draw, whitened in zip(self._draws, self._whiten(basis), strict=True):
            total += draw.prior.between(x, len(x), x, 0) + draw.mix(grams) - whitened.T @ whitened
            means.append(draw.whitened_y @ whitened)
        apart: Matrix = means - np.mean(means, axis=0)
        return (total + apart.T @ apart) / len(self._draws)

    def leave_one_out(self) -> Gaussian:
        return _mixture([left_out(draw.whitener, draw.whitened_y, self._points.y) for draw in self._draws])

    def _whiten(self, basis: Basis) -> list[Matrix]:
        x, grams = self._points.x, self._basis.between(basis)
        return [draw.whitener @ (draw.prior.between(x, len(x), basis.x, 0) + draw.mix(grams)) for draw in self._draws]


def _mixture(parts: list[Gaussian]) -> Gaussian:
    if len(parts) == 1:
        return parts[0]
    means = np.array([part.mean for part in parts])
    variance = sum(part.variance for part in parts) / len(parts) + means.var(axis=0)
    return Gaussian(means.mean(axis=0), variance, sum(part.noise for part in parts) / len(parts))
