"""Kernel profiles k(s), and their slopes, over flat arrays of point pairs (Rasmussen and Williams, section 4.2)."""

import math

import numpy as np

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.jit import compiled

GAUSSIAN, MATERN12, MATERN32, MATERN52, COINCIDENT, LINEAR = range(6)
KERNEL_CODES = {"gaussian": GAUSSIAN, "matern12": MATERN12, "matern32": MATERN32, "matern52": MATERN52}

_TAYLOR = tuple(1 / math.factorial(order) for order in range(12, -1, -1))
_NEGLIGIBLE = 60.0  # exp(-x) is 0 beyond it. Smaller values would turn into denormals in LAPACK, which are slow.


@compiled
def decay(x: float) -> float:
    """Return exp(-x) for x ≥ 0. Unlike the C library's, this one vectorises."""
    bounded = min(x, _NEGLIGIBLE)
    halvings = np.int32(bounded * (1 / math.log(2)) + 0.5)
    rest = float(halvings) * math.log(2) - bounded
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    power_of_two = np.int64((1023 - np.int64(halvings)) << 52).view(np.float64)
    return series * float(power_of_two) if x < _NEGLIGIBLE else 0.0


@compiled
def profile(kind: int, weights: Vector, geometry: Matrix, start: int, value: Vector, slope: Vector) -> None:
    """Fill in k(s) and dk/ds, where s = weights · geometry, for the point pairs from `start` on."""
    count = len(value)
    for i in range(count):
        slope[i] = 0.0
    for row in range(len(weights)):
        weight, distances = weights[row], geometry[row, start : start + count]
        if weight != 0.0:
            for i in range(count):
                slope[i] += weight * distances[i]
    if kind == GAUSSIAN:
        for i in range(count):
            k = decay(0.5 * slope[i])
            value[i], slope[i] = k, -0.5 * k
    elif kind == MATERN12:
        for i in range(count):
            r = math.sqrt(slope[i])
            k = decay(r)
            value[i], slope[i] = k, -0.5 * k / max(r, 1e-100)
    elif kind == MATERN32:
        for i in range(count):
            r = math.sqrt(3.0 * slope[i])
            k = decay(r)
            value[i], slope[i] = (1.0 + r) * k, -1.5 * k
    elif kind == MATERN52:
        for i in range(count):
            r = math.sqrt(5.0 * slope[i])
            k = decay(r)
            value[i], slope[i] = (1.0 + r + r * r / 3.0) * k, -5.0 / 6.0 * (1.0 + r) * k
    elif kind == COINCIDENT:
        for i in range(count):
            value[i], slope[i] = 1.0 if slope[i] == 0.0 else 0.0, 0.0
    else:
        for i in range(count):
            value[i], slope[i] = slope[i], 1.0
