"""A Markov process conditioned on its points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.process.markov.kalman import (
    Filtered,
    Smoothed,
    decay_table,
    explained_along,
    run_filter,
    run_smoother,
)

BLOCK = 1024


@dataclass(frozen=True, eq=False)
class _Pass:
    """One block's points with questions among them: `asked` are those rows."""

    basis: Matrix
    asked: Indices
    decays: Matrix
    hops: Indices
    filtered: Filtered
    smoothed: Smoothed


class Smoother:
    """Only the state between blocks of points is kept, and a question runs its own block again. All is exact.

    At the points: `weights` is K⁻¹y, `diagonal` that of K⁻¹, and `surprises` the standardised one-step misses.
    If the first basis function is a constant, `step_scores` are the standardised estimates of a step up at each.
    """

    def __init__(
        self,
        x: Vector,
        y: Vector,
        noise: Vector,
        basis_at: Callable[[Vector], Matrix],
        variances: Vector,
        rates: Vector,
    ) -> None:
        """`x` is sorted, and `basis_at` gives the shape (m, J). A point of infinite noise is ignored."""
        self._x, self._y, self._noise = x, y, noise
        self._basis_at, self._variances, self._rates = basis_at, variances, rates
        # The last block is empty, so that a forecast costs nothing for the points before it.
        self._edges = [*range(0, len(x), BLOCK), len(x), len(x)]
        blocks, size = len(self._edges) - 1, len(rates)
        self._before, self._after = np.zeros((2, blocks + 1, size + 1, size))
        for block in range(blocks - 2):
            self._before[block + 1] = self._filter(block, x[:0])[-1]
        self.weights, self.diagonal, self.surprises, information = np.empty((4, len(x)))
        for block in reversed(range(blocks - 1)):
            basis, _, decays, hops, filtered, self._before[block + 1] = self._filter(block, x[:0])
            rows, self._after[block] = slice(*self._edges[block : block + 2]), self._after[block + 1]
            smoothed = run_smoother(basis, filtered, decays, hops, self._after[block])
            self.weights[rows], self.diagonal[rows] = smoothed[2:]
            information[rows] = smoothed[3] - 2 * smoothed[1][:, 0] * filtered[3]
            self.surprises[rows] = filtered[2] * np.sqrt(filtered[3])
        later_weights, later_information = (np.cumsum(one[::-1])[::-1] for one in (self.weights, information))
        self.step_scores = later_weights / np.sqrt(np.maximum(later_information, 1e-300))
        self.nbytes = 2 * self._before.nbytes + 6 * x.nbytes

    def predict(self, x: Vector) -> tuple[Vector, Vector]:
        """The mean and variance of the noise-free value."""
        mean, variance = np.empty((2, len(x)))
        for block, rows in self._locate(x):
            run = self._run(block, x[rows])
            basis, spreads, asked = run.basis[run.asked], run.filtered[1][run.asked], run.asked
            mean[rows] = np.einsum("ij,ij->i", spreads, run.smoothed[0][asked]) - run.filtered[2][asked]
            variance[rows] = np.einsum("ij,ij->i", spreads, basis - run.smoothed[1][asked])
        return mean, np.maximum(variance, 0.0)

    def coefficients(self, x: Vector) -> Matrix:
        """Their means, of shape (m, J): a + P r (Durbin and Koopman, equation 4.39)."""
        means = np.empty((len(x), len(self._rates)))
        for block, rows in self._locate(x):
            run = self._run(block, x[rows])
            scores, explained = run.smoothed[0], self._before[block, :-1].copy()
            moved = self._variances * scores - explained_along(scores, run.filtered, run.decays, run.hops, explained)
            means[rows] = (run.filtered[0] + moved)[run.asked]
        return means

    def covariance(self, x: Vector) -> Matrix:
        """(m, m), of the noise-free values (Durbin and Koopman, section 4.7)."""
        located, nothing = dict(self._locate(x)), np.empty(0, np.int64)
        upper, carried, seen = np.zeros((len(x), len(x))), np.empty((len(x), len(self._rates))), 0
        for block in range(min(located), max(located) + 1):
            run = self._run(block, x[located.get(block, nothing)])
            (_, spreads, _, precisions), asked = run.filtered, set(run.asked.tolist())
            for row in range(0 if seen else run.asked[0], len(run.basis)):
                carried[:seen] *= run.decays[run.hops[row]]
                if row in asked:
                    carried[seen] = spreads[row]
                    upper[: seen + 1, seen] = carried[: seen + 1] @ (run.basis[row] - run.smoothed[1][row])
                    seen += 1
                else:
                    carried[:seen] -= np.outer(carried[:seen] @ run.basis[row], spreads[row] * precisions[row])
                if seen == len(x):
                    break
        place = np.argsort(np.concatenate(list(located.values())))
        matrix: Matrix = (upper + np.triu(upper, 1).T)[np.ix_(place, place)]
        return matrix

    def _locate(self, x: Vector) -> Iterator[tuple[int, Indices]]:
        """The blocks in order, each with the rows of `x` that lie before its last point, in order."""
        order, lasts = np.argsort(x, kind="stable"), self._x[np.array(self._edges[1:-1], np.int64) - 1]
        for block, rows in enumerate(np.split(order, np.searchsorted(x[order], lasts))):
            if len(rows):
                yield block, rows

    def _run(self, block: int, questions: Vector) -> _Pass:
        basis, asked, decays, hops, filtered, _ = self._filter(block, questions)
        smoothed = run_smoother(basis, filtered, decays, hops, self._after[block + 1].copy())
        return _Pass(basis, asked, decays, hops, filtered, smoothed)

    def _filter(self, block: int, questions: Vector) -> tuple[Matrix, Indices, Matrix, Indices, Filtered, Matrix]:
        first, end = self._edges[block : block + 2]
        places = np.searchsorted(self._x[first:end], questions)
        x, y, noise = (
            np.insert(own[first:end], places, theirs)
            for own, theirs in ((self._x, questions), (self._y, 0.0), (self._noise, np.inf))
        )
        before, after = self._x[first - 1] if first else x[0], self._x[end] if end < len(self._x) else x[-1]
        gaps, hops = np.unique(np.diff(x, prepend=before, append=after), return_inverse=True)
        basis, decays, carried = self._basis_at(x), decay_table(gaps, self._rates), self._before[block].copy()
        filtered = run_filter(basis, y, noise, self._variances, decays, hops, carried)
        return basis, places + np.arange(len(places)), decays, hops, filtered, carried
