"""Many series' regressions on the same columns, as one hierarchical model.

A series' coefficients are the table's plus its own. Both have normal priors, with a variance for each block of columns,
which is fitted by MacKay's (1992) updates. A block that gains too little evidence is dropped.
"""

from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Flags, Indices, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

ROUNDS = 12
TO_STAY = 3.0  # Nats: odds of 20 to 1.
LEAST_SPREAD = 0.1  # Of a shared coefficient: a few series never show that another must have just the same.
HIDDEN = 0.9  # Of a column's variance. If others explain more, the data can hardly tell its effect from theirs.
INFLATED = 4.0  # Times the variance that the coefficients have one by one.


@dataclass(frozen=True, eq=False)
class Regressions:
    """On white noise of variance 1: `grams` of the shape (series, k, k), and the columns times the values."""

    grams: Matrix
    pulls: Matrix


@dataclass(frozen=True, eq=False)
class Priors:
    """Variances, one for each column."""

    shared: Vector
    own: Vector


class Shrunk:
    """The posterior. `evidence` is in nats, over that of no effect."""

    def __init__(self, found: Regressions, priors: Priors) -> None:
        checkpoint()
        self._found, self.priors, eye = found, priors, np.eye(len(priors.own))
        spread = eye + found.grams * priors.own
        solved = np.linalg.solve(spread, np.concatenate([found.grams, found.pulls[:, :, None]], axis=2))
        self._grams, pulls = solved[:, :, :-1], solved[:, :, -1]
        whole = eye + self._grams.sum(axis=0) * priors.shared
        self._covariance = priors.shared[:, None] * np.linalg.inv(whole)
        self.shared = self._covariance @ pulls.sum(axis=0)
        self.own = priors.own * (pulls - self._grams @ self.shared)
        explained = (found.pulls * priors.own * pulls).sum() + pulls.sum(axis=0) @ self.shared
        self.evidence = float(explained - np.linalg.slogdet(spread)[1].sum() - np.linalg.slogdet(whole)[1]) / 2

    @property
    def coefficients(self) -> Matrix:
        found: Matrix = self.shared + self.own
        return found

    @property
    def deviations(self) -> Matrix:
        """Of each coefficient, given the series' others."""
        prior = self.priors.own + np.diag(self._covariance) + (LEAST_SPREAD * self.shared) ** 2
        found: Matrix = np.sqrt(prior / (1 + prior * np.einsum("sjj->sj", self._found.grams)))
        return found

    def doubts(self) -> list[Matrix]:
        """Return, for each series, the directions in which its coefficients are far less sure than one by one.

        Each row is one, with the length of its deviation.
        """
        own, found = self.priors.own, []
        for gram, deviations in zip(self._grams, self.deviations, strict=True):
            unsettled = np.eye(len(own)) - own[:, None] * gram
            covariance = unsettled * own + unsettled @ self._covariance @ unsettled.T
            units = np.where(deviations > 0, deviations, 1.0)
            ratios, directions = np.linalg.eigh(covariance / np.outer(units, units))
            inflated = ratios > INFLATED
            found.append((directions[:, inflated] * np.sqrt(ratios[inflated] - 1)).T * deviations)
        return found

    def updated(self, blocks: Indices) -> Priors:
        """Each variance becomes its block's squares, over the number of coefficients that the data has settled."""
        grams, total = self._grams, self._grams.sum(axis=0)
        settled_own = np.einsum("sjj->j", grams) - np.einsum("sjk,sjk->j", grams @ self._covariance, grams)
        sums = (
            (self.shared**2, np.einsum("jk,kj->j", self._covariance, total)),
            ((self.own**2).sum(axis=0), self.priors.own * settled_own),
        )
        shared, own = (
            (np.bincount(blocks, squares) / np.maximum(np.bincount(blocks, settled), SMALLEST_DEVIATION))[blocks]
            for squares, settled in sums
        )
        return Priors(shared, own)


def fit_priors(found: Regressions, blocks: Indices, start: Vector) -> Priors:
    """`blocks` numbers each column's block, the most doubtful last. `start` is a variance that is surely too large."""
    shrunk = _settled(found, blocks, Priors(start, start))
    for block in range(blocks.max(), -1, -1):
        kept = blocks != block
        without = Shrunk(found, Priors(shrunk.priors.shared * kept, shrunk.priors.own * kept))
        shrunk = shrunk if shrunk.evidence - without.evidence > TO_STAY else _settled(found, blocks, without.priors, 1)
    return _settled(found, blocks, shrunk.priors).priors


def with_hidden(found: Regressions, priors: Priors, plain: Flags) -> Priors:
    """Bring back the `plain` columns that were dropped because others stand in for them. They may be the cause."""
    gram, kept = found.grams.sum(axis=0), priors.shared + priors.own > 0
    sizes = np.maximum(np.diag(gram), SMALLEST_DEVIATION)
    stand_ins = np.linalg.lstsq(gram[kept][:, kept], gram[kept])[0]
    is_hidden = plain & ~kept & ((stand_ins * gram[kept]).sum(axis=0) > HIDDEN * sizes)
    taken_over = (gram / sizes[:, None]) ** 2 * is_hidden[:, None]
    return Priors(priors.shared + taken_over @ priors.shared, priors.own + taken_over @ priors.own)


def _settled(found: Regressions, blocks: Indices, priors: Priors, rounds: int = ROUNDS) -> Shrunk:
    shrunk = Shrunk(found, priors)
    for _ in range(rounds):
        shrunk = Shrunk(found, shrunk.updated(blocks))
    return shrunk
