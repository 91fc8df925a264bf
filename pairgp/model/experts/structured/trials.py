"""Tries lists of parts on one series."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.doubts import Doubts
from pairgp.model.experts.structured.feeds import Feed
from pairgp.model.experts.structured.parts.effects import Effect
from pairgp.model.experts.structured.parts.part import Scene, Timeline
from pairgp.model.experts.structured.structure import StoredPart, level_of
from pairgp.model.process.markov.estimator import Estimate, MarkovEstimator, Sample
from pairgp.model.process.markov.laws import Knob
from pairgp.model.process.markov.misses import Misses
from pairgp.model.process.markov.smoother import Smoother
from pairgp.model.scales.output import OutputScale
from pairgp.model.series import Series

NOISE = Knob("noise", 0.15, 1.5)
MOST_POINTS, RUNS = 2048, 8
ROUNDS, REVISIONS, ROUGH_ITERATIONS = 3, 3, 3


@dataclass(frozen=True, eq=False)
class Trial:
    """`cost` is the estimate's, as a density of the user's own values, so that scales can be compared."""

    parts: tuple[StoredPart, ...]
    scale: OutputScale
    estimate: Estimate
    cost: float
    doubts: Doubts

    @property
    def knobs(self) -> dict[str, float]:
        return self.estimate.logs

    @property
    def log_likelihood(self) -> float:
        return self.estimate.log_likelihood + self.estimate.cost - self.cost


class Trials:
    """The knobs of a long series are fitted to a few runs of its points, which are spread over all of it."""

    def __init__(
        self,
        series: Series,
        timeline: Timeline,
        robust: bool,
        feeds: Mapping[str, Feed] | None = None,
        *,
        rough: bool = False,
    ) -> None:
        """`series` is in order."""
        self.series, self.timeline, self.sample = series, timeline, series.take(_runs(len(series)))
        self.scene = Scene(self.sample.x[:, 0], timeline.zone, feeds or {})
        self._columns: dict[StoredPart, Matrix] = {}
        self._standardised: dict[Effect, Effect] = {}
        self.doubts, self.robust = Doubts(), robust
        self._most_iterations, self._rounds = (ROUGH_ITERATIONS, 1) if rough else (60, ROUNDS)

    def run(
        self,
        parts: Sequence[StoredPart],
        scale: OutputScale,
        knobs: Mapping[str, float],
        iterations: int = 60,
        bar: float = inf,
    ) -> Trial:
        """A trial that is of no use unless its cost is below `bar` may stop early."""
        sample, timeline = self.sample, self.timeline
        y, known = scale.standardised(sample)
        known += self.doubts.noise(sample, scale.map)
        basis = np.hstack([self.columns_of(part) for part in parts])
        groups = [group for part in parts for group in part.priors(timeline)]
        estimator = MarkovEstimator(
            Sample(timeline.steps(self.scene.x), basis, y, known, self._noise_factor(parts, self.scene)), groups, NOISE
        )
        stretch = float(np.log(scale.map.slope(sample.y)).sum())
        estimate = estimator.fit(knobs, min(iterations, self._most_iterations), bar + stretch)
        return Trial(tuple(parts), scale, estimate, estimate.cost - stretch, self.doubts)

    def on_scales(self, trial: Trial, scales: Iterable[OutputScale], margin: float = 0.0) -> list[Trial]:
        """Cheapest first. Those that cost `margin` more than the first are only roughly fitted."""
        found = [trial]
        for scale in scales:
            if scale != trial.scale:
                found.append(self.run(trial.parts, scale, trial.knobs, bar=min(one.cost for one in found) + margin))
        return sorted(found, key=lambda one: one.cost)

    def misses(self, trial: Trial) -> Misses:
        """Of all the points, with the present doubts."""
        if len(self.sample) == len(self.series) and trial.doubts == self.doubts:
            return trial.estimate.misses
        return self._condition(trial).misses

    def coefficients(self, trial: Trial, x: Vector) -> Matrix:
        return self._condition(trial).coefficients(x, lambda rows: self._basis_at(trial, x[rows]))

    def _condition(self, trial: Trial) -> Smoother:
        estimate, (y, known), x = trial.estimate, trial.scale.standardised(self.series), self.series.x[:, 0]
        known += self.doubts.noise(self.series, trial.scale.map)
        known += estimate.noise * self._noise_factor(trial.parts, Clock(x, self.timeline.zone))

        def columns(rows: Indices) -> Matrix:
            return estimate.sample.basis[rows] if len(self.sample) == len(x) else self._basis_at(trial, x[rows])

        return Smoother(x, y, known, columns, estimate.variances, estimate.rates / self.timeline.step)

    def _basis_at(self, trial: Trial, x: Vector) -> Matrix:
        scene = Scene(x, self.timeline.zone, self.scene.feeds)
        return np.hstack([part.columns(scene, self.timeline) for part in trial.parts])

    def standardised(self, effect: Effect) -> Effect:
        if effect not in self._standardised:
            found, self._columns[found] = effect.standardised(self.scene, self.timeline)
            self._standardised[effect] = found
        return self._standardised[effect]

    def forget(self, parts: Iterable[StoredPart]) -> None:
        for part in parts:
            self._columns.pop(part, None)

    def with_doubts(self, trial: Trial) -> Trial:
        """Finds the doubtful readings, and refits. Each refit narrows the noise, and may show more of them."""
        for _ in range(self._rounds * self.robust):
            known = set(self.doubts.x)
            for _ in range(REVISIONS):
                self.doubts = self.doubts.revised(self.series, trial.scale.map, self.misses(trial))
                if not self.doubts.x and not known:
                    return trial
            trial = self.run(trial.parts, trial.scale, trial.knobs)
            if set(self.doubts.x) <= known:
                break
        return trial

    def _noise_factor(self, parts: Sequence[StoredPart], at: Clock) -> Vector:
        return level_of(parts).noise_factor(at, self.timeline)

    def columns_of(self, part: StoredPart) -> Matrix:
        if part not in self._columns:
            self._columns[part] = part.columns(self.scene, self.timeline)
        return self._columns[part]


def _runs(count: int) -> Indices:
    if count <= MOST_POINTS:
        return np.arange(count)
    length = MOST_POINTS // RUNS
    return (np.linspace(0, count - length, RUNS).astype(np.int64)[:, None] + np.arange(length)).ravel()
