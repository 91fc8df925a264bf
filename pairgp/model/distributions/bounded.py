"""A distribution, kept within what the quantity can be."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy  # Its `stats` is slow to import, and loads when it is first used.
from scipy.special import ndtr

from pairgp.model.distributions.distribution import NODES, WEIGHTS, Distribution
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector
from pairgp.model.readings.domain import TURN, Domain

GIVING_WAY = {"with the median": 0.0, "late": 1.3}  # The normal score whose quantile must be below zero.
SOFT_DEPTH = 8.0  # A soft floor then gives way by this many times as much, so that it does not snap.
MANY = 1e4  # Counts of a larger mean or variance are simply rounded.
COARSE = slice(None, None, 4)
NEWTON_STEPS = 8
SEARCH_COST = 20  # Values of a distribution function, for one quantile.


def within(whole: Distribution, domain: Domain, lowest: Vector | float, highest: Vector | float) -> Distribution:
    """On the domain's unfolded values. `lowest` and `highest` are further limits at each input."""
    if domain.kind == "angle":
        middle = whole.quantiles(np.zeros(1))[0]
        lowest, highest = middle - TURN / 2 + 1e-6, middle + TURN / 2 - 1e-6
    elif domain.kind != "counter":
        lowest, highest = np.maximum(lowest, domain.bounds[0]), np.minimum(highest, domain.bounds[1])
    if domain.floor != "none":
        score = GIVING_WAY.get(domain.gives_way) if domain.floor == "soft" else None
        floor = 0.0 if score is None else SOFT_DEPTH * np.minimum(whole.quantiles(np.array([score]))[0], 0)
        lowest = np.minimum(np.maximum(lowest, floor), highest)
    shift = _shift_keeping_the_mean(whole) if domain.floor == "hard" else 0.0
    kind = {"count": Counts, "counter": Counter}.get(domain.kind, Bounded if domain.gives_way == "late" else Stopped)
    return kind(whole, shift, lowest, highest)


def _shift_keeping_the_mean(whole: Distribution) -> Vector | float:
    """A fit to values that often lie on zero has their mean already. Cutting its noise off at zero would raise it."""
    if not (whole.quantiles(NODES[:1]) < 0).any():
        return 0.0
    weights = WEIGHTS[COARSE] / WEIGHTS[COARSE].sum()
    wanted, table = weights @ np.maximum(whole.given(NODES[COARSE]), 0.0), whole.quantiles(NODES)
    shift = np.zeros(whole.size)
    for _ in range(NEWTON_STEPS):
        shift += (WEIGHTS @ np.maximum(table - shift, 0.0) - wanted) / np.maximum(WEIGHTS @ (table > shift), 1e-9)
    return np.maximum(shift, 0.0)


class Bounded(Distribution):
    def __init__(
        self, whole: Distribution, shift: Vector | float, lowest: Vector | float, highest: Vector | float
    ) -> None:
        super().__init__(lambda scores: self._kept(whole.function(scores) - shift), whole.size, whole.signal)
        self._whole, self._lowest, self._highest = whole, lowest, highest

    @cached_property
    def mean(self) -> Vector:
        return self._kept(super().mean)

    def curves(self, normal: Matrix) -> Matrix:
        return self._kept(super().curves(normal))

    def _kept(self, values: Matrix) -> Matrix:
        return np.minimum(np.maximum(values, self._lowest), self._highest)


class Stopped(Bounded):
    """Of a quantity that runs out, such as a lining. Its curve reaches the floor, where the mean only nears it."""

    def given(self, scores: Vector) -> Matrix:
        return self._kept(self._whole.given(scores))


class Counter(Bounded):
    def curves(self, normal: Matrix) -> Matrix:
        """At sorted inputs. A running total never falls."""
        return self._kept(np.maximum.accumulate(super().curves(normal), axis=1))


class Counts(Bounded):
    """Whole numbers of the forecast's mean: negative binomial, or binomial if they vary less than Poisson's."""

    @cached_property
    def variance(self) -> Vector:
        mean, asked, trials = self._shape
        return np.where(self._few & (asked <= mean), mean * (1 - mean / trials), asked)

    @cached_property
    def latent_variance(self) -> Vector:
        return np.minimum(Distribution(self.function, self.size, self.signal).latent_variance, self.variance)

    def quantiles(self, scores: Vector) -> Matrix:
        (mean, variance, trials), values = self._shape, np.rint(super().quantiles(scores))
        chances, wide, narrow = ndtr(scores)[:, None], self._few & (variance > mean), self._few & (variance <= mean)
        binom, nbinom = scipy.stats.binom, scipy.stats.nbinom
        values[:, wide] = _ppf(nbinom, chances, mean[wide] ** 2 / (variance - mean)[wide], mean[wide] / variance[wide])
        values[:, narrow] = _ppf(binom, chances, trials[narrow], (mean / trials)[narrow])
        return self._kept(values)

    @cached_property
    def _shape(self) -> tuple[Vector, Vector, Vector]:
        """The mean, the variance that was forecast, and the trials of a binomial with about that variance."""
        mean, variance = np.maximum(self.mean, 1e-9), self._whole.variance
        trials = np.maximum(np.rint(mean**2 / np.maximum(mean - variance, 1e-3 * mean)), np.ceil(mean))
        return mean, variance, trials

    @cached_property
    def _few(self) -> Flags:
        few: Flags = (self.mean < MANY) & (self._whole.variance < MANY**2)
        return few


def _ppf(law: Any, chances: Matrix, size: Vector, chance: Vector) -> Matrix:
    """Many quantiles of small counts are found sooner from the distribution function."""
    if len(chances) < SEARCH_COST or not (
        top := law.ppf(chances.max(), size, chance).max(initial=0)
    ) < SEARCH_COST * len(chances):
        return np.asarray(law.ppf(chances, size, chance), np.float64)
    tables = law.cdf(np.arange(top), size[:, None], chance[:, None])
    return np.array([one.searchsorted(chances[:, 0]) for one in tables], np.float64).reshape(-1, len(chances)).T
