"""The measures of accuracy, from terms that add up over any set of forecasts."""

from typing import Any

import numpy as np

from pairgp.model.answers.accuracy.outcomes import Said
from pairgp.model.interface.accuracy import Errors
from pairgp.model.plumbing.arrays import Matrix, Vector

ROUNDING = 1e-9
MISSES, SIZES, INSIDE = 1, 3, 6  # Some of the terms' columns.


def terms_of(y: Vector, said: Said, scale: Vector | float) -> Matrix:
    """A row for each reading. `scale` is the naive forecast's past error, or 0 if that is unknown."""
    mean, median, lower, upper, loss = map(np.array, vars(said).values())
    misses, ones, slack = np.abs(median - y), np.ones(len(y)), ROUNDING * np.abs(y)
    scalable = ones * (scale > 0)
    scaled = np.divide(misses, scale, out=np.zeros(len(y)), where=scalable > 0)
    inside = (lower - slack <= y) & (y <= upper + slack)
    return np.column_stack([ones, misses, (mean - y) ** 2, np.abs(y), mean - y, loss, inside, scaled, scalable])


def error_fields(sums: Vector) -> dict[str, Any]:
    count, misses, squares, size, excess, loss, inside, scaled, scalable = sums.tolist()
    return {
        "mae": misses / count,
        "rmse": (squares / count) ** 0.5,
        "wape": misses / size if size else None,
        "mase": scaled / scalable if scalable else None,
        "bias": excess / size if size else None,
        "quantile_loss": loss / count,
        "coverage": inside / count,
    }


def accuracy_fields(sums: Matrix) -> dict[str, Any]:
    """From a row for the model, and one for the naive forecast."""
    return {**error_fields(sums[0]), "points": round(sums[0, 0]), "baseline": Errors(**error_fields(sums[1]))}
