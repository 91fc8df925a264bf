"""Ridge regression of many outputs on the same features, with the penalty chosen by leave-one-out errors."""

from typing import NamedTuple

import numpy as np

from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

PENALTIES = np.geomspace(0.01, 30, 8)  # In mean squared lengths of a row.


class RidgeForecast(NamedTuple):
    """`errors` has the shape (rows, outputs). Each row's are of a fit to all the other rows."""

    forecast: Vector
    errors: Matrix


def ridge(features: Matrix, outputs: Matrix, weights: Vector, asked: Vector) -> RidgeForecast:
    """Forecast the outputs at the `asked` features. The intercept has no penalty.

    One singular value decomposition serves every penalty (Golub, Heath and Wahba, 1979).
    """
    checkpoint()
    shares, roots = weights / weights.sum(), np.sqrt(weights)[:, None]
    centre, mean = shares @ features, shares @ outputs
    left, sizes, right = np.linalg.svd((features - centre) * roots, full_matrices=False)
    centred, squares = (outputs - mean) * roots, sizes**2
    projected, found = left.T @ centred, []
    for penalty in PENALTIES * (squares.sum() / weights.sum() + TINY_VARIANCE):
        kept = squares / (squares + penalty)
        leverages = left**2 @ kept + shares
        errors = (centred - left @ (kept[:, None] * projected)) / (1 - leverages)[:, None] / roots
        forecast = mean + (right @ (asked - centre) * sizes / (squares + penalty)) @ projected
        found.append(RidgeForecast(forecast, errors))
    return min(found, key=lambda fit: float(weights @ np.abs(fit.errors).mean(axis=1)))
