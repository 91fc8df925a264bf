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
from pairgp.model.process.markov.memory import Memory
from pairgp.model.process.markov.residuals import Residuals

BLOCK = 1024
Columns = Callable[[Indices], Matrix]
"""The basis at some rows of the inputs that it comes with, in the shape (rows, J)."""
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
    """Only the state between blocks of points is kept, and a question runs its own block again. All is exact.

    Nothing is worked out until it is needed: a forecast never runs backwards.
    """

    def __init__(
        self,
        x: Vector,
        y: Vector,
        noise: Vector,
        columns: Columns,
        variances: Vector,
        rates: Vector,
        shears: Indices = NO_SHEARS,
        basis: Hashable = None,
    ) -> None:
        """`x` is sorted. A `basis` stands for the `columns`, if they depend on nothing else but the input."""
        self._x, self._y, self._noise = x, y, noise
        self._columns, self._variances, self._rates, self._shears = columns, variances, rates, shears
        # The last block is empty, so that a forecast costs nothing for the points before it.
        self._edges = [*range(0, len(x), BLOCK), len(x), len(x)]
        self._nothing = np.zeros((len(rates) + 1, len(rates)))
        self._before, self._basis = {0: self._nothing}, basis
        self.nbytes = 2 * len(self._edges) * self._nothing.nbytes + 7 * x.nbytes

    @property
    def residuals(self) -> Residuals:
        return self._backwards[1]

    def one_step_errors(self) -> tuple[Vector, Vector]:
        """Return each point's error and its precision. It takes one pass, whose last state is kept for a forecast."""
        found = []
        for block in range(len(self._edges) - 2):
            found.append(self._filter(block)[-1][2:])
            if self._memory:
                self._memory.keep(block + 1, self._before[block + 1])
        errors, precisions = np.hstack(found)
        return errors, precisions

    def last_innovations(self) -> Vector:
        """Of the last block of points, and of the one before if that is short."""
        last = len(self._edges) - 3
        blocks = range(last - (last > 0 and len(self._x) - self._edges[last] < BLOCK // 2), last + 1)
        return np.concatenate([one[2] * np.sqrt(one[3]) for *_, one in map(self._filter, blocks)])

    def predict(self, x: Vector, columns: Columns) -> tuple[Vector, Vector]:
        """The mean and variance of the noise-free value."""
        mean, variance = np.empty((2, len(x)))
        for block, rows in self._locate(x):
            run = self._run(block, x[rows], columns(rows))
            basis, spreads, asked = run.basis[run.asked], run.filtered[1][run.asked], run.asked
            mean[rows] = np.einsum("ij,ij->i", spreads, run.smoothed[0][asked]) - run.filtered[2][asked]
            variance[rows] = np.einsum("ij,ij->i", spreads, basis - run.smoothed[1][asked])
        return mean, np.maximum(variance, 0.0)

    def coefficients(self, x: Vector, columns: Columns) -> Matrix:
        """Their means, of shape (m, J): a + P r (Durbin and Koopman, equation 4.39). No shears."""
        means = np.empty((len(x), len(self._rates)))
        for block, rows in self._locate(x):
            run = self._run(block, x[rows], columns(rows))
            scores, explained = run.smoothed[0], self._state_before(block)[:-1].copy()
            moved = self._variances * scores - explained_along(scores, run.filtered, run.moves, explained)
            means[rows] = (run.filtered[0] + moved)[run.asked]
        return means

    def covariance(self, x: Vector, columns: Columns) -> Matrix:
        """(m, m), of the noise-free values (Durbin and Koopman, section 4.7)."""
        located, size, shears = dict(self._locate(x)), len(self._rates), self._shears.tolist()
        upper, carried, seen = np.zeros((len(x), len(x))), np.empty((len(x), size)), 0
        for block in range(min(located), max(located) + 1):
            run = self._run(block, x[located[block]], columns(located[block])) if block in located else self._run(block)
            (_, spreads, _, precisions), asked = run.filtered, set(run.asked.tolist())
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
        """The blocks in order, each with the rows of `x` that lie before its last point, in order."""
        order, lasts = np.argsort(x, kind="stable"), self._x[np.array(self._edges[1:-1], np.int64) - 1]
        for block, rows in enumerate(np.split(order, np.searchsorted(x[order], lasts))):
            if len(rows):
                yield block, rows

    @cached_property
    def _backwards(self) -> tuple[dict[int, Matrix], Residuals]:
        """The state after each block."""
        last = len(self._edges) - 3
        after, residuals = {last: self._nothing}, []
        for block in range(last, -1, -1):
            basis, _, moves, filtered = self._filter(block)
            after[block - 1] = after[block].copy()
            residuals.append(Residuals.of(filtered, run_smoother(basis, filtered, moves, after[block - 1])))
        return after, Residuals.joined(residuals[::-1])

    def _state_before(self, block: int) -> Matrix:
        if block in self._before:
            return self._before[block]
        memory = self._memory
        for earlier in range(max(known for known in list(self._before) if known <= block), block):
            self._filter(earlier)
            if memory:
                memory.keep(earlier + 1, self._before[earlier + 1])
        return self._before[block]

    @cached_property
    def _memory(self) -> Memory | None:
        if self._basis is None or len(self._x) < BLOCK:
            return None
        model = self._basis, self._variances.tobytes(), self._rates.tobytes()
        memory = Memory(model, (self._x, self._y, self._noise), BLOCK)
        self._before |= memory.latest()
        return memory

    def _run(self, block: int, questions: Vector = _NO_QUESTIONS, asked_basis: Matrix | None = None) -> _Pass:
        after = self._backwards[0][block] if block < len(self._edges) - 3 else self._nothing
        basis, asked, moves, filtered = self._filter(block, questions, asked_basis)
        return _Pass(basis, asked, moves, filtered, run_smoother(basis, filtered, moves, after.copy()))

    def _filter(
        self, block: int, questions: Vector = _NO_QUESTIONS, asked_basis: Matrix | None = None
    ) -> tuple[Matrix, Indices, Moves, Filtered]:
        checkpoint()
        first, end = self._edges[block : block + 2]
        asked = self._x[first:end].searchsorted(questions) + np.arange(len(questions))
        own = np.ones(end - first + len(asked), bool)
        own[asked] = False
        x, y, noise = np.empty(len(own)), np.zeros(len(own)), np.full(len(own), np.inf)
        x[asked], x[own], y[own], noise[own] = questions, self._x[first:end], self._y[first:end], self._noise[first:end]
        basis = np.empty((len(own), len(self._rates)))
        if asked_basis is not None:
            basis[asked] = asked_basis
        if first < end:
            basis[own] = self._columns(np.arange(first, end))
        gaps, hops = gaps_between(
            x, self._x[first - 1] if first else None, self._x[end] if end < len(self._x) else None
        )
        moves = move_table(gaps, self._rates, self._shears), hops, self._shears
        carried = self._state_before(block).copy()
        filtered = run_filter(basis, y, noise, self._variances, moves, carried)
        if not len(asked):  # Or the last bits of later answers would depend on what was asked first.
            self._before[block + 1] = carried
        return basis, asked, moves, filtered
