"""Tries lists of parts on one series."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector, snap
from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.doubts import Doubts
from pairgp.model.experts.structured.feeds import Feed
from pairgp.model.experts.structured.parts.part import Scene, Timeline
from pairgp.model.experts.structured.structure import StoredPart, level_of
from pairgp.model.process.markov.estimator import Estimate, MarkovEstimator, Sample
from pairgp.model.process.markov.kalman import decay_table, gaps_between, run_filter, whiten
from pairgp.model.process.markov.laws import Knob
from pairgp.model.process.markov.smoother import Smoother
from pairgp.model.scales.output import OutputScale
from pairgp.model.series import Series

NOISE = Knob("noise", 0.15, 1.5)
MOST_POINTS, RUNS = 2048, 8
ROUNDS, REVISIONS = 3, 3


@dataclass(frozen=True, eq=False)
class Trial:
    """`cost` is the estimate's, as a density of the user's own values, so that scales can be compared."""

    parts: tuple[StoredPart, ...]
    scale: OutputScale
    estimate: Estimate
    cost: float

    @property
    def knobs(self) -> dict[str, float]:
        return self.estimate.logs

    @property
    def log_likelihood(self) -> float:
        return self.estimate.log_likelihood + self.estimate.cost - self.cost


class Trials:
    """The knobs of a long series are fitted to a few runs of its points, which are spread over all of it."""

    def __init__(
        self, series: Series, timeline: Timeline, robust: bool, feeds: Mapping[str, Feed] | None = None
    ) -> None:
        """`series` is in order."""
        self.series, self.timeline, self.sample = series, timeline, series.take(_runs(len(series)))
        self.scene = Scene(self.sample.x[:, 0], timeline.zone, feeds or {})
        self._columns: dict[StoredPart, Matrix] = {}
        self.doubts, self.robust = Doubts(), robust

    def run(
        self, parts: Sequence[StoredPart], scale: OutputScale, knobs: Mapping[str, float], iterations: int = 60
    ) -> Trial:
        sample, timeline = self.sample, self.timeline
        y, known = standardised(sample, scale)
        known += self.doubts.noise(sample, scale.map)
        basis = np.hstack([self.columns_of(part) for part in parts])
        groups = [group for part in parts for group in part.priors(timeline)]
        estimator = MarkovEstimator(
            Sample(timeline.steps(self.scene.x), basis, y, known, self._noise_factor(parts, self.scene)), groups, NOISE
        )
        estimate = estimator.fit(knobs, iterations)
        return Trial(tuple(parts), scale, estimate, estimate.cost - float(np.log(scale.map.slope(sample.y)).sum()))

    def condition(self, trial: Trial) -> Smoother:
        """On all the points."""
        estimate, (y, known) = trial.estimate, standardised(self.series, trial.scale)
        known += self.doubts.noise(self.series, trial.scale.map)

        def basis_at(x: Vector) -> Matrix:
            if np.array_equal(x, self.scene.x):
                return np.hstack([self.columns_of(part) for part in trial.parts])
            clock = Scene(x, self.timeline.zone, self.scene.feeds)
            return np.hstack([part.columns(clock, self.timeline) for part in trial.parts])

        factor = self._noise_factor(trial.parts, Clock(self.series.x[:, 0], self.timeline.zone))
        rates = estimate.rates / self.timeline.step
        return Smoother(self.series.x[:, 0], y, known + estimate.noise * factor, basis_at, estimate.variances, rates)

    def whitener(self, trial: Trial) -> tuple[Vector, Callable[[Matrix], Matrix]]:
        """On the sample: the standardised one-step misses, and a function that treats any columns the same way."""
        estimate, (y, known) = trial.estimate, standardised(self.sample, trial.scale)
        basis = np.hstack([self.columns_of(part) for part in trial.parts])
        gaps, hops = gaps_between(self.timeline.steps(self.scene.x))
        decays, state = decay_table(gaps, estimate.rates), np.zeros((basis.shape[1] + 1, basis.shape[1]))
        filtered = run_filter(
            basis,
            y,
            known + estimate.noise * self._noise_factor(trial.parts, self.scene),
            estimate.variances,
            decays,
            hops,
            state,
        )
        return filtered[2] * np.sqrt(filtered[3]), lambda columns: whiten(columns.copy(), basis, filtered, decays, hops)

    def forget(self, parts: Iterable[StoredPart]) -> None:
        for part in parts:
            self._columns.pop(part, None)

    def with_doubts(self, trial: Trial) -> Trial:
        """Finds the doubtful readings, and refits. Each refit narrows the noise, and may show more of them."""
        for _ in range(ROUNDS * self.robust):
            known = set(self.doubts.x)
            for _ in range(REVISIONS):
                self.doubts = self.doubts.revised(self.series, trial.scale.map, self.condition(trial))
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


def standardised(series: Series, scale: OutputScale) -> tuple[Vector, Vector]:
    """The values, and the variances of their known errors."""
    known = np.zeros(len(series)) if series.noise_sd is None else snap(series.noise_sd * scale.map.slope(series.y)) ** 2
    return snap(scale.map.apply(series.y)), known


def _runs(count: int) -> Indices:
    if count <= MOST_POINTS:
        return np.arange(count)
    length = MOST_POINTS // RUNS
    return (np.linspace(0, count - length, RUNS).astype(np.int64)[:, None] + np.arange(length)).ravel()
