"""Kernel profiles, over flat arrays of point pairs.

A pair of points has a *geometry*: its squared distance in each of the D input dimensions, the dot product of its
inputs, and the squared chord between its phases in the season. A covariance term is an amplitude times a profile
of a weighted sum of those rows.
"""

import math

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.compiled.jit import compiled

GAUSSIAN, MATERN12, MATERN32, MATERN52, COINCIDENT, LINEAR = range(6)
KERNEL_CODES = {"gaussian": GAUSSIAN, "matern12": MATERN12, "matern32": MATERN32, "matern52": MATERN52}
DOT_ROW, CHORD_ROW, EXTRA_ROWS = 0, 1, 2  # Counted from the end of the D distance rows.

_TAYLOR = tuple(1 / math.factorial(order) for order in range(12, -1, -1))
_NEGLIGIBLE = 60.0  # Smaller values would turn into denormals in LAPACK, which are very slow.


@compiled
def decay(x: float) -> float:
    """exp(-x) for x ≥ 0. Unlike the C library's, this one vectorises."""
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


@compiled
def fill_geometry(left: Matrix, right: Matrix, triangle: bool, frequency: float, geometry: Matrix, start: int) -> int:
    """Write the geometry of left × right, row by row, from `start`; with `triangle`, only j ≥ i. Return the end."""
    dimensions, columns = left.shape[1], len(right)
    across = np.empty((dimensions + 2, columns))
    for j in range(columns):
        for d in range(dimensions):
            across[d, j] = right[j, d]
        if frequency != 0.0:
            across[dimensions, j] = math.cos(frequency * right[j, 0])
            across[dimensions + 1, j] = math.sin(frequency * right[j, 0])
    for i in range(len(left)):
        first = i if triangle else 0
        count = columns - first
        dots = geometry[dimensions + DOT_ROW, start : start + count]
        for d in range(dimensions):
            here, there, distances = left[i, d], across[d, first:], geometry[d, start : start + count]
            for j in range(count):
                distances[j] = (here - there[j]) ** 2
                dots[j] = here * there[j] + (dots[j] if d else 0.0)
        if frequency != 0.0:
            cosine, sine = math.cos(frequency * left[i, 0]), math.sin(frequency * left[i, 0])
            cosines, sines = across[dimensions, first:], across[dimensions + 1, first:]
            chords = geometry[dimensions + CHORD_ROW, start : start + count]
            for j in range(count):
                chords[j] = (cosine - cosines[j]) ** 2 + (sine - sines[j]) ** 2
        start += count
    return start
