"""The exact solver: one block, and one region."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.model.process.points import Block, Points


class Everywhere:
    def __init__(self, points: Mapping[str, Points], target: str) -> None:
        self._points, self._target = points, target

    def locate(self, x: Matrix) -> Iterator[tuple[Hashable, Indices]]:
        yield (), np.arange(len(x))

    def covering(self, x: Matrix) -> Hashable:
        return ()

    def target_rows(self, region: Hashable) -> Indices:
        return np.arange(len(self._points[self._target]))

    def points(self, region: Hashable) -> Callable[[str], Points]:
        return self._points.__getitem__


class Dense:
    name, exact = "dense", True

    def blocks(self, points: Points, features: int = 0) -> list[Block]:
        return [Block(points)]

    def regions(self, points: Mapping[str, Points], target: str, guides: Sequence[str]) -> Everywhere:
        return Everywhere(points, target)
