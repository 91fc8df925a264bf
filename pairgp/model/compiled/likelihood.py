"""The negative log likelihood of one dense block of points, with its gradient."""

import math

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.compiled.jit import compiled
from pairgp.model.compiled.kernels import profile
from pairgp.model.compiled.lapack import solve_and_invert

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@compiled
def dot(left: Vector, right: Vector) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@compiled
def add_block(
    kinds: Indices,
    terms: Matrix,
    noise: Vector,
    geometry: Matrix,
    y: Vector,
    known_noise: Vector,
    split: int,
    weight: float,
    work: Matrix,
    by_term: Matrix,
    by_noise: Vector,
) -> float:
    """Return `weight` times the block's negative log likelihood, and add its gradient to `by_term` and `by_noise`.

    The first `split` points are the first output's. `geometry` lists the upper triangle part by part. `work` has
    two rows for each term and one more, each as long as that list.
    """
    n, rest = len(y), len(y) - split
    first_end = split * (split + 1) // 2
    edges = (0, first_end, first_end + split * rest, n * (n + 1) // 2)
    for part in range(3):
        start, stop = edges[part], edges[part + 1]
        total = work[-1, start:stop]
        for i in range(stop - start):
            total[i] = 0.0
        for term in range(len(kinds)):
            amplitude, value = terms[part, term, 0], work[2 * term, start:stop]
            if amplitude != 0.0:
                profile(kinds[term], terms[part, term, 1:], geometry, start, value, work[2 * term + 1, start:stop])
                for i in range(stop - start):
                    total[i] += amplitude * value[i]

    matrix, solution, at = np.empty((n, n)), np.empty(n), 0
    for part in range(3):
        for i in range(split if part == 2 else 0, n if part == 2 else split):
            row = matrix[i, (split if part == 1 else i) : (n if part else split)]
            packed = work[-1, at:]
            for j in range(len(row)):
                row[j] = packed[j]
            at += len(row)
    for i in range(n):
        matrix[i, i] += known_noise[i] + noise[int(i >= split)]
        solution[i] = y[i]
    half_log_determinant = solve_and_invert(matrix, solution)
    if not half_log_determinant < np.inf:
        return np.nan

    # The gradient is ½⟨C⁻¹ - ψψᵀ, ∂C⟩. An entry above the diagonal also stands for its mirror image.
    at = 0
    for part in range(3):
        for i in range(split if part == 2 else 0, n if part == 2 else split):
            first, last = (split if part == 1 else i), (n if part else split)
            row, others, packed, own = matrix[i, first:last], solution[first:last], work[-1, at:], solution[i]
            for j in range(len(row)):
                packed[j] = weight * (row[j] - own * others[j])
            if part != 1:
                packed[0] *= 0.5
                by_noise[part // 2] += packed[0]
            at += len(row)
    for part in range(3):
        start, stop = edges[part], edges[part + 1]
        residual = work[-1, start:stop]
        for term in range(len(kinds)):
            amplitude, slope = terms[part, term, 0], work[2 * term + 1, start:stop]
            if amplitude != 0.0:
                by_term[part, term, 0] += dot(residual, work[2 * term, start:stop])
                for row_index in range(len(geometry)):
                    if terms[part, term, 1 + row_index] != 0.0:
                        distances, through = geometry[row_index, start:stop], 0.0
                        for i in range(stop - start):
                            through += residual[i] * slope[i] * distances[i]
                        by_term[part, term, 1 + row_index] += amplitude * through
    return weight * (half_log_determinant + 0.5 * dot(y, solution) + n * HALF_LOG_TWO_PI)
