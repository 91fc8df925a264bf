"""Between the user's units and the standardised ones that the model works in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.points import Points
from pairgp.model.series import Series

GRID = 2.0**36
FARTHEST = 1e6  # Standard deviations. Beyond it nothing changes, and squares could overflow.
SMALLEST_DEVIATION = 1e-100


def _snap(values: Vector) -> Vector:
    """Round away the last bits, so that a change of units gives the optimiser the very same numbers."""
    return np.rint(np.minimum(np.maximum(values, -FARTHEST), FARTHEST) * GRID) / GRID


@dataclass(frozen=True)
class InputScale:
    """The lowest input is taken off before the mean, because that subtraction is exact for large offsets."""

    lowest: tuple[float, ...]
    highest: tuple[float, ...]
    mean_above_lowest: tuple[float, ...]
    deviation: tuple[float, ...]

    @classmethod
    def of(cls, series: Sequence[Series]) -> "InputScale":
        x = np.concatenate([one.x for one in series])
        lowest, highest = x.min(axis=0), x.max(axis=0)
        x -= lowest
        deviation = x.std(axis=0)
        deviation[deviation < SMALLEST_DEVIATION] = 1.0
        return cls(*(tuple(row.tolist()) for row in (lowest, highest, x.mean(axis=0), deviation)))

    def apply(self, x: Matrix) -> Matrix:
        return np.ascontiguousarray(_snap((x - self.lowest - self.mean_above_lowest) / self.deviation))


@dataclass(frozen=True)
class OutputScale:
    centre: float
    deviation: float

    @classmethod
    def of(cls, y: Vector) -> "OutputScale":
        return cls(float(y.mean()), float(y.std()))

    @property
    def is_flat(self) -> bool:
        return self.deviation <= max(SMALLEST_DEVIATION, 1e-14 * abs(self.centre))


def standardise(series: Series, inputs: InputScale, output: OutputScale) -> Points:
    """Sorted, so that the order in which observations came makes no difference."""
    if len(series) == 0:
        return Points(np.empty((0, len(inputs.lowest))), np.empty(0), np.empty(0), 0)
    series = series.take(np.lexsort((series.y, *series.x.T[::-1])))
    known = np.zeros(len(series)) if series.noise_sd is None else _snap(series.noise_sd / output.deviation) ** 2
    return Points(inputs.apply(series.x), _snap((series.y - output.centre) / output.deviation), known, len(series))
