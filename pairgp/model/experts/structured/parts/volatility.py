"""Noise that changes with the season, or as time passes."""

from dataclasses import dataclass, replace
from math import log

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.evidence import PENALTY, PER_POINT
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.estimator import ROUGH
from pairgp.model.process.markov.estimator import MOST_ITERATIONS

MOST_KNOTS, POINTS_PER_KNOT = 16, 20
MOST_HARMONICS = 6  # A season must have been seen as many times, less one.
SPREADS = np.geomspace(0.15, 1, 3)  # Of the coefficients' priors, in log variance.
LARGEST_RATIO = 10.0  # One squared residual counts as at most this many of the expected.
WIDEST = 6.0  # In log variance.


@dataclass(frozen=True)
class Volatility:
    """The log of a factor on the noise's variance: a step up to each of the `knots`, and the waves of `season`."""

    knots: tuple[float, ...] = ()
    season: Season | None = None
    coefficients: tuple[float, ...] = (0.0,)

    def factor(self, at: Clock, timeline: Timeline) -> Vector:
        return np.exp(np.clip(self.features(at, timeline) @ self.coefficients, -2 * WIDEST, WIDEST))

    def features(self, at: Clock, timeline: Timeline) -> Matrix:
        knots = np.array(self.knots)
        ramps = np.clip((at.x[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
        return np.column_stack(
            [np.ones(len(at.x)), ramps, *([self.season.columns(at, timeline)] if self.season else [])]
        )


def fit_volatility(
    squares: Vector, at: Clock, timeline: Timeline, seasons: list[Season], telling: float
) -> Volatility | None:
    """From the squared residuals. None unless it explains them clearly better than one variance does.

    Its gain counts by the share of the readings that are `telling`.
    """
    squares = np.minimum(squares, np.sort(squares)[-2])  # One wild reading is no change of the noise.
    count, squares = len(squares), squares / (squares.mean() + TINY_VARIANCE**2)
    knots = np.unique(np.quantile(at.x, np.linspace(0, 1, 1 + min(MOST_KNOTS, count // POINTS_PER_KNOT))))
    often = [one for one in seasons if timeline.extent >= (MOST_HARMONICS - 1) * one.length]
    season = replace(often[0], harmonics=often[0].harmonics[:MOST_HARMONICS], passing=0) if often else None
    best = Volatility()
    best_cost = _regress(squares, best.features(at, timeline), 1.0)[1]
    for change in ({"season": season}, {"knots": tuple(knots.tolist()) if len(knots) > 2 else None}):
        if None not in change.values():
            tried = replace(best, **change)
            features = tried.features(at, timeline)
            coefficients, cost = min((_regress(squares, features, one) for one in SPREADS), key=lambda fit: fit[1])
            if telling * (best_cost - cost) > 2 * PENALTY + PER_POINT * count:
                best, best_cost = replace(tried, coefficients=tuple(coefficients.tolist())), cost
    return best if best.knots or best.season else None


def _regress(squares: Vector, features: Matrix, spread: float) -> tuple[Vector, float]:
    """A ridge regression of the log variance by Fisher's scoring, and its negative log evidence."""
    precisions = np.append(LARGEST_RATIO**-2, np.full(features.shape[1] - 1, spread**-2))
    information = features.T @ features / 2 + np.diag(precisions)
    inverse, coefficients = np.linalg.inv(information), np.zeros(len(precisions))
    for _ in range(MOST_ITERATIONS):
        ratios = np.minimum(squares * np.exp(-np.maximum(features @ coefficients, -2 * WIDEST)), LARGEST_RATIO)
        slopes = features.T @ (ratios - 1) / 2 - precisions * coefficients
        coefficients = coefficients + (step := inverse @ slopes)
        if step @ slopes < ROUGH:
            break
    logs = np.maximum(features @ coefficients, -2 * WIDEST)
    ratios = squares * np.exp(-logs)
    softened = np.minimum(ratios, LARGEST_RATIO * (1 + np.log(np.maximum(ratios, LARGEST_RATIO)) - log(LARGEST_RATIO)))
    occam = np.linalg.slogdet(information)[1] - np.log(precisions).sum()
    return coefficients, float((logs + softened).sum() + precisions @ coefficients**2 + occam) / 2
