"""Turns evidence, in nats, into weights and into discoveries."""

from collections.abc import Sequence
from math import inf, log

import numpy as np

from pairgp.model.plumbing.arrays import Vector

PENALTY = 3.0  # Nats that further parameters must earn: odds of 20 to 1, or "strong" (Kass and Raftery, 1995).
PENALTY_PER_POINT = 0.01  # Nats. On a long series, any flaw of the model lets a needless part gain about so much.
NEGLIGIBLE_SOURCE_SHARE = 1e-3  # A share below this fraction of an even share becomes zero.
LARGEST_LEAD = 5.0  # The largest log weight that the best source can have over one that gains nothing.


def penalty_for(count: int) -> float:
    """Return what a link's parameters must earn. On very few points any link fits well (Hurvich and Tsai, 1989)."""
    return PENALTY * count / max(count - 2, 1)


def shares_by(gains: Vector, lowest_temperature: float = 1.0) -> Vector:
    """Return a tempered softmax of the gains. No source tells the whole truth, so the best must not take all."""
    shares: Vector = np.exp((gains - gains.max()) / max(lowest_temperature, float(gains.max()) / LARGEST_LEAD))
    shares[shares < NEGLIGIBLE_SOURCE_SHARE * shares.mean()] = 0.0
    shares /= shares.sum()
    return shares


def discoveries(evidence: Sequence[float]) -> list[bool]:
    """Return which of N gains are discoveries, by Benjamini and Hochberg's rule.

    The best k pass if the k-th exceeds PENALTY + log(N / k). So one source alone must stand out from all the rest,
    while many back each other.
    """
    ranked = enumerate(sorted(evidence, reverse=True), 1)
    lowest = min((gain for rank, gain in ranked if gain > PENALTY + log(len(evidence) / rank)), default=inf)
    return [gain >= lowest for gain in evidence]
