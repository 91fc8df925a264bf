"""The arrays that the model passes around, and the range that their numbers keep to."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

LARGEST_MAGNITUDE = 1e100  # Variances are squares, and must stay finite.
SMALLEST_DEVIATION = 1e-100
TINY_VARIANCE = 1e-12  # On the standardised scale. It keeps a division finite.
FARTHEST = 1e6  # Standard deviations. Beyond it nothing changes, and squares could overflow.
_GRID = 2.0**36


def snap(standard: Vector) -> Vector:
    """Round away the last bits, so that a change of units gives the optimiser the very same numbers."""
    return np.rint(np.minimum(np.maximum(standard, -FARTHEST), FARTHEST) * _GRID) / _GRID


def quantiles(values: Vector, chances: Sequence[float]) -> Vector:
    """Return the same quantiles as `np.quantile`, in a tenth of its time on a short series."""
    found: Vector = np.interp(np.multiply(chances, len(values) - 1), np.arange(len(values)), np.sort(values))
    return found


def sums_at(places: Indices, values: Vector | None, count: int) -> Vector:
    """Return the sum of the values at each of `count` places. With no values, return how often each place occurs."""
    return np.bincount(places, values, count).astype(np.float64, copy=False)
