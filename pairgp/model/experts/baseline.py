"""What an expert answers where it has no say. Only `explain` asks it there."""

from pairgp.model.distributions.distribution import STORED_SCORES
from pairgp.model.plumbing.arrays import Matrix, Vector


def level_quantiles(y: Vector) -> Matrix:
    """Return the quantiles of a normal with the readings' mean and deviation, in the shape (STORED_SCORES, 1)."""
    return (y.mean() + y.std() * STORED_SCORES if len(y) else 0 * STORED_SCORES)[:, None]
