"""The one scorer. Every measure of accuracy is made from terms that add up over any set of forecasts."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from pairgp.model.answers.chances import tail_of
from pairgp.model.interface.accuracy import Errors
from pairgp.model.plumbing.arrays import Matrix, Vector

COVERAGE_TOLERANCE = 1e-9  # A reading is inside its interval if it misses by no more than this share of its size.
# Some of the columns of `terms_of`.
ABSOLUTE_ERROR_COLUMN = 1
ABSOLUTE_READING_COLUMN = 3
INSIDE_COLUMN = 6
SCALED_ERROR_COLUMN = 7
LARGEST_POOLED_MASE = 20.0  # A series is left out of a pooled MASE if the naive forecast's own MASE is higher.


class QuantileLoss(NamedTuple):
    """Twice the pinball loss at some `chances`, averaged with these `weights`."""

    chances: Vector
    weights: Vector

    def chances_with(self, level: float) -> Vector:
        """Return the chances of the median and of the interval's two ends, followed by the loss's `chances`."""
        tail = tail_of(level)
        return np.array([0.5, tail, 1 - tail, *self.chances])

    def scores_with(self, level: float) -> Matrix:
        """Return a column of normal scores: zero for the mean, and then those of `chances_with`."""
        return np.append(0, ndtri(self.chances_with(level)))[:, None]


_FINE_SCORES = np.linspace(-4, 4, 161)
DECILE_LOSS = QuantileLoss(np.arange(1, 10) / 10, np.ones(9))
CRPS = QuantileLoss(ndtr(_FINE_SCORES), softmax(-(_FINE_SCORES**2) / 2))


@dataclass(frozen=True)
class ScoredForecast:
    """A forecast of each scored reading, with its quantile loss there."""

    mean: list[float]
    median: list[float]
    lower: list[float]
    upper: list[float]
    loss: list[float]

    @classmethod
    def of(cls, table: Matrix, y: Vector, loss: QuantileLoss) -> "ScoredForecast":
        """Score forecasts of `y`. `table` has a row for the mean, and one for each of the loss's `chances_with`."""
        misses = y - table[4:]
        losses = np.average(2 * misses * (loss.chances[:, None] - (misses < 0)), axis=0, weights=loss.weights)
        return cls(*np.vstack([table[:4], losses]).tolist())


def terms_of(y: Vector, forecast: ScoredForecast, scale: Vector | float) -> Matrix:
    """Return the terms that are summed to score forecasts, of shape (readings, 9).

    The columns are 1, |median − y|, (mean − y)², |y|, mean − y, the quantile loss, whether y is in its interval,
    |median − y| / scale, and whether that is defined. `scale` is the naive forecast's past error, or 0 if that is
    unknown.
    """
    mean, median, lower, upper, loss = map(np.array, vars(forecast).values())
    misses = np.abs(median - y)
    ones = np.ones(len(y))
    slack = COVERAGE_TOLERANCE * np.abs(y)
    scalable = ones * (scale > 0)
    scaled = np.divide(misses, scale, out=np.zeros(len(y)), where=scalable > 0)
    inside = (lower - slack <= y) & (y <= upper + slack)
    return np.column_stack([ones, misses, (mean - y) ** 2, np.abs(y), mean - y, loss, inside, scaled, scalable])


def poolable(terms: Matrix) -> Matrix:
    """Return a series' terms, without those of the MASE if its past hardly moved, as before a launch.

    Such a series would outweigh all the others. `terms` has the shape (..., 2, 9), for the model and the naive
    forecast. If nothing is left out, the very same array is returned.
    """
    scaled, scalable = terms[..., 1, SCALED_ERROR_COLUMN:].reshape(-1, 2).sum(axis=0)
    return (
        terms
        if scaled <= LARGEST_POOLED_MASE * scalable
        else terms * (np.arange(terms.shape[-1]) < SCALED_ERROR_COLUMN)
    )


def error_fields(sums: Vector) -> dict[str, Any]:
    """Return the fields of `Errors`, from the sums of the columns of `terms_of`."""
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
    """Return the fields of `Accuracy`, from a row of summed terms for the model and one for the naive forecast."""
    return {**error_fields(sums[0]), "points": round(sums[0, 0]), "baseline": Errors(**error_fields(sums[1]))}
