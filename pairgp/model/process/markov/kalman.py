"""The Kalman filter and its smoother (Durbin and Koopman, 2012, sections 4.3 to 4.5), for a diagonal transition.

`basis` has shape (n, J). `decays[hops[i]]` takes the coefficients from point i − 1 to point i, so `hops` has n + 1
entries. The filter carries what the points have explained, S = diag(v) − P, which decays as the coefficients do.
A point of infinite noise is a question: it is answered, and teaches nothing.
"""

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.process.jit import compiled

Filtered = tuple[Matrix, Matrix, Vector, Vector]
"""Given the earlier points: the coefficients' means a, their covariances P h with the point, its miss, and 1 / F."""
Smoothed = tuple[Matrix, Matrix, Vector, Vector]
"""From the later points: r and N P h. Then K⁻¹y, and the diagonal of K⁻¹."""


@compiled
def _advance(explained: Matrix, spread: Vector, precision: float, decay: Vector, probe: Vector, out: Vector) -> None:
    """Takes in the last point, decays to the next, and sets `out` to S · `probe`, in one sweep of the matrix."""
    size = len(decay)
    for j in range(size):
        total, gain, own = 0.0, spread[j] * precision, decay[j]
        for k in range(size):
            value = (explained[j, k] + gain * spread[k]) * (own * decay[k])
            explained[j, k] = value
            total += value * probe[k]
        out[j] = total


@compiled
def run_filter(
    basis: Matrix, y: Vector, noise: Vector, variances: Vector, decays: Matrix, hops: Indices, carried: Matrix
) -> Filtered:
    """`carried` has shape (J + 1, J): S, and then the means. It is moved on to the last point."""
    count, size = basis.shape
    means, spreads = np.empty((count, size)), np.empty((count, size))
    misses, precisions = np.empty(count), np.empty(count)
    explained, mean, spread, precision = carried[:size], carried[size], np.zeros(size), 0.0
    for i in range(count):
        decay = decays[hops[i]]
        _advance(explained, spread, precision, decay, basis[i], spreads[i])
        spread, miss, variance = spreads[i], y[i], 0.0
        for j in range(size):
            spread[j] = variances[j] * basis[i, j] - spread[j]
            means[i, j] = mean[j] * decay[j]
            miss -= basis[i, j] * means[i, j]
            variance += basis[i, j] * spread[j]
        precision = 1.0 / (max(variance, 0.0) + noise[i])
        misses[i], precisions[i] = miss, precision
        for j in range(size):
            mean[j] = means[i, j] + spread[j] * miss * precision
    for j in range(size):
        for k in range(size):
            explained[j, k] += spread[j] * precision * spread[k]
    return means, spreads, misses, precisions


@compiled
def run_smoother(basis: Matrix, filtered: Filtered, decays: Matrix, hops: Indices, carried: Matrix) -> Smoothed:
    """`carried` has shape (J + 1, J): N, and then r. It is moved back to the first point."""
    _, spreads, misses, precisions = filtered
    count, size = basis.shape
    scores, shrinks = np.empty((count, size)), np.empty((count, size))
    weights, diagonal = np.empty(count), np.empty(count)
    information, score = carried[:size], carried[size]
    h, along, across = np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(count - 1, -1, -1):
        decay, spread, precision = decays[hops[i + 1]], spreads[i], precisions[i]
        later = shrunk = 0.0
        for j in range(size):
            total, own, h_j, across_j = 0.0, decay[j], h[j], across[j]
            for k in range(size):
                value = (information[j, k] + h_j * along[k] - across_j * h[k]) * (own * decay[k])
                information[j, k] = value
                total += value * spread[k]
            scores[i, j], shrinks[i, j] = score[j] * own, total
            later += spread[j] * scores[i, j]
            shrunk += spread[j] * total
        weights[i], diagonal[i] = (misses[i] - later) * precision, (1.0 + shrunk * precision) * precision
        h = basis[i]
        for j in range(size):
            across[j] = shrinks[i, j] * precision
            along[j] = h[j] * diagonal[i] - across[j]
            score[j] = scores[i, j] + h[j] * weights[i]
    for j in range(size):
        for k in range(size):
            information[j, k] += h[j] * along[k] - across[j] * h[k]
    return scores, shrinks, weights, diagonal


@compiled
def explained_along(probes: Matrix, filtered: Filtered, decays: Matrix, hops: Indices, explained: Matrix) -> Matrix:
    """S · `probes[i]` at each point i. Running the filter again is cheaper than keeping every S."""
    _, spreads, _, precisions = filtered
    out, spread, precision = np.empty(probes.shape), np.zeros(probes.shape[1]), 0.0
    for i in range(len(probes)):
        _advance(explained, spread, precision, decays[hops[i]], probes[i], out[i])
        spread, precision = spreads[i], precisions[i]
    return out


@compiled
def cost_and_slopes(
    t: Vector, basis: Matrix, y: Vector, noise: Vector, variances: Vector, decays: Matrix, hops: Indices
) -> tuple[float, Vector, Vector, Vector]:
    """The negative log likelihood, and its derivatives by each variance, each rate and each point's noise.

    Each is ½⟨W, ∂K⟩ with W = K⁻¹ − K⁻¹yyᵀK⁻¹. The smoother gives the sums of W over each point's later points, and
    a second run of the filter those over its earlier ones.
    """
    count, size = basis.shape
    filtered = run_filter(basis, y, noise, variances, decays, hops, np.zeros((size + 1, size)))
    means, _, misses, precisions = filtered
    scores, probes, weights, diagonal = run_smoother(basis, filtered, decays, hops, np.zeros((size + 1, size)))
    cost, by_variance, by_rate, by_noise = 0.0, np.zeros(size), np.zeros(size), np.empty(count)
    for i in range(count):
        cost += 0.5 * (misses[i] ** 2 * precisions[i] - np.log(precisions[i] / (2 * np.pi)))
        own = diagonal[i] - weights[i] ** 2
        by_noise[i] = 0.5 * own
        for j in range(size):
            later = -probes[i, j] * precisions[i] - weights[i] * scores[i, j]
            by_variance[j] += basis[i, j] * (0.5 * basis[i, j] * own + later)
            by_rate[j] += t[i] * variances[j] * basis[i, j] * later
            probes[i, j] = basis[i, j] * own + later
    earlier = explained_along(probes, filtered, decays, hops, np.zeros((size, size)))
    for i in range(count):
        for j in range(size):
            by_rate[j] += t[i] * basis[i, j] * (earlier[i, j] + weights[i] * means[i, j])
    return cost, by_variance, by_rate, by_noise


@compiled
def whiten(columns: Matrix, basis: Matrix, filtered: Filtered, decays: Matrix, hops: Indices) -> Matrix:
    """L⁻¹ `columns`, in place, where L Lᵀ = K: the standardised misses that the filter would make on each."""
    _, spreads, _, precisions = filtered
    (count, width), size = columns.shape, basis.shape[1]
    means = np.zeros((size, width))
    for i in range(count):
        misses = columns[i]
        for j in range(size):
            decay, h = decays[hops[i], j], basis[i, j]
            for k in range(width):
                means[j, k] *= decay
                misses[k] -= h * means[j, k]
        for j in range(size):
            gain = spreads[i, j] * precisions[i]
            for k in range(width):
                means[j, k] += gain * misses[k]
        for k in range(width):
            misses[k] *= np.sqrt(precisions[i])
    return columns


def gaps_between(t: Vector) -> tuple[Vector, Indices]:
    """The distinct distances between sorted inputs, and the `hops` that pick from them."""
    return np.unique(np.diff(t, prepend=t[0], append=t[-1]), return_inverse=True)


def decay_table(gaps: Vector, rates: Vector) -> Matrix:
    """Shape (gaps, J). Decays too small to matter are zero, because subnormal numbers are slow."""
    exponents = gaps[:, None] * rates
    return np.exp(-np.minimum(exponents, 70.0)) * (exponents < 70.0)
