"""Downweights readings that lie far from what all the others imply, by giving each a noise of its own."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from scipy.special import ndtr

from pairgp.model.distributions.distribution import STORED_SCORES
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector
from pairgp.model.process.markov.residuals import Residuals
from pairgp.model.scales.scale import Scale

TRUSTED_DEVIATIONS = 3.0  # A reading whose leave-one-out residual is within so many deviations is trusted in full.
# Glitches inflate the fitted noise, so the median residual may shrink it, to this factor at most.
LEAST_NOISE_FACTOR = 0.75
MEDIAN_RESIDUAL = NormalDist().inv_cdf(0.75)  # The median absolute value of a standard normal.


@dataclass(frozen=True)
class Outliers:
    """The outliers' inputs and values.

    An outlier's own noise is its entry of `shares` times its squared distance from `expected`, which holds on any
    scale.
    """

    x: tuple[float, ...] = ()
    y: tuple[float, ...] = ()
    expected: tuple[float, ...] = ()
    shares: tuple[float, ...] = ()

    def noise(self, series: Series, scale: Scale) -> Vector:
        """Return a variance for each point of a series that is in order.

        A reading that was corrected since has none.
        """
        noise = np.zeros(len(series))
        x = series.x[:, 0]
        if not self.x:
            return noise
        sizes = np.square(scale.apply(np.array(self.y)) - scale.apply(np.array(self.expected))) * self.shares
        ends = zip(np.searchsorted(x, self.x), np.searchsorted(x, self.x, "right"), strict=True)
        for (first, end), y, size in zip(ends, self.y, sizes, strict=True):
            noise[first:end][series.y[first:end] == y] = size
        return noise

    def replaced(self, series: Series) -> Series:
        """Return the series with expected values for its outliers, except at its end, which may be a new level."""
        x = series.x[:, 0]
        y = series.y.copy()
        for row, outlier, expected in zip(np.searchsorted(x, self.x), self.y, self.expected, strict=True):
            if row < len(x) - 2 and y[row] == outlier:
                y[row] = expected
        return replace(series, y=y)

    def revised(self, series: Series, scale: Scale, fitted: Residuals) -> "Outliers":
        """Return the outliers that these leave-one-out residuals show.

        A noise rises only halfway to what its residual needs, so that a glitch's neighbours can recover.
        """
        before = self.noise(series, scale)
        residuals, variances = left_out_residuals(fitted, before)
        variances = (
            variances
            * np.clip(np.median(np.abs(residuals) / np.sqrt(variances)) / MEDIAN_RESIDUAL, LEAST_NOISE_FACTOR, 1.0) ** 2
        )
        needed = np.maximum(residuals**2 - TRUSTED_DEVIATIONS**2 * variances, 0.0)
        noise = np.where(needed > before, (before + needed) / 2, needed)
        expected = np.maximum(scale.restore(scale.apply(series.y) - residuals), series.y.min())
        rows = np.flatnonzero(noise)
        columns = series.x[rows, 0], series.y[rows], expected[rows], noise[rows] / residuals[rows] ** 2
        return Outliers(*(tuple(column.tolist()) for column in columns))


def excess_of(residuals: Residuals, own_noise: Vector) -> tuple[float, ...]:
    """Return quantiles of how far readings lie beyond the trusted range. Common outliers will come again."""
    left_out, variances = left_out_residuals(residuals, own_noise)
    scores = left_out / np.sqrt(variances)
    return tuple(
        np.quantile(scores - np.clip(scores, -TRUSTED_DEVIATIONS, TRUSTED_DEVIATIONS), ndtr(STORED_SCORES)).tolist()
    )


def tolerant_log_likelihood(errors: Vector, precisions: Vector) -> float:
    """Return the log likelihood of errors that may hold unknown outliers. Each gets the noise that makes it trusted."""
    precisions = np.minimum(precisions, TRUSTED_DEVIATIONS**2 / (errors**2 + TINY_VARIANCE**2))
    return float((np.log(precisions / (2 * np.pi)) - precisions * errors**2).sum() / 2)


def left_out_residuals(residuals: Residuals, own_noise: Vector) -> tuple[Vector, Vector]:
    """Return each reading less what the others imply, and the variance of that without the reading's `own_noise`."""
    return residuals.left_out, np.maximum(1 / residuals.diagonal - own_noise, TINY_VARIANCE + 1e-9 * own_noise)
