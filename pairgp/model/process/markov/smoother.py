"""A Markov process conditioned on its points."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.process.algebra.kalman import (
    NO_SHEARS,
    Filtered,
    Moves,
    Smoothed,
    explained_along,
    gaps_between,
    move_table,
    run_filter,
    run_smoother,
)
from pairgp.model.process.markov.memory import FilterCache
from pairgp.model.process.markov.residuals import Residuals

BLOCK = 1024  # The points between two kept states of the filter.
BasisColumns = Callable[[Indices], Matrix]
"""A function that returns the basis at some rows of its inputs, in the shape (rows, J)."""
_NO_QUESTIONS = np.empty(0)


@dataclass(frozen=True, eq=False)
class _Pass:
    """One block's points with questions among them: `asked` are those rows."""

    basis: Matrix
    asked: Indices
    moves: Moves
    filtered: Filtered
    smoothed: Smoothed


class Smoother:
    """An exact Kalman smoother that keeps only the states between blocks of points. A query runs its block again.

    Nothing is worked out until it is needed: a forecast never runs backwards.
    """

    def __init__(
        self,
        x: Vector,
        y: Vector,
        noise: Vector,
        columns: BasisColumns,
        variances: Vector,
        rates: Vector,
        shears: Indices = NO_SHEARS,
        basis: Hashable = None,
    ) -> None:
        """Take points at sorted `x`. If the `columns` depend only on the input, a `basis` is their key for caching."""
        self._x, self._y, self._noise = x, y, noise
        self._columns, self._variances, self._rates, self._shears = columns, variances, rates, shears
        # The last block is empty, so that a forecast costs nothing for the points before it.
        self._edges = [*range(0, len(x), BLOCK), len(x), len(x)]
        self._zero_state = np.zeros((len(rates) + 1, len(rates)))
        self._before = {0: self._zero_state}
        self._basis = basis
        self.nbytes = 2 * len(self._edges) * self._zero_state.nbytes + 7 * x.nbytes

    @property
    def residuals(self) -> Residuals:
        return self._backwards[1]

    def one_step_errors(self) -> tuple[Vector, Vector]:
        """Return each point's error and its precision. It takes one pass, whose last state is kept for a forecast."""
        blocks = []
        for block in range(len(self._edges) - 2):
            blocks.append(self._filter(block)[-1][2:])
            if self._cache:
                self._cache.keep(block + 1, self._before[block + 1])
        errors, precisions = np.hstack(blocks)
        return errors, precisions

    def last_innovations(self) -> Vector:
        """Return the innovations of the last block of points, and of the one before if the last is short."""
        last = len(self._edges) - 3
        is_short = last > 0 and len(self._x) - self._edges[last] < BLOCK // 2
        passes = map(self._filter, [last - 1, last] if is_short else [last])
        return np.concatenate([errors * np.sqrt(precisions) for *_, (*_, errors, precisions) in passes])

    def predict(self, x: Vector, columns: BasisColumns) -> tuple[Vector, Vector]:
        """Return the mean and variance of the noise-free value."""
        mean, variance = np.empty((2, len(x)))
        for block, rows in self._locate(x):
            run = self._run(block, x[rows], columns(rows))
            basis = run.basis[run.asked]
            spreads = run.filtered[1][run.asked]
            asked = run.asked
            mean[rows] = np.einsum("ij,ij->i", spreads, run.smoothed[0][asked]) - run.filtered[2][asked]
            variance[rows] = np.einsum("ij,ij->i", spreads, basis - run.smoothed[1][asked])
        return mean, np.maximum(variance, 0.0)

    def coefficients(self, x: Vector, columns: BasisColumns) -> Matrix:
        """Return the coefficients' means, of shape (m, J): a + P r (Durbin and Koopman, equation 4.39).

        The process must have no shears.
        """
        means = np.empty((len(x), len(self._rates)))
        for block, rows in self._locate(x):
            run = self._run(block, x[rows], columns(rows))
            scores = run.smoothed[0]
            explained = self._state_before(block)[:-1].copy()
            moved = self._variances * scores - explained_along(scores, run.filtered, run.moves, explained)
            means[rows] = (run.filtered[0] + moved)[run.asked]
        return means

    def covariance(self, x: Vector, columns: BasisColumns) -> Matrix:
        """Return the covariance of the noise-free values, of shape (m, m) (Durbin and Koopman, section 4.7)."""
        located = dict(self._locate(x))
        size = len(self._rates)
        shears = self._shears.tolist()
        upper = np.zeros((len(x), len(x)))
        carried = np.empty((len(x), size))
        seen = 0
        for block in range(min(located), max(located) + 1):
            run = self._run(block, x[located[block]], columns(located[block])) if block in located else self._run(block)
            _, spreads, _, precisions = run.filtered
            asked = set(run.asked.tolist())
            for row in range(0 if seen else run.asked[0], len(run.basis)):
                move = run.moves[0][run.moves[1][row]]
                for (to, source), amount in zip(shears, move[size:], strict=True):
                    carried[:seen, to] += amount * carried[:seen, source]
                carried[:seen] *= move[:size]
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
        """Yield the blocks in order, each with the sorted rows of `x` that lie before its last point."""
        order = np.argsort(x, kind="stable")
        lasts = self._x[np.array(self._edges[1:-1], np.int64) - 1]
        for block, rows in enumerate(np.split(order, np.searchsorted(x[order], lasts))):
            if len(rows):
                yield block, rows

    @cached_property
    def _backwards(self) -> tuple[dict[int, Matrix], Residuals]:
        """The smoother's state after each block, and the residuals of all the points."""
        last = len(self._edges) - 3
        after = {last: self._zero_state}
        residuals = []
        for block in range(last, -1, -1):
            basis, _, moves, filtered = self._filter(block)
            after[block - 1] = after[block].copy()
            residuals.append(Residuals.of(filtered, run_smoother(basis, filtered, moves, after[block - 1])))
        return after, Residuals.joined(residuals[::-1])

    def _state_before(self, block: int) -> Matrix:
        if block in self._before:
            return self._before[block]
        cache = self._cache
        for earlier in range(max(known for known in list(self._before) if known <= block), block):
            self._filter(earlier)
            if cache:
                cache.keep(earlier + 1, self._before[earlier + 1])
        return self._before[block]

    @cached_property
    def _cache(self) -> FilterCache | None:
        if self._basis is None or len(self._x) < BLOCK:
            return None
        model = self._basis, self._variances.tobytes(), self._rates.tobytes()
        cache = FilterCache(model, (self._x, self._y, self._noise), BLOCK)
        self._before |= cache.latest()
        return cache

    def _run(self, block: int, questions: Vector = _NO_QUESTIONS, asked_basis: Matrix | None = None) -> _Pass:
        after = self._backwards[0][block] if block < len(self._edges) - 3 else self._zero_state
        basis, asked, moves, filtered = self._filter(block, questions, asked_basis)
        return _Pass(basis, asked, moves, filtered, run_smoother(basis, filtered, moves, after.copy()))

    def _filter(
        self, block: int, questions: Vector = _NO_QUESTIONS, asked_basis: Matrix | None = None
    ) -> tuple[Matrix, Indices, Moves, Filtered]:
        """Filter one block with the questions among its points.

        Return the basis, the questions' rows, moves and result.
        """
        checkpoint()
        first, end = self._edges[block : block + 2]
        asked = self._x[first:end].searchsorted(questions) + np.arange(len(questions))
        is_point = np.ones(end - first + len(asked), bool)
        is_point[asked] = False
        x = np.empty(len(is_point))
        y = np.zeros(len(is_point))
        noise = np.full(len(is_point), np.inf)
        x[asked] = questions
        x[is_point] = self._x[first:end]
        y[is_point] = self._y[first:end]
        noise[is_point] = self._noise[first:end]
        basis = np.empty((len(is_point), len(self._rates)))
        if asked_basis is not None:
            basis[asked] = asked_basis
        if first < end:
            basis[is_point] = self._columns(np.arange(first, end))
        gaps, hops = gaps_between(
            x, self._x[first - 1] if first else None, self._x[end] if end < len(self._x) else None
        )
        moves = move_table(gaps, self._rates, self._shears), hops, self._shears
        carried = self._state_before(block).copy()
        filtered = run_filter(basis, y, noise, self._variances, moves, carried)
        if not len(asked):  # Or the last bits of later answers would depend on what was asked first.
            self._before[block + 1] = carried
        return basis, asked, moves, filtered
