"""Predictions from long series: the input space is cut into tiles, each conditioned exactly on the points around it.

The tiles depend on the data alone, so a point gets the same answer whatever else is asked.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache
from typing import cast

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.model.process.points import Points
from pairgp.model.process.solvers.neighbours import Box, Neighbours, halve

POINTS_IN_TILE = 64  # Per output.
POINTS_AROUND_TILE = 96  # For the target. A source gets half as many.

Tile = tuple[bool, ...]  # The turns from the whole space down to the tile; true is the upper half.


class Regions:
    """Parts of the input space, each predicted from its own points. An exact solver has just one, which holds all."""

    def __init__(self, points: Mapping[str, Points], target: str) -> None:
        self._points, self._target = points, target

    def locate(self, x: Matrix) -> Iterator[tuple[Hashable, Indices]]:
        """Yield each region that holds rows of `x`, with those rows."""
        yield (), np.arange(len(x))

    def covering(self, x: Matrix) -> Hashable:
        """Return one region for all of `x`."""
        return ()

    def target_rows(self, region: Hashable) -> Indices:
        """Return the target's points that the region is conditioned on."""
        return np.arange(len(self._points[self._target]))

    def points(self, region: Hashable) -> Callable[[str], Points]:
        """Return each output's points that the region is conditioned on."""
        return self._points.__getitem__


class Tiling(Regions):
    def __init__(self, points: Mapping[str, Points], target: str, guides: Sequence[str]) -> None:
        """Halve the space until no tile has over `POINTS_IN_TILE` points of a guide, unless they share one input."""
        super().__init__(points, target)
        self._neighbours = {name: Neighbours(output.x) for name, output in points.items()}
        x = np.concatenate([points[name].x for name in guides])
        owner = np.repeat(np.arange(len(guides)), [len(points[name]) for name in guides])
        self._cuts: dict[Tile, tuple[int, float]] = {}
        self._boxes: dict[Tile, Box] = {}
        pending: list[tuple[Tile, Indices, Box]] = [((), np.arange(len(x)), Box.of(x))]
        while pending:
            tile, rows, box = pending.pop()
            if np.bincount(owner[rows]).max() <= POINTS_IN_TILE or not np.ptp(x[rows], axis=0).any():
                self._boxes[tile] = box
                continue
            dimension, _, upper = halve(x, rows)
            values = x[rows, dimension]
            cut = max(x[upper[0], dimension], values[values > values.min()].min())
            self._cuts[tile] = (dimension, float(cut))
            along = np.arange(x.shape[1]) == dimension
            below = Box(box.lower, np.where(along, np.nextafter(cut, -np.inf), box.upper))
            pending.append(((*tile, False), rows[values < cut], below))
            pending.append(((*tile, True), rows[values >= cut], Box(np.where(along, cut, box.lower), box.upper)))

    def locate(self, x: Matrix) -> Iterator[tuple[Box, Indices]]:
        pending: list[tuple[Tile, Indices]] = [((), np.arange(len(x)))]
        while pending:
            tile, rows = pending.pop()
            if len(rows) and tile in self._boxes:
                yield self._boxes[tile], rows
            elif len(rows):
                dimension, cut = self._cuts[tile]
                upper = x[rows, dimension] >= cut
                pending += [((*tile, False), rows[~upper]), ((*tile, True), rows[upper])]

    def covering(self, x: Matrix) -> Box:
        return Box.of(x)

    def target_rows(self, region: Hashable) -> Indices:
        return self._neighbours[self._target].around(cast(Box, region), POINTS_IN_TILE, POINTS_AROUND_TILE)

    def points(self, region: Hashable) -> Callable[[str], Points]:
        """Give a source also its points nearest to the target's, because those show how the two are related."""
        box = cast(Box, region)
        target_points = self._points[self._target].take(self.target_rows(region))

        @cache
        def points_of(name: str) -> Points:
            if name == self._target:
                return target_points
            neighbours = self._neighbours[name]
            return self._points[name].take(
                np.union1d(
                    neighbours.around(box, POINTS_IN_TILE, POINTS_AROUND_TILE // 2), neighbours.nearest(target_points.x)
                )
            )

        return points_of
