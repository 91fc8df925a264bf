"""Readings far from what all the others imply are trusted less: each gets noise of its own."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from scipy.special import ndtr

from pairgp.model.distributions.distribution import STORED_SCORES
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector
from pairgp.model.process.markov.residuals import Residuals
from pairgp.model.scales.scale import Scale

REACH = 3.0  # Deviations. Within it a reading is trusted in full.
NARROWEST = 0.75  # Glitches inflate the fitted noise, so the median residual may shrink it, by this factor at most.
MEDIAN_RESIDUAL = NormalDist().inv_cdf(0.75)


@dataclass(frozen=True)
class Outliers:
    """A reading's own noise is `shares` of its squared distance from `expected`, which holds on any scale."""

    x: tuple[float, ...] = ()
    y: tuple[float, ...] = ()
    expected: tuple[float, ...] = ()
    shares: tuple[float, ...] = ()

    def noise(self, series: Series, scale: Scale) -> Vector:
        """A variance for each point of a series that is in order. A reading that was corrected since has none."""
        noise, x = np.zeros(len(series)), series.x[:, 0]
        if not self.x:
            return noise
        sizes = np.square(scale.apply(np.array(self.y)) - scale.apply(np.array(self.expected))) * self.shares
        ends = zip(np.searchsorted(x, self.x), np.searchsorted(x, self.x, "right"), strict=True)
        for (first, end), y, size in zip(ends, self.y, sizes, strict=True):
            noise[first:end][series.y[first:end] == y] = size
        return noise

    def replaced(self, series: Series) -> Series:
        """With what was expected in their place, but for the last readings, which may be a new level."""
        x, y = series.x[:, 0], series.y.copy()
        for row, own, expected in zip(np.searchsorted(x, self.x), self.y, self.expected, strict=True):
            if row < len(x) - 2 and y[row] == own:
                y[row] = expected
        return replace(series, y=y)

    def revised(self, series: Series, scale: Scale, found: Residuals) -> "Outliers":
        """Halfway to what the leave-one-out residuals ask, so that a glitch stops accusing its neighbours."""
        before = self.noise(series, scale)
        residuals, usual = left_out_residuals(found, before)
        usual = usual * np.clip(np.median(np.abs(residuals) / np.sqrt(usual)) / MEDIAN_RESIDUAL, NARROWEST, 1.0) ** 2
        asked = np.maximum(residuals**2 - REACH**2 * usual, 0.0)
        noise = np.where(asked > before, (before + asked) / 2, asked)
        expected = np.maximum(scale.restore(scale.apply(series.y) - residuals), series.y.min())
        rows = np.flatnonzero(noise)
        columns = series.x[rows, 0], series.y[rows], expected[rows], noise[rows] / residuals[rows] ** 2
        return Outliers(*(tuple(column.tolist()) for column in columns))


def excess_of(residuals: Residuals, own_noise: Vector) -> tuple[float, ...]:
    """Quantiles of how far readings lie beyond those that are trusted. Common outliers will come again."""
    left_out, usual = left_out_residuals(residuals, own_noise)
    scores = left_out / np.sqrt(usual)
    return tuple(np.quantile(scores - np.clip(scores, -REACH, REACH), ndtr(STORED_SCORES)).tolist())


def tolerant_log_likelihood(errors: Vector, precisions: Vector) -> float:
    """Of points that may hold outliers that nobody has looked for. Each gets the noise that brings it within reach."""
    precisions = np.minimum(precisions, REACH**2 / (errors**2 + TINY_VARIANCE**2))
    return float((np.log(precisions / (2 * np.pi)) - precisions * errors**2).sum() / 2)


def left_out_residuals(residuals: Residuals, own_noise: Vector) -> tuple[Vector, Vector]:
    """Each reading less what the others imply, and the variance that this would have without its `own_noise`."""
    return residuals.left_out, np.maximum(1 / residuals.diagonal - own_noise, TINY_VARIANCE + 1e-9 * own_noise)
