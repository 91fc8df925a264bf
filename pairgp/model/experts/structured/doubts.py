"""Readings far from what all the others imply are trusted less: each gets noise of its own."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.arrays import Vector
from pairgp.model.process.markov.misses import Misses
from pairgp.model.scales.scale import Scale
from pairgp.model.series import Series

REACH = 3.0  # Deviations. Within it a reading is trusted in full.
NARROWEST = 0.75  # Glitches inflate the fitted noise, so the median miss may shrink it, by this factor at most.
MEDIAN_MISS = 0.6745  # Of a standard normal.


@dataclass(frozen=True)
class Doubts:
    """A reading's own noise is `shares` of its squared distance from `expected`, which holds on any scale."""

    x: tuple[float, ...] = ()
    y: tuple[float, ...] = ()
    expected: tuple[float, ...] = ()
    shares: tuple[float, ...] = ()

    def noise(self, series: Series, scale: Scale) -> Vector:
        """A variance for each point of a series that is in order. A reading that was corrected since has none."""
        noise, x = np.zeros(len(series)), series.x[:, 0]
        if not self.x:
            return noise
        sizes = np.square(scale.apply(np.array(self.y)) - scale.apply(np.array(self.expected))) * self.shares
        ends = zip(np.searchsorted(x, self.x), np.searchsorted(x, self.x, "right"), strict=True)
        for (first, end), y, size in zip(ends, self.y, sizes, strict=True):
            noise[first:end][series.y[first:end] == y] = size
        return noise

    def revised(self, series: Series, scale: Scale, found: Misses) -> "Doubts":
        """Halfway to what the leave-one-out misses ask, so that a glitch stops accusing its neighbours."""
        before = self.noise(series, scale)
        misses, usual = left_out_misses(found, before)
        usual = usual * np.clip(np.median(np.abs(misses) / np.sqrt(usual)) / MEDIAN_MISS, NARROWEST, 1.0) ** 2
        asked = np.maximum(misses**2 - REACH**2 * usual, 0.0)
        noise = np.where(asked > before, (before + asked) / 2, asked)
        expected = np.maximum(scale.restore(scale.apply(series.y) - misses), series.y.min())
        rows = np.flatnonzero(noise)
        columns = series.x[rows, 0], series.y[rows], expected[rows], noise[rows] / misses[rows] ** 2
        return Doubts(*(tuple(column.tolist()) for column in columns))


def left_out_misses(misses: Misses, doubt: Vector) -> tuple[Vector, Vector]:
    """Each reading less what the others imply, and the variance that this would have without its `doubt`."""
    return misses.left_out, np.maximum(1 / misses.diagonal - doubt, 1e-12 + 1e-9 * doubt)
