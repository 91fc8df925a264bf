"""From evidence, in nats, to experts' weights."""

from math import inf, log

import numpy as np

from pairgp.model.arrays import Vector

PRICE = 3.0  # What an expert pays for its extra parameters.
NEGLIGIBLE = 1e-3
SHARPNESS = 5.0  # The most that the best expert can lead one with no evidence by, in log weight.


def tempered(gains: Vector, lowest_temperature: float = 3.0) -> Vector:
    """No expert is the true model, so strong evidence must not hand all the weight to the one that is best."""
    return gains / max(lowest_temperature, float(gains.max()) / SHARPNESS)


def softmax(scores: Vector) -> Vector:
    """Weights too small to matter are zero, so that their experts need not be asked."""
    weights: Vector = np.exp(scores - scores.max())
    weights[weights < NEGLIGIBLE * weights.sum() / len(weights)] = 0.0
    weights /= weights.sum()
    return weights


def discoveries(evidence: list[float]) -> list[bool]:
    """Benjamini and Hochberg's rule: one source alone must stand out from all the rest, while many back each other."""
    ranked = enumerate(sorted(evidence, reverse=True), 1)
    lowest = min((gain for rank, gain in ranked if gain > PRICE + log(len(evidence) / rank)), default=inf)
    return [gain >= lowest for gain in evidence]
