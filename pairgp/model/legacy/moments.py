"""The mean and variance, in the user's units, of what is Gaussian on a scale."""

import numpy as np
from scipy.special import ndtr

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.scales.log import LARGEST_LOG, Log
from pairgp.model.scales.root import Root
from pairgp.model.scales.scale import Scale

WIDEST_LOG_VARIANCE = 1.5  # The most variance of the logs that may raise a mean, on a scale with a floor.


def moments(scale: Scale, mean: Vector, variance: Vector) -> tuple[Vector, Vector]:
    """Return the mean and variance in the user's units, from those on the `scale`."""
    spread = variance * scale.deviation**2
    if isinstance(scale, Log):
        mean = expected(scale, mean, variance)
        return mean, mean**2 * np.expm1(np.minimum(spread, LARGEST_LOG))
    if not isinstance(scale, Root):
        return scale.restore(mean), spread
    root = scale.centre + scale.deviation * mean
    second, fourth = _positive_moments(root, spread)
    # Far above zero the difference of the moments would lose its digits.
    return second, np.where(root > 6 * np.sqrt(spread), 4 * root**2 * spread + 2 * spread**2, fourth - second**2)


def expected(scale: Scale, curve: Matrix, noise: Vector | float) -> Matrix:
    """Return the mean measurement where the noise-free curve is `curve`."""
    if isinstance(scale, Root):
        return _positive_moments(scale.centre + scale.deviation * curve, noise * scale.deviation**2)[0]
    if not isinstance(scale, Log):
        return scale.restore(curve)
    if scale.floor:
        noise = np.minimum(noise, WIDEST_LOG_VARIANCE / scale.deviation**2)
    return scale.restore(curve + 0.5 * scale.deviation * noise)


def latent_variance(scale: Scale, mean: Vector, variance: Vector, noise: Vector | float) -> Vector:
    return moments(scale, mean + 0.5 * scale.deviation * noise if isinstance(scale, Log) else mean, variance)[1]


def _positive_moments(mean: Matrix, variance: Vector | float) -> tuple[Matrix, Matrix]:
    """Return the second and fourth moments of max(X, 0), for a Gaussian X."""
    deviation = np.sqrt(np.maximum(variance, 1e-300))
    score = np.clip(mean / deviation, -37, 37)
    above = ndtr(score)
    edge = mean * deviation * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    second = (mean**2 + variance) * above + edge
    fourth = (mean**4 + 6 * mean**2 * variance + 3 * variance**2) * above + (mean**2 + 5 * variance) * edge
    return np.maximum(second, 0.0), np.maximum(fourth, second**2)
