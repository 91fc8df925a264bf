"""Inputs as the processes take them: centred, and in units of their deviation over all the outputs of a fit."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, snap


@dataclass(frozen=True)
class InputScale:
    """One entry per dimension. The lowest input is taken off before the mean: that is exact for large offsets."""

    lowest: tuple[float, ...]
    highest: tuple[float, ...]
    mean_above_lowest: tuple[float, ...]
    deviation: tuple[float, ...]

    @classmethod
    def of(cls, x: Matrix) -> "InputScale":
        lowest, highest = x.min(axis=0), x.max(axis=0)
        above = x - lowest
        deviation = above.std(axis=0)
        deviation[deviation < SMALLEST_DEVIATION] = 1.0
        return cls(*(tuple(row.tolist()) for row in (lowest, highest, above.mean(axis=0), deviation)))

    def apply(self, x: Matrix) -> Matrix:
        return np.ascontiguousarray(snap((x - self.lowest - self.mean_above_lowest) / self.deviation))
