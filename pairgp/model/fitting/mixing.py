"""Candidates' weights at each input, and the average of their quantiles (Vincent, 1912).

Stored fits are answered by these rules, so their numbers belong to the format. Tables have the shape (candidates, m).
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.expert import Expert
from pairgp.model.plumbing.arrays import FARTHEST, SMALLEST_DEVIATION, Indices, Matrix, Vector

ABSENCE = 8  # A candidate's weight falls as this power of its availability.
SLIGHT = 0.05  # Of the largest weight. It is taken off every weight, so a candidate fades out, and is then not asked.
MOST_DISAGREEMENT = 3.0  # In variances of the candidates' own. One wild forecast must not swamp the interval.
UNSURE = 1.5  # Times the usual deviation at an input.
SUREST = 0.01  # Of a target's deviation. A forecast that is narrower, such as one that lies on zero, is no surer.
Parts = Mapping[int, tuple[Distribution, Indices]]
"""Some candidates' forecasts, each with the inputs that it is of."""


def scores_at(candidates: Sequence[Expert], log_weights: Matrix, availability: Matrix) -> Matrix:
    """Log weights at each input. Of an expert's fits for different outages, only the best there has any."""
    with np.errstate(divide="ignore"):
        scores: Matrix = log_weights + ABSENCE * np.log(availability)
    fits: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, one in enumerate(candidates):
        fits[one.name][one.outage].append(row)
    for own in (list(own.values()) for own in fits.values() if len(own) > 1):
        best = np.argmax([scores[rows].max(axis=0) for rows in own], axis=0)
        for number, rows in enumerate(own):
            scores[rows] = np.where(best == number, scores[rows], -np.inf)
    if (rivals := np.array([one.rivals_all for one in candidates])).any():
        scores[rivals] += np.logaddexp.reduce(scores[~rivals], axis=0)
    return scores


def thinned(scores: Matrix) -> Matrix:
    """Weights that sum to one at each input."""
    weights: Matrix = np.maximum(np.exp(scores - scores.max(axis=0)) - SLIGHT, 0.0)
    weights /= weights.sum(axis=0)
    return weights


def by_width(scores: Matrix, deviations: Matrix) -> Matrix:
    """As in a product of experts, one that is far less sure than the rest loses weight with its variance.

    `deviations` are needed only where a candidate has weight, and those that have none gain none.
    """
    weights, logs = thinned(scores), np.log(np.maximum(deviations, SMALLEST_DEVIATION))
    beyond = np.maximum(logs - (weights * logs).sum(axis=0) - np.log(UNSURE), 0.0)
    return np.where(weights > 0, scores - 2 * beyond, scores - FARTHEST)


def in_use(weights: Matrix) -> list[tuple[int, Indices]]:
    """Each candidate that has weight at some inputs, with those."""
    return [(row, np.flatnonzero(own)) for row, own in enumerate(weights) if own.any()]


def average(parts: Parts, weights: Matrix) -> Distribution:
    size = weights.shape[1]

    def function(scores: Matrix) -> Matrix:
        total = np.zeros((len(scores), size))
        for row, (part, rows) in parts.items():
            if len(rows) == size:
                total += weights[row] * part.function(scores)
            else:
                total[:, rows] += weights[row, rows] * part.function(scores[:, rows] if scores.shape[1] > 1 else scores)
        return total

    return Distribution(function, size)


def disagreement(weights: Matrix, medians: Matrix, deviation: Vector) -> Vector:
    """The variance between the candidates, over that within them. An average of quantiles would leave it out."""
    apart = np.sqrt(weights) * (medians - (weights * medians).sum(axis=0)) / np.maximum(deviation, SMALLEST_DEVIATION)
    between: Vector = np.square(np.minimum(np.abs(apart), MOST_DISAGREEMENT)).sum(axis=0)
    return np.minimum(between, MOST_DISAGREEMENT)
