"""Many series' regressions on the same columns, as one hierarchical model.

A series' coefficients are the table's plus its own. Both have normal priors, with a variance for each block of columns,
which is fitted by MacKay's (1992) updates. A block that gains too little evidence is dropped.
"""

from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Flags, Indices, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

MACKAY_ROUNDS = 12
LEAST_BLOCK_GAIN = 3.0  # Nats that a block must gain to stay: odds of 20 to 1.
# A series' coefficient may differ from the shared one by this share of it, at least. A few series never show that
# another must have just the same.
LEAST_SERIES_SPREAD = 0.1
COLLINEAR_SHARE = 0.9  # If others explain more of a column's variance, the data can hardly tell its effect from theirs.
INFLATION_RATIO = 4.0  # A direction is doubtful if its variance is so many times what the coefficients have one by one.


@dataclass(frozen=True, eq=False)
class Regressions:
    """Each series' normal equations, for white noise of variance 1.

    `grams` holds XᵀX, of shape (series, k, k), and `pulls` holds Xᵀy, of shape (series, k).
    """

    grams: Matrix
    pulls: Matrix


@dataclass(frozen=True, eq=False)
class Priors:
    """The prior variance of each column's `shared` coefficient, and of each series' `own` addition to it."""

    shared: Vector
    own: Vector


class Shrunk:
    """The hierarchical model's posterior. `evidence` is in nats, over that of no effect."""

    def __init__(self, regressions: Regressions, priors: Priors) -> None:
        checkpoint()
        self._regressions = regressions
        self.priors = priors
        eye = np.eye(len(priors.own))
        spread = eye + regressions.grams * priors.own
        solved = np.linalg.solve(spread, np.concatenate([regressions.grams, regressions.pulls[:, :, None]], axis=2))
        self._grams = solved[:, :, :-1]
        pulls = solved[:, :, -1]
        whole = eye + self._grams.sum(axis=0) * priors.shared
        self._covariance = priors.shared[:, None] * np.linalg.inv(whole)
        self.shared = self._covariance @ pulls.sum(axis=0)
        self.own = priors.own * (pulls - self._grams @ self.shared)
        explained = (regressions.pulls * priors.own * pulls).sum() + pulls.sum(axis=0) @ self.shared
        self.evidence = float(explained - np.linalg.slogdet(spread)[1].sum() - np.linalg.slogdet(whole)[1]) / 2

    @property
    def coefficients(self) -> Matrix:
        """Each series' posterior means, of shape (series, k)."""
        coefficients: Matrix = self.shared + self.own
        return coefficients

    @property
    def deviations(self) -> Matrix:
        """The deviation of each coefficient given the series' others, of shape (series, k)."""
        prior = self.priors.own + np.diag(self._covariance) + (LEAST_SERIES_SPREAD * self.shared) ** 2
        deviations: Matrix = np.sqrt(prior / (1 + prior * np.einsum("sjj->sj", self._regressions.grams)))
        return deviations

    def doubts(self) -> list[Matrix]:
        """Return, for each series, the directions in which its coefficients are far less sure than one by one.

        Each row is one, with the length of its deviation.
        """
        own_variances = self.priors.own
        doubts = []
        for gram, deviations in zip(self._grams, self.deviations, strict=True):
            unsettled = np.eye(len(own_variances)) - own_variances[:, None] * gram
            covariance = unsettled * own_variances + unsettled @ self._covariance @ unsettled.T
            units = np.where(deviations > 0, deviations, 1.0)
            ratios, directions = np.linalg.eigh(covariance / np.outer(units, units))
            inflated = ratios > INFLATION_RATIO
            doubts.append((directions[:, inflated] * np.sqrt(ratios[inflated] - 1)).T * deviations)
        return doubts

    def updated(self, blocks: Indices) -> Priors:
        """Return MacKay's update: each block's squared coefficients, over the number that the data has determined."""
        grams = self._grams
        total = self._grams.sum(axis=0)
        settled_own = np.einsum("sjj->j", grams) - np.einsum("sjk,sjk->j", grams @ self._covariance, grams)
        sums = (
            (self.shared**2, np.einsum("jk,kj->j", self._covariance, total)),
            ((self.own**2).sum(axis=0), self.priors.own * settled_own),
        )
        shared_variances, own_variances = (
            (np.bincount(blocks, squares) / np.maximum(np.bincount(blocks, settled), SMALLEST_DEVIATION))[blocks]
            for squares, settled in sums
        )
        return Priors(shared_variances, own_variances)


def fit_priors(regressions: Regressions, blocks: Indices, start: Vector) -> Priors:
    """Fit the variances, and drop the blocks that gain too little, the last first.

    `blocks` numbers each column's block, the most doubtful last. `start` is a variance that is surely too large.
    """
    shrunk = _settled(regressions, blocks, Priors(start, start))
    for block in range(blocks.max(), -1, -1):
        kept = blocks != block
        without = Shrunk(regressions, Priors(shrunk.priors.shared * kept, shrunk.priors.own * kept))
        shrunk = (
            shrunk
            if shrunk.evidence - without.evidence > LEAST_BLOCK_GAIN
            else _settled(regressions, blocks, without.priors, 1)
        )
    return _settled(regressions, blocks, shrunk.priors).priors


def with_hidden(regressions: Regressions, priors: Priors, plain: Flags) -> Priors:
    """Bring back the `plain` columns that were dropped because others stand in for them. They may be the cause."""
    gram = regressions.grams.sum(axis=0)
    kept = priors.shared + priors.own > 0
    sizes = np.maximum(np.diag(gram), SMALLEST_DEVIATION)
    stand_ins = np.linalg.lstsq(gram[kept][:, kept], gram[kept])[0]
    is_hidden = plain & ~kept & ((stand_ins * gram[kept]).sum(axis=0) > COLLINEAR_SHARE * sizes)
    taken_over = (gram / sizes[:, None]) ** 2 * is_hidden[:, None]
    return Priors(priors.shared + taken_over @ priors.shared, priors.own + taken_over @ priors.own)


def _settled(regressions: Regressions, blocks: Indices, priors: Priors, rounds: int = MACKAY_ROUNDS) -> Shrunk:
    shrunk = Shrunk(regressions, priors)
    for _ in range(rounds):
        shrunk = Shrunk(regressions, shrunk.updated(blocks))
    return shrunk
