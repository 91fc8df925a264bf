"""The negative log likelihood of dense blocks of points, with its gradient."""

import math

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.algebra.lapack import solve_and_invert
from pairgp.model.process.jit import compiled, either_way
from pairgp.model.process.terms.profiles import profile
from pairgp.model.process.terms.term import AMPLITUDE, NUGGET, WEIGHTS

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@compiled
def dot(left: Vector, right: Vector) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@compiled
def dense_cost(
    profiles: Indices, shapes: Indices, weights: Vector, geometries: Vector, y: Vector, known_noise: Vector,
    memory: Vector, tables: Matrix,
) -> tuple[float, Matrix]:  # fmt: skip
    """Return the blocks' weighted negative log likelihood, and its gradient by the tables. NaN if factorising fails.

    Each block has a shape of (size, split). Their geometries, values and known noise lie end to end.
    """
    by_tables = np.zeros(tables.shape)
    rows = tables.shape[2] - WEIGHTS
    work_rows = 2 * len(tables) + 1
    value, first, offset = 0.0, 0, 0
    for block in range(len(weights)):
        size, split = shapes[block, 0], shapes[block, 1]
        entries, span = size * (size + 1) // 2, slice(first, first + size)
        geometry = geometries[offset : offset + rows * entries].reshape(rows, entries)
        work = memory[: work_rows * entries].reshape(work_rows, entries)
        value += _add_block(
            profiles, tables, geometry, y[span], known_noise[span], split, weights[block], work, by_tables
        )
        first, offset = first + size, offset + rows * entries
    return value, by_tables


@either_way
def _add_block(
    profiles: Indices,
    tables: Matrix,
    geometry: Matrix,
    y: Vector,
    known_noise: Vector,
    split: int,
    weight: float,
    work: Matrix,
    by_tables: Matrix,
) -> float:
    """Return `weight` times the block's negative log likelihood, and add its gradient to `by_tables`.

    The first `split` of the n points are the first output's. `geometry` lists the upper triangle part by part. `work`
    is as wide, and has a row for each term's value, one for its slope, and one more for the entries of a matrix.
    Rasmussen and Williams, equations 5.8 and 5.9.
    """
    n = len(y)
    first_end = split * (split + 1) // 2
    edges = (first_end * 0, first_end, first_end + split * (n - split), n * (n + 1) // 2)
    _sum_terms(profiles, tables, geometry, edges, work)
    matrix = np.empty((n, n))
    solution = np.empty(n)
    _unpack(work[-1], split, matrix)
    for i in range(n):
        matrix[i, i] += known_noise[i]
        for term in range(len(tables)):
            matrix[i, i] += tables[term, 2 * int(i >= split), NUGGET]
        solution[i] = y[i]
    half_log_determinant = solve_and_invert(matrix, solution)
    if not half_log_determinant < np.inf:
        return np.nan
    _pack_residual(matrix, solution, split, weight, work[-1], by_tables)
    _add_gradient(tables, geometry, edges, work, by_tables)
    return weight * (half_log_determinant + 0.5 * dot(y, solution) + n * HALF_LOG_TWO_PI)


@either_way
def _sum_terms(profiles: Indices, tables: Matrix, geometry: Matrix, edges: tuple[int, ...], work: Matrix) -> None:
    for part in range(3):
        start, stop = edges[part], edges[part + 1]
        total = work[-1, start:stop]
        for i in range(stop - start):
            total[i] = 0.0
        for term in range(len(tables)):
            amplitude = tables[term, part, AMPLITUDE]
            if amplitude != 0.0:
                value, slope = work[2 * term, start:stop], work[2 * term + 1, start:stop]
                profile(profiles[term], tables[term, part, WEIGHTS:], geometry, start, value, slope)
                for i in range(stop - start):
                    total[i] += amplitude * value[i]


@either_way
def _unpack(entries: Vector, split: int, matrix: Matrix) -> None:
    """Copy the parts' list of entries to the matrix's upper triangle."""
    n = len(matrix)
    at = 0
    for part in range(3):
        for i in range(split if part == 2 else 0, n if part == 2 else split):
            row, packed = matrix[i, (split if part == 1 else i) : (n if part else split)], entries[at:]
            for j in range(len(row)):
                row[j] = packed[j]
            at += len(row)


@either_way
def _pack_residual(
    inverse: Matrix, solution: Vector, split: int, weight: float, entries: Vector, by_tables: Matrix
) -> None:
    """List the gradient by the covariance, ½(C⁻¹ − ψψᵀ) with ψ = C⁻¹y, and add its diagonal to the nuggets'.

    An entry above the diagonal also stands for its mirror image.
    """
    n = len(inverse)
    at = 0
    for part in range(3):
        trace = 0.0
        for i in range(split if part == 2 else 0, n if part == 2 else split):
            first, last = (split if part == 1 else i), (n if part else split)
            row, others, packed, psi_i = inverse[i, first:last], solution[first:last], entries[at:], solution[i]
            for j in range(len(row)):
                packed[j] = weight * (row[j] - psi_i * others[j])
            if part != 1:
                packed[0] *= 0.5
                trace += packed[0]
            at += len(row)
        for term in range(len(by_tables)):
            by_tables[term, part, NUGGET] += trace


@either_way
def _add_gradient(tables: Matrix, geometry: Matrix, edges: tuple[int, ...], work: Matrix, by_tables: Matrix) -> None:
    for part in range(3):
        start, stop = edges[part], edges[part + 1]
        residual = work[-1, start:stop]
        for term in range(len(tables)):
            amplitude, slope = tables[term, part, AMPLITUDE], work[2 * term + 1, start:stop]
            if amplitude != 0.0:
                by_tables[term, part, AMPLITUDE] += dot(residual, work[2 * term, start:stop])
                for row in range(len(geometry)):
                    if tables[term, part, WEIGHTS + row] != 0.0:
                        distances, by_weight = geometry[row, start:stop], 0.0
                        for i in range(stop - start):
                            by_weight += residual[i] * slope[i] * distances[i]
                        by_tables[term, part, WEIGHTS + row] += amplitude * by_weight
