"""What each source, fitted alone, says at given inputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.algebra.covariance import readings_at
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.points import FEWEST_TO_FIT, Points
from pairgp.model.process.posterior import Posterior, Prior, as_correlation
from pairgp.model.process.solvers.neighbours import Box, Neighbours

WELL_KNOWN = 0.03  # Of a source's variance. Sources known this well count alike, however precise they are.
PARTS = 8  # Of a source's span. Its trend is the rise over the last.
LEAST_DAMPING = 0.95  # For each further part.
DOUBT = 0.25  # Of a usual rise: how much each further part adds to the deviation.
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
        course_bytes = 4 * points.y.nbytes
        self.nbytes = course_bytes + (self.model.nbytes if isinstance(self.model, Posterior) else 0)
        self._kept: list[tuple[tuple[bool, bytes], Matrix]] = []

    def at(self, x: Matrix, carried_on: bool = False) -> Matrix:
        """Its mean, variance and reading, in the shape (3, m)."""
        key, kept = (carried_on, x.tobytes()), self._kept
        if (found := next((values for asked, values in kept if asked == key), None)) is None:
            found = self._carried_on(x, self._course) if carried_on and self._course else self._conditioned(x)
            self._kept = [(key, found), *kept[:1]]
        return found

    def _conditioned(self, x: Matrix) -> Matrix:
        own, model = self._points, self.model
        if isinstance(model, Neighbours):
            near = np.union1d(model.nearest(x, 2), model.around(Box.of(x), NEARBY, NEARBY))
            model = condition(self.prior, own.take(near))
        answer = model.predict(x)
        return np.array([answer.mean, answer.variance, readings_at(own.x, own.y, x)])

    def _carried_on(self, x: Matrix, course: "_Course") -> Matrix:
        """For one input. The curve keeps to its course where its process would return to its mean.

        Readings that lie far apart are joined by a line, and after the last it has a damped trend (Gardner and
        McKenzie, 1985). Between near ones its noise and its variance are joined too, or a forecast would be a saw.
        """
        inputs, (smoothed, _, readings), asked = course.inputs, course.values, x[:, 0]
        within = np.minimum(asked, inputs[-1])
        rows = np.searchsorted(inputs, within)
        if np.array_equal(inputs[rows], within):  # As in most fleets. The course has the answer, and nothing is joined.
            mean, variance, reading = course.values[:, rows]
            reading[asked > within] = np.nan
        else:
            mean, variance, _ = self._conditioned(within[:, None])
            unknown = variance / (variance + WELL_KNOWN) * (asked > inputs[0])
            mean = mean + unknown * (np.interp(asked, inputs, smoothed) - mean)
            reading = mean + np.interp(asked, inputs, readings - smoothed, np.nan, np.nan)
            steps_away = distances(inputs, within) / course.step
            reading[steps_away >= 1] = np.nan
            joined = np.interp(asked, inputs, course.values[1])
            variance = variance + np.clip(2 - 2 * steps_away, 0, 1) * (joined - variance)
        rise, doubt = course.beyond(asked - within)
        return np.array([mean + rise, variance + doubt, reading])

    @cached_property
    def _course(self) -> "_Course | None":
        inputs = np.unique(self._points.x)
        return _Course(inputs, self._conditioned(inputs[:, None])) if len(inputs) >= FEWEST_TO_FIT else None


class _Course:
    """A source's distinct inputs. `values` has its smoothed value, the variance of that, and its reading at each."""

    def __init__(self, inputs: Vector, values: Matrix) -> None:
        self.inputs, self.values, self.step = inputs, values, usual_step(inputs)
        ends, part = np.linspace(inputs[0], inputs[-1], min(PARTS + 1, len(inputs)), retstep=True)
        rises = np.diff(np.interp(ends, inputs, values[0]))
        self._part, self._rise, self._damping, self._square = part, rises[-1], _damping(rises), np.mean(rises**2)

    def beyond(self, distance: Vector) -> tuple[Vector, Vector]:
        """What is added to its last mean and variance, so far past its end."""
        parts, damping = distance / self._part, self._damping
        return self._rise * damping * (1 - damping**parts) / (1 - damping), (DOUBT * parts) ** 2 * self._square


def _damping(rises: Vector) -> float:
    """Estimate the ratio of each rise to the one before. A later pair counts twice as much as the one before it."""
    weighted = rises[:-1] * 2.0 ** np.arange(len(rises) - 1)
    return float(np.clip(weighted @ rises[1:] / (weighted @ rises[:-1] + TINY_VARIANCE), 0, LEAST_DAMPING))


class Sources:
    def __init__(self, curves: Sequence[SourceCurve]) -> None:
        self._curves, self._noise = curves, np.array([one.prior.noise[0] for one in curves])
        self.nbytes = sum(one.nbytes for one in curves)

    def at(self, x: Matrix, carried_on: bool = False) -> SourceValues:
        tables = [curve.at(x, carried_on) if len(x) else np.empty((3, 0)) for curve in self._curves]
        mean, variance, reading = np.stack(tables, axis=1)
        return SourceValues(x, mean, variance, reading, self._noise)

    def correlation(self, x: Matrix) -> Matrix:
        """How the error in a typical source's value at one input goes with that at another."""
        typical = [one.model for one in self._curves[:TYPICAL_SOURCES] if isinstance(one.model, Posterior)]
        return sum((as_correlation(model.covariance(x)) / len(typical) for model in typical), np.zeros((len(x),) * 2))
