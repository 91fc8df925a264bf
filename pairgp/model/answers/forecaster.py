"""One target, conditioned on its data and ready for questions."""

from collections.abc import Hashable, Iterator, Mapping
from threading import Lock

import numpy as np
from cachetools import LRUCache
from numpy.typing import ArrayLike

from pairgp.errors import InvalidInput
from pairgp.model.answers.assembly import assemble
from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.axis.times import FIRST_TIME, LAST_TIME
from pairgp.model.experts.ensemble import Ensemble
from pairgp.model.fitting.targets import Fits
from pairgp.model.process.posterior import Gaussian
from pairgp.model.process.solvers import predicting_solver
from pairgp.model.process.solvers.neighbours import Box
from pairgp.model.series import Series, read_inputs

CHUNK = 512
GUIDES = 8
REGION_CACHE_BYTES = 64 * 2**20


class Forecaster:
    """Its methods take inputs of shape (m, D) in the user's units, and answer on the target's standardised `scale`."""

    def __init__(self, fits: Fits, series: Mapping[str, Series]) -> None:
        plan, target = fits.plan, fits.target
        self.fits, self.scale, self._inputs = fits, plan.planned[target.name].scale.map, plan.inputs
        names = dict.fromkeys([target.name, *(link.source for link in target.links), *target.pooled_sources])
        points = {name: plan.points(series[name]) for name in names}
        self.observed, self.own = series[target.name], points[target.name]
        self.expert_count = 1 + len(target.links) + len(target.pooled)
        self._usual_error = float(np.median(self.own.known_noise)) if len(self.own) else 0.0
        present = [series[name] for name in names if len(series[name])]
        self.kind = (present or [self.observed])[0].kind
        self.span = Box.of(np.concatenate([[plan.inputs.lowest, plan.inputs.highest], *(one.x for one in present)]))

        strongest = [link.source for link in sorted(target.links, key=lambda link: -link.weight)]
        guides = list(dict.fromkeys([target.name, *strongest, *target.pooled_sources]))[:GUIDES]
        longest = max(names, key=lambda name: len(points[name]))
        solver = predicting_solver(map(len, points.values()), len(self.own))
        self._regions = solver.regions(points, target.name, list(dict.fromkeys([*guides, longest])))
        self._kept: LRUCache[Hashable, Ensemble] = LRUCache(
            np.inf if solver.exact else REGION_CACHE_BYTES, lambda ensemble: ensemble.nbytes
        )
        self._lock = Lock()
        self.nbytes = sum(4 * own.x.nbytes + 3000 for own in points.values())
        self.nbytes += self._ensemble(self._regions.covering(self.own.x)).nbytes if solver.exact else REGION_CACHE_BYTES

    def checked(self, x: ArrayLike) -> Matrix:
        """Inputs of the data's kind and dimension. For times, numbers are epoch seconds."""
        (x, kind), dimensions = read_inputs(x), self.fits.plan.dimensions
        if len(x) and x.shape[1] != dimensions:
            raise InvalidInput(f"x has {x.shape[1]} dimension(s). Give {dimensions}, as in the data.")
        if kind == "datetime" != self.kind:
            raise InvalidInput("x holds times, but the data's inputs are numbers. Give numbers.")
        if self.kind == "datetime" and not ((x >= FIRST_TIME) & (x <= LAST_TIME)).all():
            raise InvalidInput("x lies outside the years 1 to 9999. Give dates or times, as in the data.")
        return x.reshape(len(x), dimensions)

    def moments(self, x: Matrix) -> Gaussian:
        x = self._inputs.apply(x)
        mean, variance, noise = np.empty((3, len(x)))
        for ensemble, rows in self._chunks(x):
            answer = ensemble.combine(ensemble.ask(x[rows], self._usual_error))
            mean[rows], variance[rows], noise[rows] = answer.mean, answer.variance, answer.noise
        return Gaussian(mean, variance, noise)

    def correlation(self, x: Matrix) -> Matrix:
        """(m, m), of the noise-free curve."""
        x = self._inputs.apply(x)
        return self._ensemble(self._regions.covering(x)).correlation(x)

    def leave_one_out(self) -> Gaussian:
        """Each of the target's measurements given all other points, in the order of `own`."""
        mean, variance = np.empty((2, len(self.own)))
        for region, rows in self._regions.locate(self.own.x):
            ensemble, used = self._ensemble(region), self._regions.target_rows(region)
            inside, answer = np.isin(used, rows), ensemble.combine(ensemble.leave_one_out())
            mean[used[inside]], variance[used[inside]] = answer.mean[inside], answer.variance[inside]
            if len(unused := np.setdiff1d(rows, used)):  # Repeats of one input, more than a region takes.
                answer = ensemble.combine(ensemble.ask(self.own.x[unused], self._usual_error))
                mean[unused], variance[unused] = answer.mean, answer.variance + answer.noise
        return Gaussian(mean, variance)

    def opinions(self, x: Matrix) -> Iterator[tuple[str, float, Vector, Vector]]:
        """Every expert's name, weight, and mean and variance of a measurement in the user's units."""
        x, parts = self._inputs.apply(x), []
        for ensemble, rows in self._chunks(x, everyone=True):
            opinions = ensemble.ask(x[rows], self._usual_error)
            parts.append((rows, *self.scale.moments(opinions.mean, opinions.variance)))
        order = np.argsort(np.concatenate([part[0] for part in parts]))
        means, variances = (np.hstack([part[column] for part in parts])[:, order] for column in (1, 2))
        return zip(ensemble.names, ensemble.weights.tolist(), means, variances, strict=True)

    def _chunks(self, x: Matrix, everyone: bool = False) -> Iterator[tuple[Ensemble, Indices]]:
        for region, rows in self._regions.locate(x):
            ensemble = assemble(self.fits, self._regions.points(region), True) if everyone else self._ensemble(region)
            for start in range(0, len(rows), CHUNK):
                yield ensemble, rows[start : start + CHUNK]

    def _ensemble(self, region: Hashable) -> Ensemble:
        with self._lock:
            ensemble = self._kept.get(region)
        if ensemble is None:
            ensemble = assemble(self.fits, self._regions.points(region))
            if ensemble.nbytes <= self._kept.maxsize:
                with self._lock:
                    self._kept[region] = ensemble
        return ensemble
