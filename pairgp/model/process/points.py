"""Standardised observations of one output or a pair, as the solvers take them."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.basis import Basis

FEWEST_TO_FIT = 3  # Fewer points say nothing of a scale, a length and a noise.


@dataclass(frozen=True, eq=False)
class Points:
    """Readings with inputs `x` of shape (n, D). `y` and `known_noise`, which is a variance, have shape (n,).

    The first `split` points are the first output's, and the rest are the second's.
    """

    x: Matrix
    y: Vector
    known_noise: Vector
    split: int
    exact: tuple[bool, bool] = (False, False)
    """Whether each output has no noise."""

    def __len__(self) -> int:
        return len(self.y)

    @property
    def second(self) -> Indices:
        """Each point's output: 0 for the first, and 1 for the second."""
        return (np.arange(len(self)) >= self.split).astype(np.int64)

    def take(self, rows: Indices) -> "Points":
        """Return the points at `rows`, which must be in ascending order."""
        return Points(
            self.x[rows], self.y[rows], self.known_noise[rows], int(np.searchsorted(rows, self.split)), self.exact
        )

    def only(self, output: int) -> "Points":
        """Return one output's points, which keep their side of the pair."""
        rows = slice(self.split, None) if output else slice(self.split)
        return Points(self.x[rows], self.y[rows], self.known_noise[rows], 0 if output else self.split, self.exact)

    def paired_with(self, second: "Points") -> "Points":
        return Points(
            np.concatenate([self.x, second.x]),
            np.concatenate([self.y, second.y]),
            np.concatenate([self.known_noise, second.known_noise]),
            len(self),
            (self.exact[0], second.exact[0]),
        )


@dataclass(frozen=True, eq=False)
class Block:
    """Points that are factorised together. A `basis` adds covariances, each with a scale to fit."""

    points: Points
    weight: float = 1.0
    basis: Basis | None = None
