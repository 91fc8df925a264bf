"""The Kalman filter and its smoother (Durbin and Koopman, 2012, sections 4.3 to 4.5).

`basis` has shape (n, J), and `moves` take the coefficients from point to point. The filter carries what the points have
explained, S = diag(v) − P, which decays as the coefficients do. A point of infinite noise is a question: it is
answered, and teaches nothing. The slopes of the covariance and `whiten` know no shears.
"""

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.algebra.lanes import (
    LANES,
    load,
    load_padded,
    padded,
    spread,
    spread_entry,
    store,
    store_padded,
    total,
)
from pairgp.model.process.jit import compiled, either_way
from pairgp.model.process.terms.profiles import decay as fading

Moves = tuple[Matrix, Indices, Indices]
"""`table[hops[i]]` leads from point i − 1 to point i, so `hops` has n + 1 entries. A row holds each coefficient's
decay, and then an amount for each of the `shears`. A shear (j, k) first adds that amount of coefficient k to j. That
makes a smooth curve of j: k is a slope or a bend, with a basis of zero. Its variance is its covariance with j."""
Filtered = tuple[Matrix, Matrix, Vector, Vector]
"""Given the points before one: the coefficients' means a, their covariances P h with it, its innovation, and 1 / F."""
Smoothed = tuple[Matrix, Matrix, Vector, Vector]
"""From the later points: r and N P h. Then K⁻¹y, and the diagonal of K⁻¹."""
NO_SHEARS = np.empty((0, 2), np.int64)


@either_way
def _shear(state: Matrix, size: int, to: int, source: int, amount: float) -> None:
    """`state` is a covariance of that `size`, with vectors in further rows."""
    for k in range(size):
        state[to, k] += amount * state[source, k]
    for k in range(len(state)):
        state[k, to] += amount * state[k, source]


@either_way
def _opened(carried: Matrix, vectors: int) -> Matrix:
    """Padded, with further rows of zeros."""
    state = padded(len(carried) + vectors, carried.shape[1])
    for j in range(len(carried)):
        for k in range(0, carried.shape[1], LANES):
            store_padded(state, j, k, load(carried, j, k))
    return state


@compiled
def run_filter(basis: Matrix, y: Vector, noise: Vector, variances: Vector, moves: Moves, carried: Matrix) -> Filtered:
    """`carried` has shape (J + 1, J): S, and then the means. It is moved on to the last point."""
    (count, size), (table, hops, shears) = basis.shape, moves
    means, spreads = np.empty((count, size)), np.empty((count, size))
    residuals, precisions = np.empty(count), np.empty(count)
    state, mean, last, precision = _opened(carried, 1), size, size + 1, 0.0  # Its last row is the last point's spread.
    prior, fresh = variances.reshape(1, size), padded(1, size)
    for i in range(count):
        hop, expected, variance = hops[i], spread(0.0), spread(0.0)
        for s in range(len(shears)):
            _shear(state, size, shears[s, 0], shears[s, 1], table[hop, size + s])
        for k in range(0, size, LANES):  # Takes in the last point, decays, and multiplies by the basis, in one sweep.
            gain, decay = load_padded(state, last, k) * spread(precision), load(table, hop, k)
            even, odd = spread(0.0), spread(0.0)  # Two sums, so that neither waits for its last addition.
            for j in range(size):
                value = load_padded(state, j, k) + gain * spread_entry(state, last, j)
                value = value * (decay * spread_entry(table, hop, j))
                store_padded(state, j, k, value)
                even, odd = odd + value * spread_entry(basis, i, j), even
            h, moved = load(basis, i, k), load_padded(state, mean, k) * decay
            own = load(prior, 0, k) * h - (even + odd)
            store_padded(fresh, 0, k, own)
            store_padded(state, mean, k, moved)
            store(means, i, k, moved)
            expected, variance = expected + h * moved, variance + h * own
        for s in range(len(shears)):
            fresh[0, shears[s, 1]] += variances[shears[s, 1]] * basis[i, shears[s, 0]]
        residual, precision = y[i] - total(expected), 1.0 / (max(total(variance), 0.0) + noise[i])
        residuals[i], precisions[i] = residual, precision
        for k in range(0, size, LANES):
            own = load_padded(fresh, 0, k)
            store(spreads, i, k, own)
            store_padded(state, last, k, own)
            store_padded(state, mean, k, load_padded(state, mean, k) + own * spread(residual * precision))
    for j in range(size):
        carried[size, j] = state[mean, j]
        for k in range(size):
            carried[j, k] = state[j, k] + state[last, j] * precision * state[last, k]
    return means, spreads, residuals, precisions


@compiled
def run_smoother(basis: Matrix, filtered: Filtered, moves: Moves, carried: Matrix) -> Smoothed:
    """`carried` has shape (J + 1, J): N, and then r. It is moved back to the first point."""
    (count, size), (_, spreads, residuals, precisions), (table, hops, shears) = basis.shape, filtered, moves
    scores, shrinks = np.empty((count, size)), np.empty((count, size))
    weights, diagonal = np.empty(count), np.empty(count)
    state, r, h, u = _opened(carried, 2), size, size + 1, size + 2  # The last point adds h uᵀ + u hᵀ to N.
    fresh = padded(1, size)
    for i in range(count - 1, -1, -1):
        hop, precision, later, shrunk = hops[i + 1], precisions[i], spread(0.0), spread(0.0)
        for s in range(len(shears) - 1, -1, -1):
            _shear(state, size, shears[s, 1], shears[s, 0], table[hop, size + s])
        for k in range(0, size, LANES):
            h_k, u_k, decay = load_padded(state, h, k), load_padded(state, u, k), load(table, hop, k)
            even, odd = spread(0.0), spread(0.0)
            for j in range(size):
                value = load_padded(state, j, k) + h_k * spread_entry(state, u, j) + u_k * spread_entry(state, h, j)
                value = value * (decay * spread_entry(table, hop, j))
                store_padded(state, j, k, value)
                even, odd = odd + value * spread_entry(spreads, i, j), even
            own, score, shrink = load(spreads, i, k), load_padded(state, r, k) * decay, even + odd
            store_padded(state, r, k, score)
            store_padded(fresh, 0, k, shrink)
            store(scores, i, k, score)
            store(shrinks, i, k, shrink)
            later, shrunk = later + own * score, shrunk + own * shrink
        weight, inverse = (residuals[i] - total(later)) * precision, (1.0 + total(shrunk) * precision) * precision
        weights[i], diagonal[i] = weight, inverse
        for k in range(0, size, LANES):
            own = load(basis, i, k)
            store_padded(state, h, k, own)
            store_padded(state, u, k, own * spread(inverse / 2) - load_padded(fresh, 0, k) * spread(precision))
            store_padded(state, r, k, load_padded(state, r, k) + own * spread(weight))
    for j in range(size):
        carried[size, j] = state[r, j]
        for k in range(size):
            carried[j, k] = state[j, k] + state[h, j] * state[u, k] + state[u, j] * state[h, k]
    return scores, shrinks, weights, diagonal


@compiled
def explained_along(probes: Matrix, filtered: Filtered, moves: Moves, explained: Matrix) -> Matrix:
    """S · `probes[i]` at each point i. Running the filter again is cheaper than keeping every S."""
    (count, size), (_, spreads, _, precisions), (table, hops, shears) = probes.shape, filtered, moves
    out, state, last, precision = np.empty(probes.shape), _opened(explained, 1), size, 0.0
    for i in range(count):
        hop = hops[i]
        for s in range(len(shears)):
            _shear(state, size, shears[s, 0], shears[s, 1], table[hop, size + s])
        for k in range(0, size, LANES):
            gain, decay = load_padded(state, last, k) * spread(precision), load(table, hop, k)
            even, odd = spread(0.0), spread(0.0)
            for j in range(size):
                value = load_padded(state, j, k) + gain * spread_entry(state, last, j)
                value = value * (decay * spread_entry(table, hop, j))
                store_padded(state, j, k, value)
                even, odd = odd + value * spread_entry(probes, i, j), even
            store(out, i, k, even + odd)
        precision = precisions[i]
        for k in range(0, size, LANES):
            store_padded(state, last, k, load(spreads, i, k))
    return out


@compiled
def cost_of(filtered: Filtered) -> float:
    """The negative log likelihood."""
    _, _, residuals, precisions = filtered
    cost = 0.0
    for i in range(len(residuals)):
        cost += 0.5 * (residuals[i] ** 2 * precisions[i] - np.log(precisions[i] / (2 * np.pi)))
    return cost


@compiled
def cost_slopes(
    t: Vector, basis: Matrix, variances: Vector, filtered: Filtered, smoothed: Smoothed, moves: Moves
) -> tuple[Vector, Vector, Vector]:
    """The cost's derivatives by each variance, each rate and each point's noise.

    Each is ½⟨W, ∂K⟩ with W = K⁻¹ − K⁻¹yyᵀK⁻¹. The smoother gives the sums of W over each point's later points, and
    a second run of the filter those over its earlier ones.
    """
    (count, size), (means, _, _, precisions), (scores, shrinks, weights, diagonal) = basis.shape, filtered, smoothed
    by_variance, by_rate, by_noise, probes = np.zeros(size), np.zeros(size), np.empty(count), np.empty((count, size))
    shears = moves[2]
    for i in range(count):
        own = diagonal[i] - weights[i] ** 2
        by_noise[i] = 0.5 * own
        for j in range(size):
            later = -shrinks[i, j] * precisions[i] - weights[i] * scores[i, j]
            by_variance[j] += basis[i, j] * (0.5 * basis[i, j] * own + later)
            by_rate[j] += t[i] * variances[j] * basis[i, j] * later
            probes[i, j] = basis[i, j] * own + later
        for s in range(len(shears)):
            j, k = shears[s, 0], shears[s, 1]
            before = probes[i, k - 1] - basis[i, k - 1] * own
            by_variance[k] += basis[i, j] * probes[i, k]
            by_rate[j] += t[i] * variances[k] * basis[i, j] * (probes[i, k] - before)
    earlier = explained_along(probes, filtered, moves, np.zeros((size, size)))
    for i in range(count):
        for j in range(size):
            by_rate[j] += t[i] * basis[i, j] * (earlier[i, j] + weights[i] * means[i, j])
        for s in range(len(shears)):
            j, k = shears[s, 0], shears[s, 1]
            by_rate[j] -= t[i] * basis[i, j] * (earlier[i, k] + weights[i] * means[i, k]) * (k == j + 1)
    return by_variance, by_rate, by_noise


@compiled
def covariance_slopes(t: Vector, basis: Matrix, vector: Vector, moves: Moves) -> tuple[Matrix, Matrix]:
    """Column j of each is ∂K · `vector`: by that coefficient's variance, and by its rate at a variance of 1."""
    (count, size), (decays, hops, _) = basis.shape, moves
    by_variance, by_rate = np.zeros((count, size)), np.zeros((count, size))
    for back in range(2):
        total, moment, last = np.zeros(size), np.zeros(size), (count - 1) * back
        for step in range(count):
            i = count - 1 - step if back else step
            decay, gap, last = decays[hops[i + back]], abs(t[i] - t[last]), i
            for j in range(size):
                own = basis[i, j] * vector[i]
                moment[j] = (moment[j] + gap * total[j]) * decay[j]
                total[j] = total[j] * decay[j] + own
                by_variance[i, j] += basis[i, j] * (total[j] - 0.5 * own)
                by_rate[i, j] -= basis[i, j] * moment[j]
    return by_variance, by_rate


@compiled
def whiten(columns: Matrix, basis: Matrix, filtered: Filtered, moves: Moves) -> Matrix:
    """L⁻¹ `columns`, in place, where L Lᵀ = K: the standardised residuals that the filter would make on each."""
    (_, spreads, _, precisions), (decays, hops, _) = filtered, moves
    (count, width), size = columns.shape, basis.shape[1]
    for k in range(0, width, LANES):
        means, gain = padded(size, LANES), spread(0.0)
        for i in range(count):
            hop, last, even, odd = hops[i], max(i - 1, 0), load(columns, i, k), spread(0.0)
            for j in range(size):
                value = (load_padded(means, j, 0) + gain * spread_entry(spreads, last, j)) * spread_entry(
                    decays, hop, j
                )
                store_padded(means, j, 0, value)
                even, odd = odd - value * spread_entry(basis, i, j), even
            gain = (even + odd) * spread(precisions[i])
            store(columns, i, k, (even + odd) * spread(np.sqrt(precisions[i])))
    return columns


@compiled
def move_table(gaps: Vector, rates: Vector, shears: Indices) -> Matrix:
    """For `Moves`. A smooth curve's coefficients have one rate r, and a shear over m of them is (r gap)^m / m!."""
    table = np.empty((len(gaps), len(rates) + len(shears)))
    for i in range(len(gaps)):
        for j in range(len(rates)):
            table[i, j] = fading(gaps[i] * rates[j])
        for s in range(len(shears)):
            amount = min(gaps[i] * rates[shears[s, 0]], 100.0)
            table[i, len(rates) + s] = amount if shears[s, 1] == shears[s, 0] + 1 else 0.5 * amount * amount
    return table


def gaps_between(t: Vector, before: float | None = None, after: float | None = None) -> tuple[Vector, Indices]:
    """The distinct distances between sorted inputs, from the one `before` to the one `after`, and their `hops`."""
    extended = np.concatenate([t[:1] if before is None else [before], t, t[-1:] if after is None else [after]])
    steps = np.abs(extended[1:] - extended[:-1])
    gaps = np.sort(steps)
    gaps = gaps[np.concatenate([[True], gaps[1:] > gaps[:-1]])]
    return gaps, gaps.searchsorted(steps)
