"""What each source, fitted alone, says at given inputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.process.algebra.covariance import readings_at
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.points import Points
from pairgp.model.process.posterior import Posterior, Prior, as_correlation
from pairgp.model.process.solvers.neighbours import Box, Neighbours

NEARBY = 32
TYPICAL_SOURCES = 4


@dataclass(frozen=True, eq=False)
class SourceValues:
    """One row per source, on its own scale, and one column per row of `x`. `reading` is NaN where it has none."""

    x: Matrix
    mean: Matrix
    variance: Matrix
    reading: Matrix
    noise: Vector

    def take(self, sources: Indices | slice, inputs: Indices | slice) -> "SourceValues":
        mean, variance, reading = (table[sources][:, inputs] for table in (self.mean, self.variance, self.reading))
        return SourceValues(self.x[inputs], mean, variance, reading, self.noise[sources])


class SourceModel(Protocol):
    nbytes: int

    def at(self, x: Matrix) -> SourceValues: ...

    def correlation(self, x: Matrix) -> Matrix:
        """How the error in a typical source's value at one input goes with that at another."""


class Tabulated:
    """Values that were worked out before, for the very arrays of inputs that will be asked."""

    def __init__(self, *values: SourceValues) -> None:
        self._values, self.nbytes = values, 0

    def at(self, x: Matrix) -> SourceValues:
        return next(values for values in self._values if np.array_equal(values.x, x))

    def correlation(self, x: Matrix) -> Matrix:
        return np.eye(len(x))


class Sources:
    def __init__(self, priors: Sequence[Prior], points: Sequence[Points], longest: float = np.inf) -> None:
        """A dense source of more than `longest` points is conditioned anew on those near what is asked."""
        self._priors, self._points = priors, points
        self._models = [
            condition(prior, own) if len(own) <= longest or prior.design.is_markov else Neighbours(own.x)
            for prior, own in zip(priors, points, strict=True)
        ]
        self._noise = np.array([prior.noise[0] for prior in priors])
        self.nbytes = sum(model.nbytes for model in self._models if isinstance(model, Posterior))
        self._last: SourceValues | None = None

    def at(self, x: Matrix) -> SourceValues:
        """The last answer is kept, because each pooled expert asks the same in turn."""
        values = self._last
        if values is None or values.x is not x:
            values = self._last = self._compute(x)
        return values

    def _compute(self, x: Matrix) -> SourceValues:
        mean, variance, reading = np.empty((3, len(self._models), len(x)))
        for row, (prior, own, model) in enumerate(zip(self._priors, self._points, self._models, strict=True)):
            if not len(x):
                break
            if isinstance(model, Neighbours):
                near = np.union1d(model.nearest(x, 2), model.around(Box.of(x), NEARBY, NEARBY))
                answer = condition(prior, own.take(near)).predict(x)
            else:
                answer = model.predict(x)
            mean[row], variance[row], reading[row] = answer.mean, answer.variance, readings_at(own.x, own.y, x)
        return SourceValues(x, mean, variance, reading, self._noise)

    def correlation(self, x: Matrix) -> Matrix:
        typical = [model for model in self._models[:TYPICAL_SOURCES] if isinstance(model, Posterior)]
        return sum((as_correlation(model.covariance(x)) / len(typical) for model in typical), np.zeros((len(x),) * 2))
