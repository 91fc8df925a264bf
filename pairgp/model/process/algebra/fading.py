"""A first-order recursive filter. SciPy's would add a third to the time that a process takes to start."""

import numpy as np

from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.process.jit import compiled


def fading_sums(values: Matrix, kept: float) -> Matrix:
    """Return s[i] = values[i] + kept * s[i − 1], along the first axis."""
    sums = np.array(values, np.float64, order="C")
    _accumulate(sums if sums.ndim == 2 else sums.reshape(-1, 1), float(kept))
    return sums


@compiled
def _accumulate(rows: Matrix, kept: float) -> None:
    for row in range(1, len(rows)):
        for column in range(rows.shape[1]):
            rows[row, column] += kept * rows[row - 1, column]
