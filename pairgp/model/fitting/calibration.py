"""Calibrates the intervals by the normal scores of held-out readings.

The rule is a piecewise linear recalibration of the normal score, with hierarchical shrinkage. The quantile at the
normal score z is read from the uncalibrated forecast at z', where s are the held-out scores:

    z' = middle * clip(z, -1, 1) + tails * (z - clip(z, -1, 1))
    middle = mean(min(|s|, 2)) / the same mean for a standard normal
    tails = max(2 * √mean(s²) - middle, middle)
    mean = (sum + prior points * prior mean) / (points + prior points)

The group's means are shrunk towards a default, and the target's towards the group's. Each factor has one value for
where the uncertainty is all noise and one for where it is all the curve's, and is interpolated between them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pairgp.model.plumbing.arrays import Matrix, Vector

# The defaults are from sweeps over the benchmark sets: a model's own error is mostly small, and at times large.
DEFAULT_SIZES = (0.95, 0.85)
DEFAULT_ROOT_MEAN_SQUARES = (1.0, 1.28)
SHORT_SERIES_POINTS = 4  # Noise fitted to so few points is half as large again at two deviations, as with Student's t.
GROUP_PRIOR_POINTS = 50.0  # The independent points that move a group halfway from the default.
TARGET_PRIOR_POINTS = 150.0  # The independent points that move a target halfway from its group.
_NORMAL = NormalDist()
_NORMAL_SIZE = 2 * (_NORMAL.pdf(0) - _NORMAL.pdf(2) + 2 * _NORMAL.cdf(-2))  # The mean of min(|z|, 2).
NoiseAndCurve = tuple[float, float]
"""One number for where the uncertainty is all noise, and one for where it is all the curve's."""


@dataclass(frozen=True)
class ScoreSums:
    """Sums over held-out readings' normal scores, weighted so that they count independent points.

    `sizes` sums min(|score|, 2) and `squares` sums score². Both are scaled to average 1 for a standard normal.
    """

    ahead: bool
    points: NoiseAndCurve
    sizes: NoiseAndCurve
    squares: NoiseAndCurve

    @classmethod
    def of(cls, ahead: bool, scores: Vector, signal: Vector, information: float) -> "ScoreSums":
        """Sum `scores` that are together worth `information` points. `signal` divides each between noise and curve."""
        values = np.array([np.ones(len(scores)), np.minimum(np.abs(scores), 2) / _NORMAL_SIZE, scores**2])
        sums = values @ np.column_stack([1 - signal, signal]) * information / len(scores)
        return cls(ahead, *map(tuple, sums.tolist()))


@dataclass(frozen=True)
class Calibration:
    """A normal score z becomes `middle` z up to one deviation, and grows by `tails` for each further one."""

    middle: NoiseAndCurve = (1.0, 1.0)
    tails: NoiseAndCurve = (1.0, 1.0)

    def factors(self, signal: Vector) -> Matrix:
        """Return `middle` and `tails`, of shape (2, m), where the curve has the share `signal` of the uncertainty."""
        return np.array([np.interp(signal, (0, 1), factor) for factor in (self.middle, self.tails)])


def totals_of(residuals: Iterable[ScoreSums], ahead: bool) -> Matrix:
    """Add up the residuals of one shape of window.

    The rows are points, sizes and squares; the columns noise and curve.
    """
    return sum(
        (np.array([sums.points, sums.sizes, sums.squares]) for sums in residuals if sums.ahead == ahead),
        np.zeros((3, 2)),
    )


def recalibrated_scores(scores: Matrix, factors: Matrix) -> Matrix:
    """Return the normal scores, recalibrated by the `factors` from `Calibration.factors`."""
    inner = np.clip(scores, -1, 1)
    recalibrated: Matrix = factors[0] * inner + factors[1] * (scores - inner)
    return recalibrated


def calibrate(target_totals: Matrix, group_totals: Matrix, count: int) -> Calibration:
    """Return the calibration of a target that was fitted to `count` points. The totals come from `totals_of`."""
    sizes = np.array(DEFAULT_SIZES)
    squares = np.multiply(DEFAULT_ROOT_MEAN_SQUARES, (1 + SHORT_SERIES_POINTS / (count + SHORT_SERIES_POINTS), 1)) ** 2
    for totals, prior_points in ((group_totals, GROUP_PRIOR_POINTS), (target_totals, TARGET_PRIOR_POINTS)):
        sums = totals + prior_points * np.array([(1, 1), sizes, squares])
        sizes, squares = sums[1:] / sums[0]
    return Calibration(tuple(sizes.tolist()), tuple(np.maximum(2 * np.sqrt(squares) - sizes, sizes).tolist()))
