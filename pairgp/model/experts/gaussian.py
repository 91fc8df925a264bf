"""The posterior of an expert that is a Gaussian process on standardised points, solved whole or by regions."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from threading import Lock
from typing import Protocol

import numpy as np
from cachetools import LRUCache

from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.expert import Posterior
from pairgp.model.experts.problem import Problem
from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.model.process.points import Points
from pairgp.model.process.posterior import Gaussian, as_correlation
from pairgp.model.process.solvers import MOST_TILE_GUIDES, PREDICTION_CHUNK, REGION_CACHE_BYTES, predicts_exactly
from pairgp.model.process.solvers.tiles import Regions, Tiling

PointsOf = Callable[[str], Points]
"""A function from an output's name to its points in one region."""


class Process(Protocol):
    """A conditioned Gaussian process on the target's standardised scale. Inputs are standardised, of shape (m, D)."""

    @property
    def nbytes(self) -> int: ...

    def predict(self, x: Matrix) -> Gaussian: ...

    def covariance(self, x: Matrix) -> Matrix:
        """Return the covariance of the noise-free values, of shape (m, m)."""

    def leave_one_out(self) -> Gaussian:
        """Predict each of the target's readings from all the other points. The variance includes the noise."""


class ProcessPosterior(Posterior):
    """A `Posterior` that answers from one `Process` for each region of the inputs. Short series have one region."""

    def __init__(
        self, problem: Problem, sources: Sequence[str], build: Callable[[PointsOf], Process], longest: str | None = None
    ) -> None:
        """Divide the points of the target and its sources into regions.

        Args:
            problem: The target and its data.
            sources: The sources that the process reads, strongest first.
            build: Conditions the process on one region's points.
            longest: The output that the regions follow, beside the strongest. By default it is the first of those with
                the most points.
        """
        plan = problem.plan
        names = [problem.name, *sources]
        points = {name: plan.points(problem.series[name]) for name in names}
        self._scale = problem.planned.scale
        self._inputs = plan.inputs
        self._build = build
        self._target_points = points[names[0]]
        self._origin = problem.target.start if plan.aligned else 0.0
        self._known_noise = usual_error(self._target_points)
        is_exact = predicts_exactly(plan.design, map(len, points.values()), len(self._target_points))
        guides = dict.fromkeys([*names[:MOST_TILE_GUIDES], longest or max(names, key=lambda name: len(points[name]))])
        self._regions = Regions(points, problem.name) if is_exact else Tiling(points, problem.name, list(guides))
        self._processes: LRUCache[Hashable, Process] = LRUCache(
            np.inf if is_exact else REGION_CACHE_BYTES, lambda process: process.nbytes
        )
        self._lock = Lock()
        # A pair that is too large to keep is filtered anew for each chunk, so long series get long chunks.
        self._chunk = (
            max(PREDICTION_CHUNK, sum(map(len, points.values())) // (8 * len(points))) if is_exact else PREDICTION_CHUNK
        )
        self.nbytes = (
            self._process(self._regions.covering(self._target_points.x)).nbytes if is_exact else REGION_CACHE_BYTES
        )

    def forecast(self, x: Matrix) -> Distribution:
        return Distribution.gaussian(self._scale, self.predict(x))

    def predict(self, x: Matrix, process_of: Callable[[Hashable], Process] | None = None) -> Gaussian:
        """Predict on the standardised scale. `process_of` supplies another process for each region."""
        mean, variance, noise = np.empty((3, len(x)))
        for process, rows, standard in self._chunks(process_of or self._process, x):
            answer = process.predict(standard)
            mean[rows] = answer.mean
            variance[rows] = answer.variance
            noise[rows] = answer.noise + self._known_noise
        return Gaussian(mean, variance, noise)

    def correlation(self, x: Matrix) -> Matrix:
        x = self._inputs.apply(x - self._origin)
        return as_correlation(self._process(self._regions.covering(x)).covariance(x))

    def leave_one_out(self) -> Distribution:
        return Distribution.gaussian(self._scale, self.left_out())

    def left_out(self) -> Gaussian:
        """Return the leave-one-out predictions on the standardised scale."""
        points = self._target_points
        mean, variance = np.empty((2, len(points)))
        for region, rows in self._regions.locate(points.x):
            process = self._process(region)
            used = self._regions.target_rows(region)
            inside = np.isin(used, rows)
            answer = process.leave_one_out()
            mean[used[inside]] = answer.mean[inside]
            variance[used[inside]] = answer.variance[inside]
            unused = np.setdiff1d(rows, used)
            if len(unused):  # Repeats of one input, more than a region takes.
                answer = process.predict(points.x[unused])
                mean[unused] = answer.mean
                variance[unused] = answer.variance + answer.noise + self._known_noise
        return Gaussian(mean, variance)

    def _chunks(
        self, process_of: Callable[[Hashable], Process], x: Matrix
    ) -> Iterator[tuple[Process, Indices, Matrix]]:
        x = self._inputs.apply(x - self._origin)
        for region, rows in self._regions.locate(x):
            # In order, or every chunk would run the filter through all of a long series.
            process = process_of(region)
            ordered = rows[x[rows, 0].argsort(kind="stable")]
            for start in range(0, len(rows), self._chunk):
                chunk = ordered[start : start + self._chunk]
                yield process, chunk, x[chunk]

    def _process(self, region: Hashable) -> Process:
        with self._lock:
            process = self._processes.get(region)
        if process is None:
            process = self._build(self._regions.points(region))
            if process.nbytes <= self._processes.maxsize:
                with self._lock:
                    self._processes[region] = process
        return process


def usual_error(points: Points) -> float:
    """Return the known error that a new reading is taken to have, as a variance."""
    return float(np.median(points.known_noise)) if points.known_noise.any() else 0.0
