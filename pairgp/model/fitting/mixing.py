"""Gives the candidates their weights at each input, and averages their quantiles (Vincent, 1912).

From a candidate's stored log weight l, its availability a, and its forecast's deviation σ at an input:

    l' = l + AVAILABILITY_POWER * log a - 2 * max(log(σ / (WIDTH_TOLERANCE * usual σ)), 0)
    weight ∝ max(exp(l' - max l') - WEIGHT_CUTOFF, 0)
    Q(z) = Σ weight * Q_candidate(z)

The usual σ is the candidates' weighted geometric mean. Stored fits are answered by these rules, so their numbers belong
to the format. Tables have the shape (candidates, m).
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.expert import Expert
from pairgp.model.plumbing.arrays import FARTHEST, SMALLEST_DEVIATION, Indices, Matrix, Vector

AVAILABILITY_POWER = 8  # A candidate's weight falls as this power of its availability.
WEIGHT_CUTOFF = 0.05  # Of the largest weight. Subtracted from each, so a candidate fades out and is then not asked.
MOST_DISAGREEMENT = 3.0  # In variances of the candidates' own. One wild forecast must not swamp the interval.
WIDTH_TOLERANCE = 1.5  # Times the usual deviation at an input. A wider forecast loses weight.
LEAST_FORECAST_DEVIATION = 0.01  # Of the target's. A narrower forecast, such as one that lies on zero, is no surer.
CandidateForecasts = Mapping[int, tuple[Distribution, Indices]]
"""Some candidates' forecasts by row, each with the indices of the inputs that it covers."""


def log_weights_at(candidates: Sequence[Expert], log_weights: Matrix, availability: Matrix) -> Matrix:
    """Return the log weights at each input. Of an expert's fits for different outages, only the best there counts.

    A rival's log weight is relative to the total of the other candidates.
    """
    with np.errstate(divide="ignore"):
        logs: Matrix = log_weights + AVAILABILITY_POWER * np.log(availability)
    fits: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, candidate in enumerate(candidates):
        fits[candidate.name][candidate.outage].append(row)
    for outages in (list(by_outage.values()) for by_outage in fits.values() if len(by_outage) > 1):
        best = np.argmax([logs[rows].max(axis=0) for rows in outages], axis=0)
        for number, rows in enumerate(outages):
            logs[rows] = np.where(best == number, logs[rows], -np.inf)
    if (rivals := np.array([candidate.rivals_all for candidate in candidates])).any():
        logs[rivals] += np.logaddexp.reduce(logs[~rivals], axis=0)
    return logs


def sparse_weights(log_weights: Matrix) -> Matrix:
    """Return weights that sum to one at each input, where the slightest are exactly zero."""
    weights: Matrix = np.maximum(np.exp(log_weights - log_weights.max(axis=0)) - WEIGHT_CUTOFF, 0.0)
    weights /= weights.sum(axis=0)
    return weights


def penalise_width(log_weights: Matrix, deviations: Matrix) -> Matrix:
    """Lower the log weight of a forecast that is far wider than the rest, by its variance as in a product of experts.

    `deviations` are needed only where a candidate has weight, and those that have none gain none.
    """
    weights = sparse_weights(log_weights)
    logs = np.log(np.maximum(deviations, SMALLEST_DEVIATION))
    excess = np.maximum(logs - (weights * logs).sum(axis=0) - np.log(WIDTH_TOLERANCE), 0.0)
    return np.where(weights > 0, log_weights - 2 * excess, log_weights - FARTHEST)


def in_use(weights: Matrix) -> list[tuple[int, Indices]]:
    """List the row of each candidate that has any weight, with the inputs where it does."""
    return [(row, np.flatnonzero(weight)) for row, weight in enumerate(weights) if weight.any()]


def average_quantiles(parts: CandidateForecasts, weights: Matrix) -> Distribution:
    """Return the distribution whose quantiles are the weighted average of the parts' quantiles."""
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
    """Return the variance between the candidates over that within them. An average of quantiles leaves it out."""
    apart = np.sqrt(weights) * (medians - (weights * medians).sum(axis=0)) / np.maximum(deviation, SMALLEST_DEVIATION)
    between: Vector = np.square(np.minimum(np.abs(apart), MOST_DISAGREEMENT)).sum(axis=0)
    return np.minimum(between, MOST_DISAGREEMENT)
