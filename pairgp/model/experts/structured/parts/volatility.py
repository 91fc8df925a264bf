"""Noise that changes with the season, or as time passes."""

from dataclasses import dataclass, replace
from math import log

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.evidence import PENALTY, PENALTY_PER_POINT
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.estimator import ROUGH_TOLERANCE
from pairgp.model.process.markov.estimator import MOST_ITERATIONS

MOST_KNOTS = 16  # The most ramps of the log variance over time.
POINTS_PER_KNOT = 20  # The fewest points for each.
VOLATILITY_HARMONICS = 6  # The harmonics of seasonal noise. The season must have been seen as many times, less one.
PRIOR_SPREADS = np.geomspace(0.15, 1, 3)  # The prior deviations of the coefficients that are tried, in log variance.
LARGEST_RATIO = 10.0  # One squared residual counts as at most this many times its expected value.
LARGEST_LOG_FACTOR = 6.0  # The most that the log variance may rise. It may fall twice as far.


@dataclass(frozen=True)
class Volatility:
    """A factor on the noise's variance.

    Its logarithm has a ramp up to each of the `knots`, and the waves of `season`.
    """

    knots: tuple[float, ...] = ()
    season: Season | None = None
    coefficients: tuple[float, ...] = (0.0,)

    def factor(self, at: Clock, timeline: Timeline) -> Vector:
        return np.exp(
            np.clip(self.features(at, timeline) @ self.coefficients, -2 * LARGEST_LOG_FACTOR, LARGEST_LOG_FACTOR)
        )

    def features(self, at: Clock, timeline: Timeline) -> Matrix:
        knots = np.array(self.knots)
        ramps = np.clip((at.x[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
        return np.column_stack(
            [np.ones(len(at.x)), ramps, *([self.season.columns(at, timeline)] if self.season else [])]
        )


def fit_volatility(
    squares: Vector, at: Clock, timeline: Timeline, seasons: list[Season], informative_share: float
) -> Volatility | None:
    """Fit the squared residuals. Return None unless that explains them clearly better than one variance does.

    The gain is discounted by `informative_share`, the share of the readings that differ from the median.
    """
    squares = np.minimum(squares, np.sort(squares)[-2])  # One wild reading is no change of the noise.
    count = len(squares)
    squares = squares / (squares.mean() + TINY_VARIANCE**2)
    knots = np.unique(np.quantile(at.x, np.linspace(0, 1, 1 + min(MOST_KNOTS, count // POINTS_PER_KNOT))))
    well_seen = [season for season in seasons if timeline.extent >= (VOLATILITY_HARMONICS - 1) * season.length]
    season = (
        replace(well_seen[0], harmonics=well_seen[0].harmonics[:VOLATILITY_HARMONICS], passing=0) if well_seen else None
    )
    best = Volatility()
    best_cost = _regress(squares, best.features(at, timeline), 1.0)[1]
    for change in ({"season": season}, {"knots": tuple(knots.tolist()) if len(knots) > 2 else None}):
        if None not in change.values():
            tried = replace(best, **change)
            features = tried.features(at, timeline)
            coefficients, cost = min(
                (_regress(squares, features, spread) for spread in PRIOR_SPREADS), key=lambda fit: fit[1]
            )
            if informative_share * (best_cost - cost) > 2 * PENALTY + PENALTY_PER_POINT * count:
                best = replace(tried, coefficients=tuple(coefficients.tolist()))
                best_cost = cost
    return best if best.knots or best.season else None


def _regress(squares: Vector, features: Matrix, spread: float) -> tuple[Vector, float]:
    """Fit a ridge regression of the log variance by Fisher scoring. Return it, and its negative log evidence."""
    precisions = np.append(LARGEST_RATIO**-2, np.full(features.shape[1] - 1, spread**-2))
    information = features.T @ features / 2 + np.diag(precisions)
    inverse = np.linalg.inv(information)
    coefficients = np.zeros(len(precisions))
    for _ in range(MOST_ITERATIONS):
        ratios = np.minimum(
            squares * np.exp(-np.maximum(features @ coefficients, -2 * LARGEST_LOG_FACTOR)), LARGEST_RATIO
        )
        gradient = features.T @ (ratios - 1) / 2 - precisions * coefficients
        step = inverse @ gradient
        coefficients = coefficients + step
        if step @ gradient < ROUGH_TOLERANCE:
            break
    logs = np.maximum(features @ coefficients, -2 * LARGEST_LOG_FACTOR)
    ratios = squares * np.exp(-logs)
    softened = np.minimum(ratios, LARGEST_RATIO * (1 + np.log(np.maximum(ratios, LARGEST_RATIO)) - log(LARGEST_RATIO)))
    occam = np.linalg.slogdet(information)[1] - np.log(precisions).sum()
    return coefficients, float((logs + softened).sum() + precisions @ coefficients**2 + occam) / 2
