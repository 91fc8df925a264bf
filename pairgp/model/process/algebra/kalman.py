"""The Kalman filter and its smoother (Durbin and Koopman, 2012, sections 4.3 to 4.5).

`basis` has shape (n, J), and `moves` take the coefficients from point to point. The filter carries what the points have
explained, S = diag(v) − P, which decays as the coefficients do. A point of infinite noise is a question: it is
answered, and teaches nothing. The slopes of the covariance and `whiten` know no shears.
"""

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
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
def _shear(matrix: Matrix, vectors: Matrix, to: int, source: int, amount: float) -> None:
    for k in range(len(matrix)):
        matrix[to, k] += amount * matrix[source, k]
    for k in range(len(matrix)):
        matrix[k, to] += amount * matrix[k, source]
    for k in range(len(vectors)):
        vectors[k, to] += amount * vectors[k, source]


@compiled
def run_filter(basis: Matrix, y: Vector, noise: Vector, variances: Vector, moves: Moves, carried: Matrix) -> Filtered:
    """`carried` has shape (J + 1, J): S, and then the means. It is moved on to the last point."""
    (count, size), (table, hops, shears) = basis.shape, moves
    means, spreads = np.empty((count, size)), np.empty((count, size))
    residuals, precisions = np.empty(count), np.empty(count)
    explained, last, precision = carried[:size], np.zeros((2, size)), 0.0  # The last point's spread, and the means.
    for j in range(size):
        last[1, j] = carried[size, j]
    for i in range(count):
        hop, residual, variance = hops[i], y[i], 0.0
        for s in range(len(shears)):
            _shear(explained, last, shears[s, 0], shears[s, 1], table[hop, size + s])
        for j in range(size):  # Takes in the last point, decays, and multiplies by the basis, in one sweep.
            total, gain, own = 0.0, last[0, j] * precision, table[hop, j]
            for k in range(size):
                value = (explained[j, k] + gain * last[0, k]) * (own * table[hop, k])
                explained[j, k] = value
                total += value * basis[i, k]
            spreads[i, j], means[i, j] = variances[j] * basis[i, j] - total, last[1, j] * own
            residual -= basis[i, j] * means[i, j]
            variance += basis[i, j] * spreads[i, j]
        for s in range(len(shears)):
            spreads[i, shears[s, 1]] += variances[shears[s, 1]] * basis[i, shears[s, 0]]
        precision = 1.0 / (max(variance, 0.0) + noise[i])
        residuals[i], precisions[i] = residual, precision
        for j in range(size):
            last[0, j], last[1, j] = spreads[i, j], means[i, j] + spreads[i, j] * residual * precision
    for j in range(size):
        carried[size, j] = last[1, j]
        for k in range(size):
            explained[j, k] += last[0, j] * precision * last[0, k]
    return means, spreads, residuals, precisions


@compiled
def run_smoother(basis: Matrix, filtered: Filtered, moves: Moves, carried: Matrix) -> Smoothed:
    """`carried` has shape (J + 1, J): N, and then r. It is moved back to the first point."""
    (count, size), (_, spreads, residuals, precisions), (table, hops, shears) = basis.shape, filtered, moves
    scores, shrinks = np.empty((count, size)), np.empty((count, size))
    weights, diagonal = np.empty(count), np.empty(count)
    information, last = carried[:size], np.zeros((3, size))  # The last point adds h uᵀ + u hᵀ to N: h, u, and then r.
    for j in range(size):
        last[2, j] = carried[size, j]
    for i in range(count - 1, -1, -1):
        hop, precision, later, shrunk = hops[i + 1], precisions[i], 0.0, 0.0
        for s in range(len(shears) - 1, -1, -1):
            _shear(information, last, shears[s, 1], shears[s, 0], table[hop, size + s])
        for j in range(size):
            total, own, h_j, u_j = 0.0, table[hop, j], last[0, j], last[1, j]
            for k in range(size):
                value = (information[j, k] + h_j * last[1, k] + u_j * last[0, k]) * (own * table[hop, k])
                information[j, k] = value
                total += value * spreads[i, k]
            scores[i, j], shrinks[i, j] = last[2, j] * own, total
            later += spreads[i, j] * scores[i, j]
            shrunk += spreads[i, j] * total
        weights[i], diagonal[i] = (residuals[i] - later) * precision, (1.0 + shrunk * precision) * precision
        for j in range(size):
            last[0, j], last[1, j] = basis[i, j], 0.5 * basis[i, j] * diagonal[i] - shrinks[i, j] * precision
            last[2, j] = scores[i, j] + basis[i, j] * weights[i]
    for j in range(size):
        carried[size, j] = last[2, j]
        for k in range(size):
            information[j, k] += last[0, j] * last[1, k] + last[1, j] * last[0, k]
    return scores, shrinks, weights, diagonal


@compiled
def explained_along(probes: Matrix, filtered: Filtered, moves: Moves, explained: Matrix) -> Matrix:
    """S · `probes[i]` at each point i. Running the filter again is cheaper than keeping every S."""
    (count, size), (_, spreads, _, precisions), (table, hops, shears) = probes.shape, filtered, moves
    out, last, precision = np.empty(probes.shape), np.zeros((1, size)), 0.0
    for i in range(count):
        hop = hops[i]
        for s in range(len(shears)):
            _shear(explained, last, shears[s, 0], shears[s, 1], table[hop, size + s])
        for j in range(size):
            total, gain, own = 0.0, last[0, j] * precision, table[hop, j]
            for k in range(size):
                value = (explained[j, k] + gain * last[0, k]) * (own * table[hop, k])
                explained[j, k] = value
                total += value * probes[i, k]
            out[i, j] = total
        precision = precisions[i]
        for j in range(size):
            last[0, j] = spreads[i, j]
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
    means = np.zeros((size, width))
    for i in range(count):
        residuals = columns[i]
        for j in range(size):
            decay, h = decays[hops[i], j], basis[i, j]
            for k in range(width):
                means[j, k] *= decay
                residuals[k] -= h * means[j, k]
        for j in range(size):
            gain = spreads[i, j] * precisions[i]
            for k in range(width):
                means[j, k] += gain * residuals[k]
        for k in range(width):
            residuals[k] *= np.sqrt(precisions[i])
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
    padded = np.concatenate([t[:1] if before is None else [before], t, t[-1:] if after is None else [after]])
    steps = np.abs(padded[1:] - padded[:-1])
    gaps = np.sort(steps)
    gaps = gaps[np.concatenate([[True], gaps[1:] > gaps[:-1]])]
    return gaps, gaps.searchsorted(steps)
