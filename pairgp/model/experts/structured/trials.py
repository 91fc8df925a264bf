"""Tries lists of parts on one series."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np
from scipy.special import ndtr

from pairgp.model.axis.clock import Clock
from pairgp.model.distributions.distribution import STORED_SCORES
from pairgp.model.experts.effort import FULL, RUN_LENGTH, Effort
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.drivers import DriverSeries
from pairgp.model.experts.structured.outliers import Outliers, excess_of, tolerant_log_likelihood
from pairgp.model.experts.structured.parts.borrowed import prior_mean
from pairgp.model.experts.structured.parts.effects import Effect
from pairgp.model.experts.structured.parts.part import Scene, Timeline
from pairgp.model.experts.structured.sampling import LONGEST_WHOLE, fitted_rows, surveyed_rows
from pairgp.model.experts.structured.structure import StoredPart, Structure, level_of
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.markov.estimator import MOST_ITERATIONS, Estimate, MarkovEstimator, Sample
from pairgp.model.process.markov.laws import Hyperparameter
from pairgp.model.process.markov.residuals import Residuals
from pairgp.model.process.markov.smoother import Smoother
from pairgp.model.scales.output import OutputScale

NOISE = Hyperparameter("noise", 0.15, 1.5)
NO_NOISE = Hyperparameter("noise", 1e-3, 0.01)
ROUNDS = 3  # Of anything that is found by turns, such as outliers and the noise.


@dataclass(frozen=True, eq=False)
class Trial:
    """`cost` is the estimate's, as a density of the user's own values, so that scales can be compared."""

    parts: tuple[StoredPart, ...]
    scale: OutputScale
    estimate: Estimate
    cost: float
    outliers: Outliers

    @property
    def hyperparameters(self) -> dict[str, float]:
        return self.estimate.logs


class Trials:
    """Hyperparameters are fitted to a `sample`, and residuals are those of the surveyed `series`. See sampling.py."""

    def __init__(
        self,
        series: Series,
        timeline: Timeline,
        robust: bool,
        drivers: Mapping[str, DriverSeries] | None = None,
        effort: Effort = FULL,
        surveyed: Indices | None = None,
    ) -> None:
        """`series` is in order. `surveyed` names its rows to survey, in place of those that the effort would."""
        self.unthinned, self.timeline = series, timeline
        self.series = series.take(surveyed_rows(len(series), effort) if surveyed is None else surveyed)
        self.sample = series.take(fitted_rows(len(series), effort))
        # A fit that may be asked anywhere needs to know every outlier.
        self._judged = series if surveyed is None and not effort.is_aimed else self.series
        self.scene = Scene(self.sample.x[:, 0], timeline.zone, drivers or {})
        self._columns: dict[StoredPart, Matrix] = {}
        self._standardised: dict[Effect, Effect] = {}
        self._last: tuple[Trial, Outliers, Residuals] | None = None
        self.outliers, self.robust = Outliers(), robust
        self.effort, self.slack, self._rounds = effort, effort.slack, ROUNDS if effort.explores else ROUNDS - 1

    @property
    def is_long(self) -> bool:
        """A few nats then matter little, as weights go by evidence over the root of the points."""
        return len(self.series) > 2 * RUN_LENGTH

    def whole(self) -> "Trials":
        """On all the surveyed points."""
        whole = self if len(self.sample) == len(self.series) else self._whole
        whole.outliers = self.outliers
        return whole

    @cached_property
    def _whole(self) -> "Trials":
        return Trials(self.series, self.timeline, self.robust, self.scene.drivers, Effort(runs=len(self.series)))

    def run(
        self,
        parts: Sequence[StoredPart],
        scale: OutputScale,
        hyperparameters: Mapping[str, float],
        iterations: int = MOST_ITERATIONS,
        bar: float = inf,
    ) -> Trial:
        """A trial that is of no use unless its cost is below `bar` may stop early."""
        sample, timeline = self.sample, self.timeline
        y, known = scale.standardised(sample)
        y, known = y - prior_mean(parts, self.scene, timeline), known + self.outliers.noise(sample, scale.map)
        basis = np.hstack([self.columns_of(part) for part in parts])
        groups = [group for part in parts for group in part.priors(timeline)]
        estimator = MarkovEstimator(
            Sample(timeline.steps(self.scene.x), basis, y, known, self._noise_factor(parts, self.scene)),
            groups,
            NO_NOISE if sample.meaning.exact else NOISE,
        )
        stretch = float(np.log(scale.map.slope(sample.y)).sum())
        estimate = estimator.fit(hyperparameters, iterations, bar + stretch, self.slack)
        return Trial(tuple(parts), scale, estimate, estimate.cost - stretch, self.outliers)

    def on_scales(self, trial: Trial, scales: Iterable[OutputScale], margin: float = 0.0) -> list[Trial]:
        """Cheapest first. Those that cost `margin` more than the first are only roughly fitted."""
        found = [trial]
        for scale in scales:
            if scale != trial.scale:
                found.append(
                    self.run(trial.parts, scale, trial.hyperparameters, bar=min(one.cost for one in found) + margin)
                )
        return sorted(found, key=lambda one: one.cost)

    def structure(self, trial: Trial, excess: tuple[float, ...] | None = None) -> Structure:
        """An outlier's own noise is one more parameter, which its evidence pays for."""
        fitted, parts, outliers = trial.estimate, trial.parts, trial.outliers
        variances, rates = tuple(fitted.variances.tolist()), tuple(fitted.rates.tolist())
        evidence = -trial.cost * len(self.unthinned) / len(self.sample) - PENALTY * len(outliers.x)
        found = Structure(
            self.timeline, parts, trial.scale, variances, rates, fitted.noise, outliers, evidence, fitted.logs
        )
        if excess is not None or len(outliers.x) <= max(ndtr(STORED_SCORES[0]) * len(self.series), 1):
            return replace(found, excess=excess or ())
        return replace(found, excess=excess_of(fitted.residuals, outliers.noise(self.sample, trial.scale.map)))

    def overlooked(self, trial: Trial) -> float:
        """Return how far the log density of all the points lies above what the sample suggests."""
        series, estimate = self.unthinned, trial.estimate
        if len(self.sample) == len(series):
            return 0.0
        of_sample = estimate.log_likelihood + estimate.cost - trial.cost
        errors = self._condition(trial, series).one_step_errors()
        of_all = tolerant_log_likelihood(*errors) + np.log(trial.scale.map.slope(series.y)).sum()
        return float(of_all - of_sample * len(series) / len(self.sample))

    def residuals(self, trial: Trial) -> Residuals:
        """Of all the surveyed points, with the present outliers."""
        if len(self.sample) == len(self.series) and trial.outliers == self.outliers:
            return trial.estimate.residuals
        if len(self.series) > LONGEST_WHOLE:
            return self._condition(trial, self.series).residuals
        if self._last is None or self._last[:2] != (trial, self.outliers):
            whole = self.whole().run(trial.parts, trial.scale, trial.hyperparameters, 0)
            self._last = trial, self.outliers, whole.estimate.residuals
        return self._last[2]

    def level(self, trial: Trial) -> Vector:
        """At each point of the sample."""
        columns = [self.columns_of(part) for part in trial.parts]
        basis, is_level = np.hstack(columns), [part.name == "level" for part in trial.parts]
        own = self.run(trial.parts, trial.scale, trial.hyperparameters, 0)
        terms = basis * self._condition(own, self.sample).coefficients(self.scene.x, lambda rows: basis[rows])
        level: Vector = terms @ np.repeat(is_level, [one.shape[1] for one in columns])
        return level

    def _condition(self, trial: Trial, series: Series) -> Smoother:
        estimate, (y, known), x = trial.estimate, trial.scale.standardised(series), series.x[:, 0]
        known += self.outliers.noise(series, trial.scale.map)
        known += estimate.noise * self._noise_factor(trial.parts, clock := Clock(x, self.timeline.zone))
        y = y - prior_mean(trial.parts, clock, self.timeline)

        def columns(rows: Indices) -> Matrix:
            return estimate.sample.basis[rows] if len(self.sample) == len(x) else self._basis_at(trial, x[rows])

        basis = None if self.scene.drivers else (trial.parts, self.timeline)
        return Smoother(x, y, known, columns, estimate.variances, estimate.rates / self.timeline.step, basis=basis)

    def _basis_at(self, trial: Trial, x: Vector) -> Matrix:
        scene = Scene(x, self.timeline.zone, self.scene.drivers)
        return np.hstack([part.columns(scene, self.timeline) for part in trial.parts])

    def standardised(self, effect: Effect) -> Effect:
        if effect not in self._standardised:
            found, self._columns[found] = effect.standardised(self.scene, self.timeline)
            self._standardised[effect] = found
        return self._standardised[effect]

    def with_outliers(self, trial: Trial) -> Trial:
        """Finds the doubtful readings, and refits. Each refit narrows the noise, and may show more of them.

        The refits are on the sample, and the other points are judged at the end.
        """
        for _ in range(self._rounds * self.robust):
            known = set(self.outliers.x)
            for _ in range(self._rounds - 1):
                if trial.outliers != self.outliers:
                    trial = self.run(trial.parts, trial.scale, trial.hyperparameters, 0)
                self.outliers = self.outliers.revised(self.sample, trial.scale.map, trial.estimate.residuals)
            if trial.outliers.x or self.outliers.x:
                trial = self.run(trial.parts, trial.scale, trial.hyperparameters)
            if set(self.outliers.x) <= known:
                break
        if self.robust and len(self.sample) < len(judged := self._judged):
            for _ in range(self._rounds - 1):
                is_surveyed = len(judged) == len(self.series)
                residuals = self.residuals(trial) if is_surveyed else self._condition(trial, judged).residuals
                self.outliers = self.outliers.revised(judged, trial.scale.map, residuals)
            trial = self.run(trial.parts, trial.scale, trial.hyperparameters, 0)
        return trial

    def _noise_factor(self, parts: Sequence[StoredPart], at: Clock) -> Vector:
        return level_of(parts).noise_factor(at, self.timeline)

    def columns_of(self, part: StoredPart) -> Matrix:
        if part not in self._columns:
            self._columns[part] = part.columns(self.scene, self.timeline)
        return self._columns[part]
