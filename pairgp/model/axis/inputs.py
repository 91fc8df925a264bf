"""Inputs as the processes take them: centred, and in units of their deviation over all the outputs of a fit."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, snap


@dataclass(frozen=True)
class InputScale:
    """The standardisation of the inputs, with one entry per dimension.

    The lowest input is taken off before the mean, since that is exact for large offsets.
    """

    lowest: tuple[float, ...]
    highest: tuple[float, ...]
    mean_above_lowest: tuple[float, ...]
    deviation: tuple[float, ...]
    categories: dict[int, tuple[float, ...]] = field(default_factory=dict)
    """The codes of each categorical input, by its index. Each code takes a column, so none lies between others."""

    @classmethod
    def of(cls, x: Matrix, texts: Collection[float] = ()) -> "InputScale":
        """Measure inputs of shape (n, D). An input is a category if it holds any of the codes in `texts`."""
        places = np.flatnonzero(np.isin(x, list(texts)).any(axis=0)).tolist() if texts else []
        lowest, highest = x.min(axis=0), x.max(axis=0)
        above = x - lowest
        deviation = above.std(axis=0)
        deviation[deviation < SMALLEST_DEVIATION] = 1.0
        low, high, mean, spread = (tuple(row.tolist()) for row in (lowest, highest, above.mean(axis=0), deviation))
        return cls(low, high, mean, spread, {place: tuple(np.unique(x[:, place]).tolist()) for place in places})

    @property
    def width(self) -> int:
        """The number of columns that `apply` gives."""
        return len(self.lowest) + sum(len(codes) - 1 for codes in self.categories.values())

    def apply(self, x: Matrix) -> Matrix:
        """Return standardised inputs of shape (m, width), with the categories one-hot in the last columns."""
        standard = snap((x - self.lowest - self.mean_above_lowest) / self.deviation)
        if self.categories:
            flags = (np.equal(x[:, [place]], codes) for place, codes in self.categories.items())
            standard = np.hstack([np.delete(standard, list(self.categories), axis=1), *flags])
        return np.ascontiguousarray(standard)
