"""The one scorer. Every measure of accuracy is made from terms that add up over any set of forecasts."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from pairgp.model.answers.chances import tail_of
from pairgp.model.interface.accuracy import Errors
from pairgp.model.plumbing.arrays import Matrix, Vector

ROUNDING = 1e-9
MISSES, SIZES, INSIDE, SCALED = 1, 3, 6, 7  # Some of the terms' columns.
UNLIKE_ITS_PAST = 20.0  # The naive forecast's own MASE.


class QuantileLoss(NamedTuple):
    """Twice the pinball loss at some `chances`, averaged with these `weights`."""

    chances: Vector
    weights: Vector

    def chances_with(self, level: float) -> Vector:
        """The chances of the median, of the interval's ends, and then its own."""
        return np.array([0.5, tail := tail_of(level), 1 - tail, *self.chances])

    def scores_with(self, level: float) -> Matrix:
        """A column of normal scores: zero for the mean, and then those of `chances_with`."""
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
        """`table` has a row for the mean, and one for each of the loss's `chances_with`."""
        misses = y - table[4:]
        losses = np.average(2 * misses * (loss.chances[:, None] - (misses < 0)), axis=0, weights=loss.weights)
        return cls(*np.vstack([table[:4], losses]).tolist())


def terms_of(y: Vector, forecast: ScoredForecast, scale: Vector | float) -> Matrix:
    """A row for each reading. `scale` is the naive forecast's past error, or 0 if that is unknown."""
    mean, median, lower, upper, loss = map(np.array, vars(forecast).values())
    misses, ones, slack = np.abs(median - y), np.ones(len(y)), ROUNDING * np.abs(y)
    scalable = ones * (scale > 0)
    scaled = np.divide(misses, scale, out=np.zeros(len(y)), where=scalable > 0)
    inside = (lower - slack <= y) & (y <= upper + slack)
    return np.column_stack([ones, misses, (mean - y) ** 2, np.abs(y), mean - y, loss, inside, scaled, scalable])


def poolable(terms: Matrix) -> Matrix:
    """Leave a series out of a pooled MASE if its past hardly moved, as before a launch. It would outweigh all others.

    The last two axes of the `terms` are the model and the naive forecast, and the terms.
    """
    scaled, scalable = terms[..., 1, SCALED:].reshape(-1, 2).sum(axis=0)
    return terms if scaled <= UNLIKE_ITS_PAST * scalable else terms * (np.arange(terms.shape[-1]) < SCALED)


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
