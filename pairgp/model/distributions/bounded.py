"""Keeps a forecast within what the quantity can be: its bounds, a floor at zero, or whole numbers."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy  # Its `stats` is slow to import, and loads when it is first used.
from scipy.special import ndtr

from pairgp.model.distributions.distribution import SCORE_NODES, SCORE_WEIGHTS, Distribution
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector
from pairgp.model.readings.domain import TURN, Domain

# A soft floor at zero gives way once the quantile at this normal score is below zero, by `Domain.gives_way`.
SOFT_FLOOR_SCORES = {"with the median": 0.0, "late": 1.3}
SOFT_FLOOR_DEPTH = 8.0  # The floor then lies at this many times that quantile, so that it gives way gradually.
LARGE_COUNT = 1e4  # Counts of a larger mean or deviation are simply rounded.
COARSE_NODES = slice(None, None, 4)
NEWTON_STEPS = 8
PPF_COST = 20  # One quantile costs about as much as this many values of the distribution function.


def within(whole: Distribution, domain: Domain, lowest: Vector | float, highest: Vector | float) -> Distribution:
    """Return the forecast of unfolded values, limited to the domain and to `lowest` and `highest` at each input."""
    if domain.kind == "angle":
        middle = whole.quantiles(np.zeros(1))[0]
        lowest = middle - TURN / 2 + 1e-6
        highest = middle + TURN / 2 - 1e-6
    elif domain.kind != "counter":
        lowest = np.maximum(lowest, domain.bounds[0])
        highest = np.minimum(highest, domain.bounds[1])
    if domain.floor != "none":
        score = SOFT_FLOOR_SCORES.get(domain.gives_way) if domain.floor == "soft" else None
        floor = 0.0 if score is None else SOFT_FLOOR_DEPTH * np.minimum(whole.quantiles(np.array([score]))[0], 0)
        lowest = np.minimum(np.maximum(lowest, floor), highest)
    shift = _shift_keeping_the_mean(whole) if domain.floor == "hard" else 0.0
    kind = {"count": Counts, "counter": RunningTotal}.get(
        domain.kind, Bounded if domain.gives_way == "late" else Depleting
    )
    return kind(whole, shift, lowest, highest)


def _shift_keeping_the_mean(whole: Distribution) -> Vector | float:
    """Return how far to lower a forecast so that clipping its noise at zero does not raise its mean.

    A fit to values that often lie on zero has their mean already. The shift is found by Newton's method.
    """
    if not (whole.quantiles(SCORE_NODES[:1]) < 0).any():
        return 0.0
    weights = SCORE_WEIGHTS[COARSE_NODES] / SCORE_WEIGHTS[COARSE_NODES].sum()
    wanted = weights @ np.maximum(whole.given(SCORE_NODES[COARSE_NODES]), 0.0)
    table = whole.quantiles(SCORE_NODES)
    shift = np.zeros(whole.size)
    for _ in range(NEWTON_STEPS):
        shift += (SCORE_WEIGHTS @ np.maximum(table - shift, 0.0) - wanted) / np.maximum(
            SCORE_WEIGHTS @ (table > shift), 1e-9
        )
    return np.maximum(shift, 0.0)


class Bounded(Distribution):
    """A distribution that is lowered by `shift`, and then clipped to lie between `lowest` and `highest`."""

    def __init__(
        self, whole: Distribution, shift: Vector | float, lowest: Vector | float, highest: Vector | float
    ) -> None:
        super().__init__(lambda scores: self._clipped(whole.function(scores) - shift), whole.size, whole.signal)
        self._whole = whole
        self._lowest = lowest
        self._highest = highest

    @cached_property
    def mean(self) -> Vector:
        return self._clipped(super().mean)

    def curves(self, normal: Matrix) -> Matrix:
        return self._clipped(super().curves(normal))

    def _clipped(self, values: Matrix) -> Matrix:
        return np.minimum(np.maximum(values, self._lowest), self._highest)


class Depleting(Bounded):
    """A quantity that runs out, such as a lining. Its curve reaches the floor, whereas the mean only nears it."""

    def given(self, scores: Vector) -> Matrix:
        return self._clipped(self._whole.given(scores))


class RunningTotal(Bounded):
    """A counter's forecast, whose curves never fall."""

    def curves(self, normal: Matrix) -> Matrix:
        """Return curves that never fall. The inputs must be sorted."""
        return self._clipped(np.maximum.accumulate(super().curves(normal), axis=1))


class Counts(Bounded):
    """Counts with the forecast's mean: negative binomial, or binomial if they vary less than a Poisson count."""

    @cached_property
    def variance(self) -> Vector:
        mean, asked, trials = self._count_parameters
        return np.where(self._is_small & (asked <= mean), mean * (1 - mean / trials), asked)

    @cached_property
    def latent_variance(self) -> Vector:
        return np.minimum(Distribution(self.function, self.size, self.signal).latent_variance, self.variance)

    def quantiles(self, scores: Vector) -> Matrix:
        mean, variance, trials = self._count_parameters
        values = np.rint(super().quantiles(scores))
        chances = ndtr(scores)[:, None]
        wide = self._is_small & (variance > mean)
        narrow = self._is_small & (variance <= mean)
        binom, nbinom = scipy.stats.binom, scipy.stats.nbinom
        values[:, wide] = _ppf(nbinom, chances, mean[wide] ** 2 / (variance - mean)[wide], mean[wide] / variance[wide])
        values[:, narrow] = _ppf(binom, chances, trials[narrow], (mean / trials)[narrow])
        return self._clipped(values)

    @cached_property
    def _count_parameters(self) -> tuple[Vector, Vector, Vector]:
        """The mean, the variance that was forecast, and the trials of a binomial with about that variance."""
        mean = np.maximum(self.mean, 1e-9)
        variance = self._whole.variance
        trials = np.maximum(np.rint(mean**2 / np.maximum(mean - variance, 1e-3 * mean)), np.ceil(mean))
        return mean, variance, trials

    @cached_property
    def _is_small(self) -> Flags:
        few: Flags = (self.mean < LARGE_COUNT) & (self._whole.variance < LARGE_COUNT**2)
        return few


def _ppf(law: Any, chances: Matrix, size: Vector, chance: Vector) -> Matrix:
    """Return a discrete law's quantiles. Many quantiles of small counts are found sooner from a table of its CDF."""
    top = law.ppf(chances.max(), size, chance).max(initial=0) if len(chances) >= PPF_COST else np.inf
    if not top < PPF_COST * len(chances):
        return np.asarray(law.ppf(chances, size, chance), np.float64)
    tables = law.cdf(np.arange(top), size[:, None], chance[:, None])
    return np.array([cdf.searchsorted(chances[:, 0]) for cdf in tables], np.float64).reshape(-1, len(chances)).T
