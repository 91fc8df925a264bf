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
"""The transitions between points: (table, hops, shears).

`table[hops[i]]` leads from point i − 1 to point i, so `hops` has n + 1 entries. A row holds each coefficient's decay,
and then an amount for each of the `shears`. A shear (j, k) first adds that amount of coefficient k to j. That makes a
smooth curve of j: k is a slope or a bend, with a basis of zero. Its variance is its covariance with j.
"""
Filtered = tuple[Matrix, Matrix, Vector, Vector]
"""The filter's results at each point, given the points before it.

They are the coefficients' means a and their covariances P h with the point, both (n, J), then its innovation and 1 / F,
where F is the innovation's variance.
"""
Smoothed = tuple[Matrix, Matrix, Vector, Vector]
"""The smoother's results: r and N P h from the later points, both (n, J), then K⁻¹y and the diagonal of K⁻¹."""
NO_SHEARS = np.empty((0, 2), np.int64)


@either_way
def _shear(state: Matrix, size: int, to: int, source: int, amount: float) -> None:
    """Add `amount` of coefficient `source` to `to`.

    `state` is a covariance of that `size`, with vectors in further rows.
    """
    for k in range(size):
        state[to, k] += amount * state[source, k]
    for k in range(len(state)):
        state[k, to] += amount * state[k, source]


@either_way
def _padded_state(carried: Matrix, vectors: int) -> Matrix:
    """Return a copy that is padded to whole lanes, with further rows of zeros for so many vectors."""
    state = padded(len(carried) + vectors, carried.shape[1])
    for j in range(len(carried)):
        for k in range(0, carried.shape[1], LANES):
            store_padded(state, j, k, load(carried, j, k))
    return state


@compiled
def run_filter(basis: Matrix, y: Vector, noise: Vector, variances: Vector, moves: Moves, carried: Matrix) -> Filtered:
    """Filter forwards. `carried` has shape (J + 1, J): S, and then the means. It is moved on to the last point."""
    count, size = basis.shape
    table, hops, shears = moves
    means, spreads = np.empty((count, size)), np.empty((count, size))
    residuals, precisions = np.empty(count), np.empty(count)
    state = _padded_state(carried, 1)
    mean, last = size, size + 1  # The state's rows for the means, and for the last point's P h.
    precision = 0.0
    prior = variances.reshape(1, size)
    fresh = padded(1, size)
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
            covariance = load(prior, 0, k) * h - (even + odd)
            store_padded(fresh, 0, k, covariance)
            store_padded(state, mean, k, moved)
            store(means, i, k, moved)
            expected, variance = expected + h * moved, variance + h * covariance
        for s in range(len(shears)):
            fresh[0, shears[s, 1]] += variances[shears[s, 1]] * basis[i, shears[s, 0]]
        residual, precision = y[i] - total(expected), 1.0 / (max(total(variance), 0.0) + noise[i])
        residuals[i], precisions[i] = residual, precision
        for k in range(0, size, LANES):
            covariance = load_padded(fresh, 0, k)
            store(spreads, i, k, covariance)
            store_padded(state, last, k, covariance)
            store_padded(state, mean, k, load_padded(state, mean, k) + covariance * spread(residual * precision))
    for j in range(size):
        carried[size, j] = state[mean, j]
        for k in range(size):
            carried[j, k] = state[j, k] + state[last, j] * precision * state[last, k]
    return means, spreads, residuals, precisions


@compiled
def run_smoother(basis: Matrix, filtered: Filtered, moves: Moves, carried: Matrix) -> Smoothed:
    """Smooth backwards. `carried` has shape (J + 1, J): N, and then r. It is moved back to the first point."""
    count, size = basis.shape
    _, spreads, residuals, precisions = filtered
    table, hops, shears = moves
    scores, shrinks = np.empty((count, size)), np.empty((count, size))
    weights, diagonal = np.empty(count), np.empty(count)
    state = _padded_state(carried, 2)
    r, h, u = size, size + 1, size + 2  # Rows of the state. The last point adds h uᵀ + u hᵀ to N.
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
            covariance, score, shrink = load(spreads, i, k), load_padded(state, r, k) * decay, even + odd
            store_padded(state, r, k, score)
            store_padded(fresh, 0, k, shrink)
            store(scores, i, k, score)
            store(shrinks, i, k, shrink)
            later, shrunk = later + covariance * score, shrunk + covariance * shrink
        weight, inverse = (residuals[i] - total(later)) * precision, (1.0 + total(shrunk) * precision) * precision
        weights[i], diagonal[i] = weight, inverse
        for k in range(0, size, LANES):
            h_i = load(basis, i, k)
            store_padded(state, h, k, h_i)
            store_padded(state, u, k, h_i * spread(inverse / 2) - load_padded(fresh, 0, k) * spread(precision))
            store_padded(state, r, k, load_padded(state, r, k) + h_i * spread(weight))
    for j in range(size):
        carried[size, j] = state[r, j]
        for k in range(size):
            carried[j, k] = state[j, k] + state[h, j] * state[u, k] + state[u, j] * state[h, k]
    return scores, shrinks, weights, diagonal


@compiled
def explained_along(probes: Matrix, filtered: Filtered, moves: Moves, explained: Matrix) -> Matrix:
    """Return S · `probes[i]` at each point i. Running the filter again is cheaper than keeping every S."""
    count, size = probes.shape
    _, spreads, _, precisions = filtered
    table, hops, shears = moves
    out = np.empty(probes.shape)
    state = _padded_state(explained, 1)
    last = size
    precision = 0.0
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
    """Return the negative log likelihood."""
    _, _, residuals, precisions = filtered
    cost = 0.0
    for i in range(len(residuals)):
        cost += 0.5 * (residuals[i] ** 2 * precisions[i] - np.log(precisions[i] / (2 * np.pi)))
    return cost


@compiled
def cost_slopes(
    t: Vector, basis: Matrix, variances: Vector, filtered: Filtered, smoothed: Smoothed, moves: Moves
) -> tuple[Vector, Vector, Vector]:
    """Return the cost's derivatives by each variance, each rate and each point's noise.

    Each is ½⟨W, ∂K⟩ with W = K⁻¹ − K⁻¹yyᵀK⁻¹. The smoother gives the sums of W over each point's later points, and
    a second run of the filter those over its earlier ones.
    """
    count, size = basis.shape
    means, _, _, precisions = filtered
    scores, shrinks, weights, diagonal = smoothed
    by_variance = np.zeros(size)
    by_rate = np.zeros(size)
    by_noise = np.empty(count)
    probes = np.empty((count, size))
    shears = moves[2]
    for i in range(count):
        w_ii = diagonal[i] - weights[i] ** 2
        by_noise[i] = 0.5 * w_ii
        for j in range(size):
            later = -shrinks[i, j] * precisions[i] - weights[i] * scores[i, j]
            by_variance[j] += basis[i, j] * (0.5 * basis[i, j] * w_ii + later)
            by_rate[j] += t[i] * variances[j] * basis[i, j] * later
            probes[i, j] = basis[i, j] * w_ii + later
        for s in range(len(shears)):
            j, k = shears[s, 0], shears[s, 1]
            before = probes[i, k - 1] - basis[i, k - 1] * w_ii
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
    """Return two matrices whose column j is ∂K · `vector`: by variance j, and by rate j at a variance of 1."""
    count, size = basis.shape
    decays, hops, _ = moves
    by_variance, by_rate = np.zeros((count, size)), np.zeros((count, size))
    for back in range(2):
        total, moment, last = np.zeros(size), np.zeros(size), (count - 1) * back
        for step in range(count):
            i = count - 1 - step if back else step
            decay, gap, last = decays[hops[i + back]], abs(t[i] - t[last]), i
            for j in range(size):
                term = basis[i, j] * vector[i]
                moment[j] = (moment[j] + gap * total[j]) * decay[j]
                total[j] = total[j] * decay[j] + term
                by_variance[i, j] += basis[i, j] * (total[j] - 0.5 * term)
                by_rate[i, j] -= basis[i, j] * moment[j]
    return by_variance, by_rate


@compiled
def whiten(columns: Matrix, basis: Matrix, filtered: Filtered, moves: Moves) -> Matrix:
    """Overwrite `columns` with L⁻¹ `columns`, where L Lᵀ = K: the filter's standardised residuals on each."""
    (_, spreads, _, precisions), (decays, hops, _) = filtered, moves
    count, width = columns.shape
    size = basis.shape[1]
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
    """Return the table of `Moves`. A smooth curve's coefficients have one rate r; a shear over m is (r gap)^m / m!."""
    table = np.empty((len(gaps), len(rates) + len(shears)))
    for i in range(len(gaps)):
        for j in range(len(rates)):
            table[i, j] = fading(gaps[i] * rates[j])
        for s in range(len(shears)):
            amount = min(gaps[i] * rates[shears[s, 0]], 100.0)
            table[i, len(rates) + s] = amount if shears[s, 1] == shears[s, 0] + 1 else 0.5 * amount * amount
    return table


def gaps_between(t: Vector, before: float | None = None, after: float | None = None) -> tuple[Vector, Indices]:
    """Return the distinct distances between sorted inputs, from the one `before` to the one `after`, and the `hops`."""
    extended = np.concatenate([t[:1] if before is None else [before], t, t[-1:] if after is None else [after]])
    steps = np.abs(extended[1:] - extended[:-1])
    gaps = np.sort(steps)
    gaps = gaps[np.concatenate([[True], gaps[1:] > gaps[:-1]])]
    return gaps, gaps.searchsorted(steps)
