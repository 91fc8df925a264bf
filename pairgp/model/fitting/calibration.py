"""The one correction of the intervals: how far out held-out readings really lay, in their forecasts' deviations."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pairgp.model.plumbing.arrays import Matrix, Vector

# What held-out scores showed over many data sets: a model's own error is mostly small, and at times large.
USUAL_SIZES, USUAL_ROOTS = (0.95, 0.85), (1.0, 1.28)
FEW_POINTS = 4  # A noise that was fitted to so few is half as large again at two deviations, as with Student's t.
GROUP_POINTS, OWN_POINTS = 50.0, 150.0  # The independent points that it takes to move halfway from the level above.
_NORMAL = NormalDist()
_NORMAL_SIZE = 2 * (_NORMAL.pdf(0) - _NORMAL.pdf(2) + 2 * _NORMAL.cdf(-2))  # The mean of min(|z|, 2).
Pair = tuple[float, float]
"""One number for where the uncertainty is all noise, and one for where it is all the curve's."""


@dataclass(frozen=True)
class Residuals:
    """Sums over held-out readings' normal scores, in independent points. A normal score's size and square average 1."""

    ahead: bool
    points: Pair
    sizes: Pair
    squares: Pair

    @classmethod
    def of(cls, ahead: bool, scores: Vector, signal: Vector, information: float) -> "Residuals":
        values = np.array([np.ones(len(scores)), np.minimum(np.abs(scores), 2) / _NORMAL_SIZE, scores**2])
        sums = values @ np.column_stack([1 - signal, signal]) * information / len(scores)
        return cls(ahead, *map(tuple, sums.tolist()))


@dataclass(frozen=True)
class Calibration:
    """A normal score z becomes `middle` z up to one deviation, and grows by `tails` for each further one."""

    middle: Pair = (1.0, 1.0)
    tails: Pair = (1.0, 1.0)

    def factors(self, signal: Vector) -> Matrix:
        """Both, in the shape (2, m), where the curve has that share in the uncertainty."""
        return np.array([np.interp(signal, (0, 1), own) for own in (self.middle, self.tails)])


def totals_of(found: Iterable[Residuals], ahead: bool) -> Matrix:
    """Add up the points, the sizes and the squares of one shape of window. Each of the three is a row."""
    return sum(
        (np.array([one.points, one.sizes, one.squares]) for one in found if one.ahead == ahead), np.zeros((3, 2))
    )


def stretched(scores: Matrix, factors: Matrix) -> Matrix:
    inner = np.clip(scores, -1, 1)
    found: Matrix = factors[0] * inner + factors[1] * (scores - inner)
    return found


def calibrate(own: Matrix, group: Matrix, count: int) -> Calibration:
    """Shrunk from the target to its group, and from that to the usual. The target was fitted to `count` points.

    `own` and `group` come from `totals_of`. The robust size places the quantiles at one deviation, and the root mean
    square those at two.
    """
    sizes, squares = np.array(USUAL_SIZES), np.multiply(USUAL_ROOTS, (1 + FEW_POINTS / (count + FEW_POINTS), 1)) ** 2
    for found, prior in ((group, GROUP_POINTS), (own, OWN_POINTS)):
        sums = found + prior * np.array([(1, 1), sizes, squares])
        sizes, squares = sums[1:] / sums[0]
    return Calibration(tuple(sizes.tolist()), tuple(np.maximum(2 * np.sqrt(squares) - sizes, sizes).tolist()))
