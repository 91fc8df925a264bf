"""What the terms need to know of two points.

A pair of points has a *geometry*: its squared distance in each of the D input dimensions, the dot product of its
inputs, and the squared chord between its phases in the season. These are the rows of a (D + 2, pairs) array.
"""

import math

import numpy as np

from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.process.jit import compiled

DOT_ROW, CHORD_ROW, EXTRA_ROWS = 0, 1, 2  # Counted from the end of the D distance rows.


@compiled
def fill_geometry(left: Matrix, right: Matrix, triangle: bool, frequency: float, geometry: Matrix, start: int) -> int:
    """Write the geometry of left × right, row by row, from `start`; with `triangle`, only j ≥ i. Return the end."""
    dimensions = left.shape[1]
    columns = len(right)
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
