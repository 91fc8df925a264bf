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
from pairgp.model.process.solvers import CHUNK, GUIDES, REGION_CACHE_BYTES, predicts_exactly
from pairgp.model.process.solvers.tiles import Regions, Tiling

PointsOf = Callable[[str], Points]
"""Each output's points in one region."""


class Process(Protocol):
    """On the target's standardised scale, at standardised inputs of shape (m, D)."""

    @property
    def nbytes(self) -> int: ...

    def predict(self, x: Matrix) -> Gaussian: ...

    def covariance(self, x: Matrix) -> Matrix:
        """(m, m), of the noise-free values."""

    def leave_one_out(self) -> Gaussian:
        """Each of the target's measurements, given all the other points. The variance includes the noise."""


class ProcessPosterior(Posterior):
    def __init__(
        self, problem: Problem, sources: Sequence[str], build: Callable[[PointsOf], Process], longest: str | None = None
    ) -> None:
        """`sources` come strongest first. `build` conditions the process on a region's points.

        The regions follow the strongest outputs and the `longest`, which by default is the first of that length.
        """
        plan, names = problem.plan, [problem.name, *sources]
        points = {name: plan.points(problem.series[name]) for name in names}
        self._scale, self._inputs, self._build, self._own = problem.planned.scale, plan.inputs, build, points[names[0]]
        self._origin, self._known_noise = problem.target.start if plan.aligned else 0.0, usual_error(self._own)
        is_exact = predicts_exactly(plan.design, map(len, points.values()), len(self._own))
        guides = dict.fromkeys([*names[:GUIDES], longest or max(names, key=lambda name: len(points[name]))])
        self._regions = Regions(points, problem.name) if is_exact else Tiling(points, problem.name, list(guides))
        self._kept: LRUCache[Hashable, Process] = LRUCache(
            np.inf if is_exact else REGION_CACHE_BYTES, lambda process: process.nbytes
        )
        self._lock = Lock()
        # A pair that is too large to keep is filtered anew for each chunk, so long series get long chunks.
        self._chunk = max(CHUNK, is_exact * sum(map(len, points.values())) // (8 * len(points)))
        self.nbytes = self._process(self._regions.covering(self._own.x)).nbytes if is_exact else REGION_CACHE_BYTES

    def forecast(self, x: Matrix) -> Distribution:
        return Distribution.gaussian(self._scale, self.predict(x))

    def predict(self, x: Matrix, process_of: Callable[[Hashable], Process] | None = None) -> Gaussian:
        """On the standardised scale. `process_of` gives another process for each region."""
        mean, variance, noise = np.empty((3, len(x)))
        for process, rows, standard in self._chunks(process_of or self._process, x):
            answer = process.predict(standard)
            mean[rows], variance[rows], noise[rows] = answer.mean, answer.variance, answer.noise + self._known_noise
        return Gaussian(mean, variance, noise)

    def correlation(self, x: Matrix) -> Matrix:
        x = self._inputs.apply(x - self._origin)
        return as_correlation(self._process(self._regions.covering(x)).covariance(x))

    def leave_one_out(self) -> Distribution:
        return Distribution.gaussian(self._scale, self.left_out())

    def left_out(self) -> Gaussian:
        own = self._own
        mean, variance = np.empty((2, len(own)))
        for region, rows in self._regions.locate(own.x):
            process, used = self._process(region), self._regions.target_rows(region)
            inside, answer = np.isin(used, rows), process.leave_one_out()
            mean[used[inside]], variance[used[inside]] = answer.mean[inside], answer.variance[inside]
            if len(unused := np.setdiff1d(rows, used)):  # Repeats of one input, more than a region takes.
                answer = process.predict(own.x[unused])
                mean[unused], variance[unused] = answer.mean, answer.variance + answer.noise + self._known_noise
        return Gaussian(mean, variance)

    def _chunks(
        self, process_of: Callable[[Hashable], Process], x: Matrix
    ) -> Iterator[tuple[Process, Indices, Matrix]]:
        x = self._inputs.apply(x - self._origin)
        for region, rows in self._regions.locate(x):
            # In order, or every chunk would run the filter through all of a long series.
            process, ordered = process_of(region), rows[x[rows, 0].argsort(kind="stable")]
            for start in range(0, len(rows), self._chunk):
                yield process, (own := ordered[start : start + self._chunk]), x[own]

    def _process(self, region: Hashable) -> Process:
        with self._lock:
            process = self._kept.get(region)
        if process is None:
            process = self._build(self._regions.points(region))
            if process.nbytes <= self._kept.maxsize:
                with self._lock:
                    self._kept[region] = process
        return process


def usual_error(points: Points) -> float:
    """The known error that a new measurement is taken to have, as a variance."""
    return float(np.median(points.known_noise)) if points.known_noise.any() else 0.0
