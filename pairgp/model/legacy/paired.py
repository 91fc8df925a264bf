"""The panel of one team: the target's pairs, its pooled experts and the target alone."""

from collections.abc import Hashable, Iterator, Mapping
from threading import Lock

import numpy as np
from cachetools import LRUCache

from pairgp.model.inputs.series import Series
from pairgp.model.legacy.assembly import assemble
from pairgp.model.legacy.blend import Blend, Opinion, Voice
from pairgp.model.legacy.moments import moments
from pairgp.model.legacy.records import TeamFits
from pairgp.model.legacy.team import Team
from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.model.process.posterior import Gaussian
from pairgp.model.process.solvers import predicting_solver

CHUNK = 512
GUIDES = 8
REGION_CACHE_BYTES = 64 * 2**20


class PairedPanel:
    def __init__(self, fits: TeamFits, series: Mapping[str, Series]) -> None:
        plan, target = fits.plan, fits.target
        self._fits, self._scale, self._inputs = fits, plan.planned[target.name].scale.map, plan.inputs
        names = dict.fromkeys([target.name, *(link.source for link in target.links), *target.pooled_sources])
        points = {name: plan.points(series[name]) for name in names}
        self._origin = series[target.name].start if plan.aligned else 0.0
        self._own = points[target.name]
        self._usual_error = float(np.median(self._own.known_noise)) if len(self._own) else 0.0

        strongest = [link.source for link in sorted(target.links, key=lambda link: -link.weight)]
        guides = list(dict.fromkeys([target.name, *strongest, *target.pooled_sources]))[:GUIDES]
        longest = max(names, key=lambda name: len(points[name]))
        solver = predicting_solver(plan.design, map(len, points.values()), len(self._own))
        self._regions = solver.regions(points, target.name, list(dict.fromkeys([*guides, longest])))
        self._kept: LRUCache[Hashable, Team] = LRUCache(
            np.inf if solver.exact else REGION_CACHE_BYTES, lambda ensemble: ensemble.nbytes
        )
        self._lock = Lock()
        self.nbytes = sum(4 * own.x.nbytes + 3000 for own in points.values())
        self.nbytes += (
            self._ensemble(self._regions.covering(self._own.x)).nbytes if solver.exact else REGION_CACHE_BYTES
        )

    def forecast(self, x: Matrix) -> Blend:
        x = self._inputs.apply(x - self._origin)
        mean, variance, noise = np.empty((3, len(x)))
        for ensemble, rows in self._chunks(x):
            answer = ensemble.combine(ensemble.ask(x[rows], self._usual_error))
            mean[rows], variance[rows], noise[rows] = answer.mean, answer.variance, answer.noise
        return Blend([Voice(self._scale, Gaussian(mean, variance, noise))], len(x))

    def correlation(self, x: Matrix) -> Matrix:
        x = self._inputs.apply(x - self._origin)
        return self._ensemble(self._regions.covering(x)).correlation(x)

    def leave_one_out(self) -> Blend:
        own = self._own
        mean, variance = np.empty((2, len(own)))
        for region, rows in self._regions.locate(own.x):
            ensemble, used = self._ensemble(region), self._regions.target_rows(region)
            inside, answer = np.isin(used, rows), ensemble.combine(ensemble.leave_one_out())
            mean[used[inside]], variance[used[inside]] = answer.mean[inside], answer.variance[inside]
            if len(unused := np.setdiff1d(rows, used)):  # Repeats of one input, more than a region takes.
                answer = ensemble.combine(ensemble.ask(own.x[unused], self._usual_error))
                mean[unused], variance[unused] = answer.mean, answer.variance + answer.noise
        return Blend([Voice(self._scale, Gaussian(mean, variance))], len(own))

    def opinions(self, x: Matrix) -> Iterator[Opinion]:
        x, parts = self._inputs.apply(x - self._origin), []
        for ensemble, rows in self._chunks(x, everyone=True):
            opinions = ensemble.ask(x[rows], self._usual_error)
            parts.append((rows, *moments(self._scale, opinions.mean, opinions.variance)))
        order = np.argsort(np.concatenate([part[0] for part in parts]))
        means, variances = (np.hstack([part[column] for part in parts])[:, order] for column in (1, 2))
        return zip(ensemble.names, ensemble.weights.tolist(), means, variances, strict=True)

    def _chunks(self, x: Matrix, everyone: bool = False) -> Iterator[tuple[Team, Indices]]:
        for region, rows in self._regions.locate(x):
            ensemble = assemble(self._fits, self._regions.points(region), True) if everyone else self._ensemble(region)
            for start in range(0, len(rows), CHUNK):
                yield ensemble, rows[start : start + CHUNK]

    def _ensemble(self, region: Hashable) -> Team:
        with self._lock:
            ensemble = self._kept.get(region)
        if ensemble is None:
            ensemble = assemble(self._fits, self._regions.points(region))
            if ensemble.nbytes <= self._kept.maxsize:
                with self._lock:
                    self._kept[region] = ensemble
        return ensemble
