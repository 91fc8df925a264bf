"""A forecast with a small chance of a peak on top."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from pairgp.model.distributions.distribution import SCORE_NODES, SCORE_WEIGHTS, Distribution, tabulated
from pairgp.model.plumbing.arrays import TINY_VARIANCE

PEAK_SCORES = np.linspace(-5, 5, 41)


def with_peaks(usual: Distribution, sizes: Sequence[float], count: int) -> Distribution:
    """Return the forecast with a chance of peaks, like those of these `sizes` that came in `count` readings.

    Peaks are noise, so they lower the curve's share of the variance.
    """
    # Each score stands for the mean of its own share of the readings, so that no peak falls between two.
    edges = ndtr(np.concatenate([[-np.inf], (PEAK_SCORES[1:] + PEAK_SCORES[:-1]) / 2, [np.inf]]))
    totals = np.append(0, np.sort(sizes).cumsum()) / count
    additions = np.diff(np.interp(edges, 1 - np.arange(len(sizes), -1, -1) / count, totals)) / np.diff(edges)
    additions *= totals[-1] / (SCORE_WEIGHTS @ np.interp(SCORE_NODES, PEAK_SCORES, additions))
    peaks = Distribution(tabulated(PEAK_SCORES, additions[:, None]), 1)
    signal = usual.signal
    if signal is not None:
        signal = signal * usual.variance / (usual.variance + peaks.variance + TINY_VARIANCE**2)
    return Distribution(lambda scores: usual.function(scores) + peaks.function(scores), usual.size, signal)
