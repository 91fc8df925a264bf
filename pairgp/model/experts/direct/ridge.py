"""Ridge regression of many outputs on the same features, with the penalty chosen by leave-one-out errors."""

from typing import NamedTuple

import numpy as np

from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

PENALTIES = np.geomspace(0.01, 30, 8)  # The penalties that are tried, as multiples of a row's mean squared norm.


class RidgeForecast(NamedTuple):
    """A forecast of shape (outputs,), and the leave-one-out `errors`, of shape (rows, outputs)."""

    forecast: Vector
    errors: Matrix


def ridge(features: Matrix, outputs: Matrix, weights: Vector, asked: Vector) -> RidgeForecast:
    """Forecast the outputs at the `asked` features. The intercept has no penalty.

    One singular value decomposition serves every penalty (Golub, Heath and Wahba, 1979).

    Args:
        features: The training rows, of shape (rows, features).
        outputs: What followed each row, of shape (rows, outputs).
        weights: Each row's weight, of shape (rows,).
        asked: The row to forecast from, of shape (features,).
    """
    checkpoint()
    shares = weights / weights.sum()
    roots = np.sqrt(weights)[:, None]
    centre = shares @ features
    mean = shares @ outputs
    left, singular_values, right = np.linalg.svd((features - centre) * roots, full_matrices=False)
    centred = (outputs - mean) * roots
    squares = singular_values**2
    projected = left.T @ centred
    fits = []
    for penalty in PENALTIES * (squares.sum() / weights.sum() + TINY_VARIANCE):
        shrinkage = squares / (squares + penalty)
        leverages = left**2 @ shrinkage + shares
        errors = (centred - left @ (shrinkage[:, None] * projected)) / (1 - leverages)[:, None] / roots
        forecast = mean + (right @ (asked - centre) * singular_values / (squares + penalty)) @ projected
        fits.append(RidgeForecast(forecast, errors))
    return min(fits, key=lambda fit: float(weights @ np.abs(fit.errors).mean(axis=1)))
