"""Small subsets of a long series that stand in for the whole of it, near some place."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector


@dataclass(frozen=True, eq=False)
class Box:
    lower: Vector
    upper: Vector

    @classmethod
    def of(cls, x: Matrix) -> "Box":
        return cls(x.min(axis=0), x.max(axis=0))


class Neighbours:
    """Finds rows of `x`, which is sorted by its first column."""

    def __init__(self, x: Matrix) -> None:
        self._x = x

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._x, balanced_tree=False)

    def nearest(self, query: Matrix, count: int = 1) -> Indices:
        """Return the rows that are among the `count` nearest to some query, in ascending order."""
        if not len(query) or not len(self._x):
            return np.empty(0, np.int64)
        return np.unique(self._tree.query(query, min(count, len(self._x)))[1]).astype(np.int64)

    def around(self, box: Box, inside: int, outside: int) -> Indices:
        """Return up to `inside` rows in the box, and `outside` rows beyond it: the nearest, then ever sparser ones.

        Each side of the box has its share, so that both edges of a gap are seen however wide it is.
        """
        within, *sides = self._by_side(box)
        sides = [side for side in sides if len(side)]
        chosen = [_take(within, evenly(len(within), inside))]
        chosen += [_take(side, _ever_sparser(len(side), max(2, outside // len(sides)))) for side in sides]
        return np.sort(np.concatenate(chosen))

    def _by_side(self, box: Box) -> list[Indices | range]:
        """Return the rows in the box, and then those beyond each of its faces, nearest first."""
        x = self._x
        if x.shape[1] == 1:
            first = x[:, 0].searchsorted(box.lower[0])
            last = x[:, 0].searchsorted(box.upper[0], side="right")
            return [range(first, last), range(first - 1, -1, -1), range(last, len(x))]
        excess = np.maximum(np.vstack([box.lower[:, None] - self._columns, self._columns - box.upper[:, None]]), 0)
        distance = np.einsum("ij,ij->j", excess, excess)
        side = np.where(distance > 0, excess.argmax(axis=0), -1)
        within, *sides = (np.flatnonzero(side == face) for face in range(-1, len(excess)))
        return [within, *(rows[_stable_order(distance[rows])] for rows in sides)]

    @cached_property
    def _columns(self) -> Matrix:
        return np.ascontiguousarray(self._x.T)


def _stable_order(values: Vector) -> Indices:
    """Return a stable argsort. The default sort is several times faster, and is the same if there are no ties."""
    order = np.argsort(values)
    return order if np.diff(values[order]).all() else np.argsort(values, kind="stable")


def evenly(size: int, most: int) -> Indices:
    """Return up to `most` indices, spread evenly over `range(size)`."""
    return np.arange(size) if size <= most else (2 * np.arange(most) + 1) * size // (2 * most)


def _ever_sparser(size: int, most: int) -> Indices:
    if size <= most:
        return np.arange(size)
    near = most // 2
    skipped = np.concatenate([np.zeros(near), np.geomspace(1, size - most + 1, most - near) - 1])
    return np.arange(most) + skipped.astype(np.int64)


def _take(rows: Indices | range, places: Indices) -> Indices:
    return rows.start + rows.step * places if isinstance(rows, range) else rows[places]


def halve(x: Matrix, rows: Indices) -> tuple[int, Indices, Indices]:
    """Return the widest dimension of those rows, and the lower and upper half of them along it."""
    inputs = x[rows]
    dimension = int(np.ptp(inputs, axis=0).argmax())
    ordered = rows[np.argsort(inputs[:, dimension], kind="stable")]
    return dimension, ordered[: len(rows) // 2], ordered[len(rows) // 2 :]


def clusters(x: Matrix, size: int, rows: Indices | None = None) -> Iterator[Indices]:
    """Yield compact groups of at most `size` rows, which together hold each row once."""
    rows = np.arange(len(x)) if rows is None else rows
    if len(rows) <= size or x.shape[1] == 1:
        yield from np.array_split(rows, -(-len(rows) // size)) if len(rows) else ()
    else:
        for half in halve(x, rows)[1:]:
            yield from clusters(x, size, half)
