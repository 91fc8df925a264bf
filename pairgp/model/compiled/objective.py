"""What a fit minimises: a weighted sum of blocks' negative log likelihoods, the priors' costs and the penalty."""

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.compiled import terms as at
from pairgp.model.compiled.coordinates import pull_back, set_parameters
from pairgp.model.compiled.jit import compiled
from pairgp.model.compiled.likelihood import add_block
from pairgp.model.compiled.penalties import penalise

# Kinds of term, input dimensions, (size, split) of each block, their weights, geometries, values and known noise,
# working memory, and the terms.
Packed = tuple[Indices, int, Indices, Vector, Vector, Vector, Vector, Vector, Matrix]
# The blocks, the coordinates' table, each parameter's coordinate, the parameter vector and the penalty.
Problem = tuple[Packed, Matrix, Indices, Vector, Vector]


@compiled
def likelihood_cost(packed: Packed, p: Vector, gradient: Vector) -> float:
    """The negative log likelihood at `p`, whose gradient is written. NaN if a factorisation fails."""
    kinds, dimensions, shapes, weights, geometries, y, known_noise, memory, terms = packed
    at.fill_terms(p, dimensions, terms)
    noise, by_noise, by_term = np.empty(2), np.zeros(2), np.zeros(terms.shape)
    for output in range(2):
        noise[output] = at.independent_noise(p, output)
    rows, work_rows = terms.shape[2] - 1, 2 * len(kinds) + 1
    value, first, offset = 0.0, 0, 0
    for block in range(len(weights)):
        size, split = shapes[block, 0], shapes[block, 1]
        entries = size * (size + 1) // 2
        geometry = geometries[offset : offset + rows * entries].reshape(rows, entries)
        work = memory[: work_rows * entries].reshape(work_rows, entries)
        value += add_block(
            kinds, terms, noise, geometry, y[first : first + size], known_noise[first : first + size], split,
            weights[block], work, by_term, by_noise,
        )  # fmt: skip
        first, offset = first + size, offset + rows * entries
    at.chain_terms(p, dimensions, terms, by_term, by_noise, gradient)
    return value


@compiled
def penalised_cost(problem: Problem, theta: Vector) -> tuple[float, Vector]:
    """The objective and its gradient at the optimiser's coordinates. It rewrites the problem's parameter vector."""
    packed, table, coordinate_of, p, penalty = problem
    set_parameters(theta, table, coordinate_of, p)
    by_p, gradient = np.empty(len(p)), np.empty(len(theta))
    value = likelihood_cost(packed, p, by_p)
    link = at.SHARED_SCALE if p[at.SHARED_SCALE] else at.PRIVATE + at.CORRELATION
    cost, slope = penalise(penalty, abs(p[link]))
    by_p[link] += slope if p[link] > 0 else -slope
    return value + cost + pull_back(theta, table, coordinate_of, p, by_p, gradient), gradient
