"""Finds the length of a cycle in values that would otherwise be white noise."""

from math import log

import numpy as np
from scipy.fft import next_fast_len, rfft

from pairgp.model.plumbing.arrays import Vector

CYCLE_HARMONICS = 12  # The most harmonics that count towards a cycle's score.
OVERSAMPLING = 16  # The periodogram is this many times finer than the Fourier frequencies.
FEWEST_CYCLES_SEEN = 2.5
HARMONIC_PENALTY = 2.0  # Taken off each harmonic's power. That of white noise is 1 on average.
MOST_PERIODOGRAM_CELLS = 2**17  # Only the latest values that fit in this many cells are used.


def strongest_cycle(t: Vector, innovations: Vector) -> float | None:
    """Return the length of the periodogram's strongest cycle, or None unless it stands out from all those tried.

    The length is in the units of `t`, whose usual step is 1. A sharp season spreads its power over harmonics, so each
    length is scored with as many of them as outweigh their penalty.
    """
    regular = np.allclose(t - t[0], np.rint(t - t[0]), atol=0.1, rtol=0)
    per_step = 1 if regular else 4
    recent = t >= t[-1] - MOST_PERIODOGRAM_CELLS / per_step
    t = t[recent] - t[recent][0]
    innovations = np.clip(innovations[recent] - innovations[recent].mean(), -4, 4)
    if t[-1] < 2 * FEWEST_CYCLES_SEEN or not innovations.any():
        return None
    cells = np.bincount(np.rint(t * per_step).astype(np.int64), innovations)
    size = 2 * next_fast_len(OVERSAMPLING * len(cells) // 2)
    power = np.abs(rfft(cells, size)[: size // (2 * per_step) + 1]) ** 2 / (innovations @ innovations)
    bins = np.arange(int(FEWEST_CYCLES_SEEN * size / len(cells)), len(power))
    total = np.zeros(len(bins))
    scores = np.full(len(bins), -np.inf)
    for harmonic in range(1, CYCLE_HARMONICS + 1):
        inside = np.searchsorted(bins, (len(power) - 1 + harmonic / 2) / harmonic, side="right")
        total[:inside] += power[np.minimum(bins[:inside] * harmonic, len(power) - 1)] - HARMONIC_PENALTY
        scores = np.maximum(scores, total)
    if not len(bins) or scores.max() < log(len(t)):
        return None
    length = size / (per_step * int(bins[scores.argmax()]))
    whole = round(length)
    # Most seasons are a whole number of steps, so the nearest wins unless it is clearly worse.
    nearest = scores[np.abs(bins - size / (per_step * whole)).argmin()]
    return float(whole) if nearest >= 0.85 * scores.max() - 1.5 else length
