"""The negative log likelihood of blocks of points on one input, with its gradient, in time linear in the points."""

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.algebra.kalman import cost_of, cost_slopes, move_table, run_filter, run_smoother
from pairgp.model.process.jit import compiled

# A state's variance is SHARE * (OVERALL - SHARED) * WEIGHT, and its rate is RATE * √LENGTH. It multiplies the basis
# column COLUMN, and is the term of order POWER in its Matérn polynomial.
COLUMN, OVERALL, SHARED, WEIGHT, LENGTH, POWER = range(6)  # Columns of `places`. The middle four point to entries.
SHARE, RATE = range(2)  # Columns of `factors`.


@compiled
def set_states(places: Indices, factors: Matrix, tables: Matrix) -> tuple[Vector, Indices, Vector, Vector, Indices]:
    """Return the entries that `places` point to, the states in use, their variances and rates, and the shears.

    The entries are those of the terms' tables, and then a zero and a one.
    """
    entries = np.zeros(tables.size + 2)
    used = np.empty(len(places), np.int64)
    count = 0
    for place, entry in enumerate(tables.ravel()):
        entries[place] = entry
    entries[-1] = 1.0
    variances, rates = np.empty(len(places)), np.empty(len(places))
    for state in range(len(places)):
        at = places[state]
        if entries[at[OVERALL]] != 0.0:
            variances[count] = (
                factors[state, SHARE] * (entries[at[OVERALL]] - entries[at[SHARED]]) * entries[at[WEIGHT]]
            )
            rates[count], used[count] = factors[state, RATE] * np.sqrt(entries[at[LENGTH]]), state
            count += 1
    shears = np.empty((count, 2), np.int64)
    links = 0
    for j in range(count):
        for k in range(j + 1, min(j + 3, count)):
            if places[used[k], POWER] == places[used[j], POWER] + k - j:
                shears[links, 0], shears[links, 1], links = j, k, links + 1
    return entries, used[:count], variances[:count], rates[:count], shears[:links]


@compiled
def chain_cost(
    places: Indices, factors: Matrix, starts: Indices, weights: Vector, t: Vector, columns: Matrix, y: Vector,
    known: Vector, multiples: Matrix, noise_places: Indices, gaps: Vector, hops: Indices, tables: Matrix,
) -> tuple[float, Matrix]:  # fmt: skip
    """Return the blocks' weighted negative log likelihood, and its gradient by the terms' tables.

    The blocks lie end to end, from their `starts`. A point's noise is `known`, plus `multiples` of some entries.
    """
    entries, used, variances, rates, shears = set_states(places, factors, tables)
    size = len(used)
    value = 0.0
    by_entries = np.zeros(len(entries))
    table = move_table(gaps, rates, shears)
    for block in range(len(weights)):
        first, end, weight = starts[block], starts[block + 1], weights[block]
        basis = np.empty((end - first, size))
        noise = np.empty(end - first)
        moves = table, hops[first : end + 1], shears
        for i in range(end - first):
            noise[i] = known[first + i]
            for k in range(len(noise_places)):
                noise[i] += multiples[first + i, k] * entries[noise_places[k]]
            for j in range(size):
                basis[i, j] = columns[first + i, places[used[j], COLUMN]] * (places[used[j], POWER] == 0)
        filtered = run_filter(basis, y[first:end], noise, variances, moves, np.zeros((size + 1, size)))
        smoothed = run_smoother(basis, filtered, moves, np.zeros((size + 1, size)))
        by_variance, by_rate, by_noise = cost_slopes(t[first:end], basis, variances, filtered, smoothed, moves)
        value += weight * cost_of(filtered)
        for i in range(end - first):
            for k in range(len(noise_places)):
                by_entries[noise_places[k]] += weight * by_noise[i] * multiples[first + i, k]
        for j in range(size):
            at, slope = places[used[j]], weight * by_variance[j] * factors[used[j], SHARE]
            by_entries[at[OVERALL]] += slope * entries[at[WEIGHT]]
            by_entries[at[SHARED]] -= slope * entries[at[WEIGHT]]
            by_entries[at[WEIGHT]] += slope * (entries[at[OVERALL]] - entries[at[SHARED]])
            by_entries[at[LENGTH]] += weight * by_rate[j] * rates[j] / (2 * entries[at[LENGTH]])
    return value, by_entries[:-2].reshape(tables.shape)
