"""Evaluates each source's single-output fit at given inputs, and extrapolates it for a young target."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.algebra.covariance import readings_at
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.points import FEWEST_TO_FIT, Points
from pairgp.model.process.posterior import OutputPosterior, Prior, as_correlation
from pairgp.model.process.solvers.neighbours import Box, Neighbours

WELL_KNOWN_VARIANCE = 0.03  # As a share of a source's variance. Sources known this well count alike, however precise.
TREND_SEGMENTS = 8  # A source's span is cut into so many. Its trend is the rise over the last.
LEAST_DAMPING = 0.95  # The largest share of its rise that a trend keeps from one further segment to the next.
DEVIATION_PER_SEGMENT = 0.25  # What each further segment adds to the deviation, as a share of a usual rise.
NEARBY_POINTS = 32  # A long source is conditioned on about so many points around the question.
TYPICAL_SOURCES = 4  # So many sources stand for all in the correlation of their errors.


@dataclass(frozen=True, eq=False)
class SourceValues:
    """The sources at the inputs `x`, each on its own scale.

    `mean`, `variance` and `reading` have the shape (sources, m), and `reading` is NaN where a source has none.
    """

    x: Matrix
    mean: Matrix
    variance: Matrix
    reading: Matrix
    noise: Vector


class SourceCurve:
    """One source's posterior. Its last few answers are cached, because experts and windows ask the same in turn."""

    def __init__(self, prior: Prior, points: Points, longest: float = np.inf) -> None:
        """Condition on the points. A source of more than `longest` is conditioned anew on those near each question."""
        self.prior = prior
        self._points = points
        self.model = condition(prior, points) if len(points) <= longest else Neighbours(points.x)
        course_bytes = 4 * points.y.nbytes
        self.nbytes = course_bytes + (self.model.nbytes if isinstance(self.model, OutputPosterior) else 0)
        self._recent_answers: list[tuple[tuple[bool, bytes], Matrix]] = []

    def at(self, x: Matrix, carried_on: bool = False) -> Matrix:
        """Return the source's mean, variance and reading, in the shape (3, m)."""
        key = (carried_on, x.tobytes())
        kept = self._recent_answers
        if (answer := next((values for asked, values in kept if asked == key), None)) is None:
            answer = self._carried_on(x, self._course) if carried_on and self._course else self._conditioned(x)
            self._recent_answers = [(key, answer), *kept[:1]]
        return answer

    def _conditioned(self, x: Matrix) -> Matrix:
        points = self._points
        model = self.model
        if isinstance(model, Neighbours):
            near = np.union1d(model.nearest(x, 2), model.around(Box.of(x), NEARBY_POINTS, NEARBY_POINTS))
            model = condition(self.prior, points.take(near))
        answer = model.predict(x)
        return np.array([answer.mean, answer.variance, readings_at(points.x, points.y, x)])

    def _carried_on(self, x: Matrix, course: "_Course") -> Matrix:
        """Return what `at` does, for a curve that keeps to its course where its process would return to its mean.

        It is for one input. Readings that lie far apart are joined by a line, and after the last it has a damped trend
        (Gardner and McKenzie, 1985). Between near readings its noise and its variance are interpolated too, or a
        forecast would zigzag.
        """
        inputs = course.inputs
        smoothed, _, readings = course.values
        asked = x[:, 0]
        within = np.minimum(asked, inputs[-1])
        rows = np.searchsorted(inputs, within)
        if np.array_equal(inputs[rows], within):  # As in most fleets. The course has the answer, and nothing is joined.
            mean, variance, reading = course.values[:, rows]
            reading[asked > within] = np.nan
        else:
            mean, variance, _ = self._conditioned(within[:, None])
            unknown = variance / (variance + WELL_KNOWN_VARIANCE) * (asked > inputs[0])
            mean = mean + unknown * (np.interp(asked, inputs, smoothed) - mean)
            reading = mean + np.interp(asked, inputs, readings - smoothed, np.nan, np.nan)
            steps_away = distances(inputs, within) / course.step
            reading[steps_away >= 1] = np.nan
            joined = np.interp(asked, inputs, course.values[1])
            variance = variance + np.clip(2 - 2 * steps_away, 0, 1) * (joined - variance)
        rise, extra_variance = course.beyond(asked - within)
        return np.array([mean + rise, variance + extra_variance, reading])

    @cached_property
    def _course(self) -> "_Course | None":
        inputs = np.unique(self._points.x)
        return _Course(inputs, self._conditioned(inputs[:, None])) if len(inputs) >= FEWEST_TO_FIT else None


class _Course:
    """A source at its distinct inputs.

    `values` has its smoothed value, the variance of that, and its reading at each.
    """

    def __init__(self, inputs: Vector, values: Matrix) -> None:
        self.inputs = inputs
        self.values = values
        self.step = usual_step(inputs)
        ends, segment_length = np.linspace(inputs[0], inputs[-1], min(TREND_SEGMENTS + 1, len(inputs)), retstep=True)
        rises = np.diff(np.interp(ends, inputs, values[0]))
        self._segment_length = segment_length
        self._rise = rises[-1]
        self._damping = _damping(rises)
        self._square = np.mean(rises**2)

    def beyond(self, distance: Vector) -> tuple[Vector, Vector]:
        """Return what is added to the last mean and to the last variance, so far past the end."""
        segments = distance / self._segment_length
        damping = self._damping
        return self._rise * damping * (1 - damping**segments) / (1 - damping), (
            DEVIATION_PER_SEGMENT * segments
        ) ** 2 * self._square


def _damping(rises: Vector) -> float:
    """Estimate the ratio of each rise to the one before. A later pair counts twice as much as the one before it."""
    weighted = rises[:-1] * 2.0 ** np.arange(len(rises) - 1)
    return float(np.clip(weighted @ rises[1:] / (weighted @ rises[:-1] + TINY_VARIANCE), 0, LEAST_DAMPING))


class SourceCurves:
    """The curves of all the sources that a basis reads."""

    def __init__(self, curves: Sequence[SourceCurve]) -> None:
        self._curves = curves
        self._noise = np.array([curve.prior.noise[0] for curve in curves])
        self.nbytes = sum(curve.nbytes for curve in curves)

    def at(self, x: Matrix, carried_on: bool = False) -> SourceValues:
        tables = [curve.at(x, carried_on) if len(x) else np.empty((3, 0)) for curve in self._curves]
        mean, variance, reading = np.stack(tables, axis=1)
        return SourceValues(x, mean, variance, reading, self._noise)

    def correlation(self, x: Matrix) -> Matrix:
        """Return the correlation of a typical source's errors between inputs, of shape (m, m)."""
        typical = [curve.model for curve in self._curves[:TYPICAL_SOURCES] if isinstance(curve.model, OutputPosterior)]
        return sum((as_correlation(model.covariance(x)) / len(typical) for model in typical), np.zeros((len(x),) * 2))
