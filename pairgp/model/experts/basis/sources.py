"""What each source, fitted alone, says at given inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.algebra.covariance import readings_at
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.points import Points
from pairgp.model.process.posterior import Posterior, Prior, as_correlation
from pairgp.model.process.solvers.neighbours import Box, Neighbours

NEARBY = 32  # Points.
TYPICAL_SOURCES = 4  # So many stand for all in the correlation of their errors.


@dataclass(frozen=True, eq=False)
class SourceValues:
    """One row per source, on its own scale, and one column per row of `x`. `reading` is NaN where it has none."""

    x: Matrix
    mean: Matrix
    variance: Matrix
    reading: Matrix
    noise: Vector


class SourceCurve:
    """One source by itself. Its last few answers are kept, because experts and windows ask the same in turn."""

    def __init__(self, prior: Prior, points: Points, longest: float = np.inf) -> None:
        """A source of more than `longest` points is conditioned anew on those near what is asked."""
        self.prior, self._points = prior, points
        self.model = condition(prior, points) if len(points) <= longest else Neighbours(points.x)
        self.nbytes = self.model.nbytes if isinstance(self.model, Posterior) else 0
        self._kept: list[tuple[bytes, Matrix]] = []

    def at(self, x: Matrix) -> Matrix:
        """Its mean, variance and reading, in the shape (3, m)."""
        key, kept, own, model = x.tobytes(), self._kept, self._points, self.model
        if (found := next((values for asked, values in kept if asked == key), None)) is None:
            if isinstance(model, Neighbours):
                near = np.union1d(model.nearest(x, 2), model.around(Box.of(x), NEARBY, NEARBY))
                model = condition(self.prior, own.take(near))
            answer = model.predict(x)
            found = np.array([answer.mean, answer.variance, readings_at(own.x, own.y, x)])
            self._kept = [(key, found), *kept[:1]]
        return found


class Sources:
    def __init__(self, curves: Sequence[SourceCurve]) -> None:
        self._curves, self._noise = curves, np.array([one.prior.noise[0] for one in curves])
        self.nbytes = sum(one.nbytes for one in curves)

    def at(self, x: Matrix) -> SourceValues:
        tables = [one.at(x) if len(x) else np.empty((3, 0)) for one in self._curves]
        mean, variance, reading = np.stack(tables, axis=1)
        return SourceValues(x, mean, variance, reading, self._noise)

    def correlation(self, x: Matrix) -> Matrix:
        """How the error in a typical source's value at one input goes with that at another."""
        typical = [one.model for one in self._curves[:TYPICAL_SOURCES] if isinstance(one.model, Posterior)]
        return sum((as_correlation(model.covariance(x)) / len(typical) for model in typical), np.zeros((len(x),) * 2))
