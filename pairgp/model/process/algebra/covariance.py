"""Covariances between any two sets of points, for conditioning and prediction."""

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.jit import compiled
from pairgp.model.process.terms.geometry import DOT_ROW, EXTRA_ROWS, fill_geometry
from pairgp.model.process.terms.profiles import LINEAR, profile
from pairgp.model.process.terms.term import AMPLITUDE, WEIGHTS

PAIRS_AT_ONCE = 1024  # Keeps the working arrays in the fastest cache.


@compiled
def cross_covariance(
    profiles: Indices, tables: Matrix, frequency: float, x: Matrix, split: int, query: Matrix, output: int
) -> Matrix:
    """Return the (n, m) covariance of a pair's points `x` with `output` at `query`, less the nuggets."""
    columns = len(query)
    rows_at_once = max(1, PAIRS_AT_ONCE // max(1, len(query)))
    result = np.zeros(len(x) * columns)
    geometry = np.empty((x.shape[1] + EXTRA_ROWS, rows_at_once * columns))
    value, slope = np.empty(rows_at_once * columns), np.empty(rows_at_once * columns)
    first = zero = columns * 0  # Not a literal, for which numba would compile each callee once more.
    while first < len(x):
        last = min(first + rows_at_once, split if first < split else len(x))
        part = output + int(first >= split)
        count = fill_geometry(x[first:last], query, zero != 0, frequency, geometry, zero)
        total = result[first * columns : last * columns]
        for term in range(len(tables)):
            amplitude = tables[term, part, AMPLITUDE]
            if amplitude != 0.0:
                weights = tables[term, part, WEIGHTS:]
                profile(profiles[term], weights, geometry, zero, value[:count], slope[:count])
                for i in range(count):
                    total[i] += amplitude * value[i]
        first = last
    return result.reshape(len(x), columns)


@compiled
def remaining_variance(profiles: Indices, tables: Matrix, query: Matrix, output: int, whitened: Matrix) -> Vector:
    """Return the prior variance at each query, less the squares of its column of `whitened`."""
    stationary = slope = 0.0
    for term in range(len(tables)):
        if profiles[term] == LINEAR:
            slope += tables[term, 2 * output, AMPLITUDE] * tables[term, 2 * output, WEIGHTS + query.shape[1] + DOT_ROW]
        else:
            stationary += tables[term, 2 * output, AMPLITUDE]
    variance = np.empty(len(query))
    for j in range(len(query)):
        variance[j] = stationary
        for d in range(query.shape[1]):
            variance[j] += slope * query[j, d] ** 2
    for i in range(len(whitened)):
        row = whitened[i]
        for j in range(len(query)):
            variance[j] -= row[j] * row[j]
    return variance


@compiled
def readings_at(x: Matrix, y: Vector, query: Matrix) -> Vector:
    """Return the mean of `y` over the rows of `x` that equal each query, or NaN. The rows are in lexical order."""
    readings = np.empty(len(query))
    for j in range(len(query)):
        low, high = 0, len(x)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if _compare(x[middle], query[j]) < 0 else (low, middle)
        total, end = 0.0, low
        while end < len(x) and _compare(x[end], query[j]) == 0:
            total, end = total + y[end], end + 1
        readings[j] = total / (end - low) if end > low else np.nan
    return readings


@compiled
def _compare(left: Vector, right: Vector) -> float:
    for d in range(len(left)):
        if left[d] != right[d]:
            return float(left[d] - right[d])
    return 0.0
