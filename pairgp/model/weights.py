"""From evidence, in nats, to experts' weights."""

import numpy as np

from pairgp.model.arrays import Vector

PRICE = 2.0  # What an expert pays for its extra parameters.
NEGLIGIBLE = 1e-3


def tempered(gains: Vector, lowest_temperature: float = 3.0) -> Vector:
    """No expert is the true model, so strong evidence must not hand all the weight to the one that is best."""
    return gains / max(lowest_temperature, float(gains.max()) / 5)


def softmax(scores: Vector) -> Vector:
    """Weights too small to matter are zero, so that their experts need not be asked."""
    weights = np.exp(scores - scores.max())
    weights[weights < NEGLIGIBLE * weights.sum() / len(weights)] = 0.0
    weights /= weights.sum()
    return weights
