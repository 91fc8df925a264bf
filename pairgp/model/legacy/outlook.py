"""A blend of forecasts, kept within what the quantity can be."""

from functools import cached_property

import numpy as np
import scipy  # Its `stats` is slow to import, and loads when it is first used.
from scipy.special import ndtr, ndtri

from pairgp.model.distributions.distribution import Distribution
from pairgp.model.legacy.blend import Blend
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.readings.domain import TURN, Domain

MOMENT_SCORES = ndtri((np.arange(64) + 0.5) / 64)
MOMENT_SCORES /= MOMENT_SCORES.std()  # Equally likely standard normal scores, for moments.
TREND_THROUGH_ZERO = 1.3  # Deviations. A forecast so far below zero shows a trend through it.


class BoundedBlend(Distribution):
    """A blend at m inputs, on the domain's unfolded values. `lowest` and `highest` are further limits at each."""

    def __init__(
        self, blend: Blend, domain: Domain, lowest: Vector | float = -np.inf, highest: Vector | float = np.inf
    ):
        self._blend, self._domain = blend, domain
        lower, upper = domain.bounds if domain.kind in ("plain", "count") else (-np.inf, np.inf)
        self._lowest = np.maximum(lowest, lower) + np.zeros(blend.size)
        self._highest = np.minimum(highest, upper)
        if domain.floor != "none":
            floor = (
                0.0 if domain.floor == "hard" else 8 * np.minimum(blend.quantiles(np.array([TREND_THROUGH_ZERO]))[0], 0)
            )
            self._lowest = np.minimum(np.maximum(self._lowest, floor), self._highest)

    @cached_property
    def mean(self) -> Vector:
        """The mean within the limits.

        A fit to values on a floor has their mean already, so only its curve is clipped.
        """
        if not self._reaches_limits.any():
            return self._blend.mean()
        by_floor = self._domain.floor != "none"
        nodes = np.broadcast_to(MOMENT_SCORES[:, None], (len(MOMENT_SCORES), self._blend.size))
        values = self._blend.curves(nodes) if by_floor else self._at_nodes
        return self._clipped(self._blend.mean() + (self._clipped(values) - values).mean(axis=0))

    @cached_property
    def variance(self) -> Vector:
        variance = self._blend.variance()
        if self._domain.kind == "count" or not self._reaches_limits.any():
            return variance
        share = self._clipped(self._at_nodes).var(axis=0) / np.maximum(self._at_nodes.var(axis=0), 1e-300)
        return np.where(self._reaches_limits, variance * np.maximum(share, 1e-12), variance)

    @cached_property
    def latent_variance(self) -> Vector:
        return np.minimum(self._blend.latent_variance(), self.variance)

    def quantiles(self, scores: Vector) -> Matrix:
        """Return a row for each normal score. Counts are negative binomial, unless they vary less than Poisson's."""
        values = self._blend.quantiles(scores)
        if self._domain.kind == "angle":
            middle = self._blend.quantiles(np.zeros(1))
            return np.clip(values, middle - TURN / 2 + 1e-6, middle + TURN / 2 - 1e-6)
        if self._domain.kind == "count":
            mean = np.maximum(self.mean, 1e-9)
            values = np.rint(values)
            wide = (self.variance > 0.7 * mean) & (mean < 1e4) & (self.variance < 1e8)
            if wide.any():
                mean, variance = mean[wide], np.maximum(self.variance, 1.02 * mean)[wide]
                values[:, wide] = scipy.stats.nbinom.ppf(
                    ndtr(scores)[:, None], mean**2 / (variance - mean), mean / variance
                )
        return self._clipped(values)

    def curves(self, normal: Matrix) -> Matrix:
        """Return noise-free curves at sorted inputs, from standard normal draws of the shape (count, m)."""
        curves = self._blend.curves(normal)
        return self._clipped(np.maximum.accumulate(curves, axis=1) if self._domain.kind == "counter" else curves)

    @cached_property
    def _at_nodes(self) -> Matrix:
        return self._blend.quantiles(MOMENT_SCORES)

    @cached_property
    def _reaches_limits(self) -> Matrix:
        if np.isinf(self._lowest).all() and np.isinf(self._highest).all():
            return np.zeros(self._blend.size)
        low, high = self._blend.quantiles(MOMENT_SCORES[[0, -1]])
        touched: Matrix = (low < self._lowest) | (high > self._highest)
        return touched

    def _clipped(self, values: Matrix) -> Matrix:
        return np.minimum(np.maximum(values, self._lowest), self._highest)
