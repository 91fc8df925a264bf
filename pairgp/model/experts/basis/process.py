"""A process on the target's points whose basis functions are made of the sources: its fit, and its posterior."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pairgp.model.experts.basis.bases import SourcePool, make_basis
from pairgp.model.experts.basis.draws import DenseDraw, Draw, FilteredDraw
from pairgp.model.experts.basis.sources import SourceCurves
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.process.basis import Basis
from pairgp.model.process.design import Design
from pairgp.model.process.markov.posterior import is_filtered, posterior_bytes
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import Points
from pairgp.model.process.posterior import Gaussian, Prior


@dataclass(frozen=True)
class BasisFit:
    """A fitted basis process: an equal mixture over `draws`. `gain` is its evidence less the single-output model's."""

    pool: SourcePool
    centre: float
    draws: tuple[Parameters, ...]
    gain: float


class BasisProcess:
    """A `BasisFit`, conditioned on the target's points and the sources' curves."""

    def __init__(self, design: Design, fit: BasisFit, points: Points, sources: SourceCurves) -> None:
        self._design = design
        self._fit = fit
        self._points = points
        self._sources = sources
        self._filtered = is_filtered(design, points)
        count = len(points)
        width = len(fit.pool.shares)
        self.nbytes = len(fit.draws) * posterior_bytes(count, self._filtered, width) + sources.nbytes

    def predict(self, x: Matrix) -> Gaussian:
        draws = self._draws
        basis = self._basis_at(x)
        parts = []
        uncertainty = basis.uncertain(basis.variance)
        noise = basis.uncertain(basis.noise)
        for draw in draws:
            mean, variance = draw.moments(basis)
            variance = np.maximum(variance + draw.squares @ uncertainty, 0.0)
            parts.append(Gaussian(basis.mean + mean, variance, draw.prior.noise[0] + draw.squares @ noise))
        return _mixture(parts)

    def covariance(self, x: Matrix) -> Matrix:
        """Return the noise-free covariance. The sources' errors are correlated here, or paths would be jagged."""
        draws = self._draws
        basis = self._basis_at(x)
        errors = self._sources.correlation(x) * np.sqrt(np.outer(basis.variance, basis.variance))
        shares = basis.uncertain(np.ones(1))[:, 0]
        total = sum((draw.covariance(basis) + draw.squares @ shares * errors for draw in draws), np.zeros(errors.shape))
        means = np.array([draw.moments(basis)[0] for draw in draws])
        deviations: Matrix = means - means.mean(axis=0)
        return (total + deviations.T @ deviations) / len(draws)

    def leave_one_out(self) -> Gaussian:
        left_out = [draw.left_out() for draw in self._draws]
        return _mixture([Gaussian(self._points.y - residuals, variance) for residuals, variance in left_out])

    def _basis_at(self, x: Matrix) -> Basis:
        return make_basis(self._fit.pool, self._sources.at(x, self._fit.pool.carried_on), self._fit.centre)

    @cached_property
    def _draws(self) -> list[Draw]:
        basis = self._basis_at(self._points.x)
        kind = FilteredDraw if self._filtered else DenseDraw
        residual = replace(self._points, y=self._points.y - basis.mean)
        return [kind(Prior(self._design, parameters), residual, basis) for parameters in self._fit.draws]


def _mixture(parts: list[Gaussian]) -> Gaussian:
    """Return the Gaussian with the moments of an equal mixture."""
    if len(parts) == 1:
        return parts[0]
    means = np.array([part.mean for part in parts])
    variance = sum(part.variance for part in parts) / len(parts) + means.var(axis=0)
    return Gaussian(means.mean(axis=0), variance, sum(part.noise for part in parts) / len(parts))
