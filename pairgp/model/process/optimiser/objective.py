"""What a fit minimises: a weighted sum of blocks' negative log likelihoods, the priors' costs and the penalty."""

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.process.algebra.block import add_block
from pairgp.model.process.jit import compiled
from pairgp.model.process.optimiser.coordinates import pull_back, set_parameters
from pairgp.model.process.optimiser.penalties import penalise
from pairgp.model.process.terms import chain_tables, fill_tables
from pairgp.model.process.terms.term import WEIGHTS

# The terms' profiles, their edges in the parameter vector and their tables; the input dimensions; each block's
# (size, split) and weight; the blocks' geometries, values and known noise, end to end; and working memory.
Packed = tuple[Indices, Indices, Matrix, int, Indices, Vector, Vector, Vector, Vector, Vector]
# The blocks, the coordinates' table, each parameter's coordinate, the parameter vector, the penalty and its place.
Problem = tuple[Packed, Matrix, Indices, Vector, Vector, int]


@compiled
def likelihood_cost(packed: Packed, p: Vector, gradient: Vector) -> float:
    """The negative log likelihood at `p`, whose gradient is written. NaN if a factorisation fails."""
    profiles, edges, tables, dimensions, shapes, weights, geometries, y, known_noise, memory = packed
    fill_tables(p, edges, dimensions, tables)
    by_tables = np.zeros(tables.shape)
    rows, work_rows = tables.shape[2] - WEIGHTS, 2 * len(tables) + 1
    value, first, offset = 0.0, 0, 0
    for block in range(len(weights)):
        size, split = shapes[block, 0], shapes[block, 1]
        entries, own = size * (size + 1) // 2, slice(first, first + size)
        geometry = geometries[offset : offset + rows * entries].reshape(rows, entries)
        work = memory[: work_rows * entries].reshape(work_rows, entries)
        value += add_block(profiles, tables, geometry, y[own], known_noise[own], split, weights[block], work, by_tables)
        first, offset = first + size, offset + rows * entries
    chain_tables(p, edges, dimensions, tables, by_tables, gradient)
    return value


@compiled
def penalised_cost(problem: Problem, theta: Vector) -> tuple[float, Vector]:
    """The objective and its gradient at the optimiser's coordinates. It rewrites the problem's parameter vector."""
    packed, table, coordinate_of, p, penalty, link = problem
    set_parameters(theta, table, coordinate_of, p)
    by_p, gradient = np.empty(len(p)), np.empty(len(theta))
    value = likelihood_cost(packed, p, by_p)
    cost, slope = penalise(penalty, abs(p[link]))
    by_p[link] += slope if p[link] > 0 else -slope
    return value + cost + pull_back(theta, table, coordinate_of, p, by_p, gradient), gradient
