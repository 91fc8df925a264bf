"""Fits lists of parts to one series, by marginal likelihood.

Each fit is a *trial*, and searches compare their costs.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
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
from pairgp.model.process.markov.estimator import MOST_ITERATIONS, Estimate, MarkovEstimator, MarkovSample
from pairgp.model.process.markov.laws import Hyperparameter
from pairgp.model.process.markov.residuals import Residuals
from pairgp.model.process.markov.smoother import Smoother
from pairgp.model.scales.output import OutputScale

NOISE_PRIOR = Hyperparameter("noise", 0.15, 1.5)  # The prior of the noise's deviation, on the standardised scale.
EXACT_NOISE_PRIOR = Hyperparameter("noise", 1e-3, 0.01)  # The same for readings that are declared exact.
ALTERNATING_ROUNDS = 3  # Passes for two things that are estimated by turns, such as the outliers and the noise.


@dataclass(frozen=True, eq=False)
class StructureTrial:
    """One list of parts, fitted to the sample on one scale, with the `outliers` that were known then.

    `cost` is the estimate's, in nats, as a density of the user's own values, so that scales can be compared.
    """

    parts: tuple[StoredPart, ...]
    scale: OutputScale
    estimate: Estimate
    cost: float
    outliers: Outliers

    @property
    def hyperparameters(self) -> dict[str, float]:
        """The logarithms of the fitted hyperparameters, by name."""
        return self.estimate.logs


class Trials:
    """Fits lists of parts to one series, and keeps what those fits share.

    It holds three sets of points, which are the same for a short series. `sampling.py` chooses them.

    Attributes:
        unthinned: All the points.
        surveyed: The points whose residuals are searched for shifts, cycles and recurring days.
        sample: The points that hyperparameters are fitted to.
        scene: The clock and the drivers at the sample's inputs.
        robust: Whether outliers are sought.
        outliers: The outliers found so far. Every later fit gives them noise of their own.
        slack: A factor on the optimiser's tolerance, which callers may change between fits.
    """

    def __init__(
        self,
        series: Series,
        timeline: Timeline,
        robust: bool,
        drivers: Mapping[str, DriverSeries] | None = None,
        effort: Effort = FULL,
        rows_to_survey: Indices | None = None,
    ) -> None:
        """Choose the points of a series that is in order. `rows_to_survey` replaces the effort's choice of those."""
        self.unthinned = series
        self.surveyed = series.take(surveyed_rows(len(series), effort) if rows_to_survey is None else rows_to_survey)
        self.sample = series.take(fitted_rows(len(series), effort))
        self.timeline = timeline
        self.scene = Scene(self.sample.x[:, 0], timeline.zone, drivers or {})
        self.effort = effort
        self.slack = effort.slack
        self.robust = robust
        self.outliers = Outliers()
        # A fit that may be asked anywhere needs to know every outlier.
        self._checked_for_outliers = series if rows_to_survey is None and not effort.is_aimed else self.surveyed
        self._columns: dict[StoredPart, Matrix] = {}
        self._last_residuals: tuple[StructureTrial, Outliers, Residuals] | None = None

    @property
    def is_long(self) -> bool:
        """Whether it has so many points that a few nats matter little, as weights go by evidence over their root."""
        return len(self.surveyed) > 2 * RUN_LENGTH

    def run(
        self,
        parts: Sequence[StoredPart],
        scale: OutputScale,
        hyperparameters: Mapping[str, float],
        iterations: int = MOST_ITERATIONS,
        bar: float = inf,
    ) -> StructureTrial:
        """Fit the parts to the sample.

        Args:
            parts: The parts, with one `Level` first.
            scale: The scale on which they add up.
            hyperparameters: The logarithms to start from, by name. Any that are missing start at their priors' medians.
            iterations: The most steps of the optimiser. With zero, the start is only evaluated.
            bar: A cost that the trial must get below to be of use. One that cannot may stop early.
        """
        sample = self.sample
        y, known_noise = self._observations(parts, scale, sample, self.scene)
        basis = np.hstack([self.columns_of(part) for part in parts])
        noise_factor = level_of(parts).noise_factor(self.scene, self.timeline)
        estimator = MarkovEstimator(
            MarkovSample(self.timeline.steps(self.scene.x), basis, y, known_noise, noise_factor),
            [group for part in parts for group in part.priors(self.timeline)],
            EXACT_NOISE_PRIOR if sample.meaning.exact else NOISE_PRIOR,
        )
        log_jacobian = float(np.log(scale.map.slope(sample.y)).sum())
        estimate = estimator.fit(hyperparameters, iterations, bar + log_jacobian, self.slack)
        return StructureTrial(tuple(parts), scale, estimate, estimate.cost - log_jacobian, self.outliers)

    def rerun(self, trial: StructureTrial, iterations: int = MOST_ITERATIONS) -> StructureTrial:
        """Fit a trial's parts again, from its hyperparameters, with this sample and the current outliers."""
        return self.run(trial.parts, trial.scale, trial.hyperparameters, iterations)

    def on_scales(
        self, trial: StructureTrial, scales: Iterable[OutputScale], margin: float = 0.0
    ) -> list[StructureTrial]:
        """Return the trial and its fits on the other scales, the cheapest first.

        A fit that costs `margin` more than the cheapest before it is only rough.
        """
        fits = [trial]
        for scale in scales:
            if scale != trial.scale:
                bar = min(fit.cost for fit in fits) + margin
                fits.append(self.run(trial.parts, scale, trial.hyperparameters, bar=bar))
        return sorted(fits, key=lambda fit: fit.cost)

    def with_outliers(self, trial: StructureTrial) -> StructureTrial:
        """Update `outliers`, and return the trial refitted with them. It changes nothing unless `robust` is set."""
        if not self.robust:
            return trial
        refits = ALTERNATING_ROUNDS if self.effort.explores else ALTERNATING_ROUNDS - 1
        # Each refit on the sample narrows the noise, and may show more outliers.
        for _ in range(refits):
            known = set(self.outliers.x)
            for _ in range(refits - 1):
                if trial.outliers != self.outliers:
                    trial = self.rerun(trial, iterations=0)
                self.outliers = self.outliers.revised(self.sample, trial.scale.map, trial.estimate.residuals)
            if trial.outliers.x or self.outliers.x:
                trial = self.rerun(trial)
            if set(self.outliers.x) <= known:
                break
        # The points outside the sample are judged at the end, with the hyperparameters fixed.
        checked = self._checked_for_outliers
        if len(self.sample) < len(checked):
            for _ in range(refits - 1):
                self.outliers = self.outliers.revised(checked, trial.scale.map, self.residuals(trial, checked))
            trial = self.rerun(trial, iterations=0)
        return trial

    def structure(self, trial: StructureTrial, excess: tuple[float, ...] | None = None) -> Structure:
        """Return the trial as it is stored, with its evidence scaled up from the sample to all the points.

        An outlier's own noise is one more parameter, which the evidence pays for. Unless the tails' `excess` is given,
        it is measured if outliers are common enough to reach the stored quantiles.
        """
        estimate = trial.estimate
        outliers = trial.outliers
        if excess is None and len(outliers.x) > max(ndtr(STORED_SCORES[0]) * len(self.surveyed), 1):
            excess = excess_of(estimate.residuals, outliers.noise(self.sample, trial.scale.map))
        return Structure(
            timeline=self.timeline,
            parts=trial.parts,
            scale=trial.scale,
            variances=tuple(estimate.variances.tolist()),
            rates=tuple(estimate.rates.tolist()),
            noise=estimate.noise,
            outliers=outliers,
            evidence=-trial.cost * len(self.unthinned) / len(self.sample) - PENALTY * len(outliers.x),
            hyperparameters=estimate.logs,
            excess=excess or (),
        )

    def evidence_correction(self, trial: StructureTrial) -> float:
        """Return how far the log density of all the points lies above what the sample suggests."""
        series = self.unthinned
        if len(self.sample) == len(series):
            return 0.0
        of_sample = trial.estimate.log_likelihood + trial.estimate.cost - trial.cost
        errors = self._condition(trial, series).one_step_errors()
        of_all = tolerant_log_likelihood(*errors) + np.log(trial.scale.map.slope(series.y)).sum()
        return float(of_all - of_sample * len(series) / len(self.sample))

    def residuals(self, trial: StructureTrial, series: Series | None = None) -> Residuals:
        """Return the residuals of the surveyed points, or of the unthinned `series`, with the current outliers."""
        if series is None:
            series = self.surveyed
        if len(self.sample) == len(series) and trial.outliers == self.outliers:
            return trial.estimate.residuals
        if len(series) > min(len(self.surveyed), LONGEST_WHOLE):  # Their columns are not kept in memory.
            return self._condition(trial, series).residuals
        if self._last_residuals is None or self._last_residuals[:2] != (trial, self.outliers):
            self._last_residuals = (
                trial,
                self.outliers,
                self.on_surveyed().rerun(trial, iterations=0).estimate.residuals,
            )
        return self._last_residuals[2]

    def level(self, trial: StructureTrial) -> Vector:
        """Return the smoothed level, with its shifts and any disruption, at each point of the sample."""
        columns = [self.columns_of(part) for part in trial.parts]
        basis = np.hstack(columns)
        smoother = self._condition(self.rerun(trial, iterations=0), self.sample)
        terms = basis * smoother.coefficients(self.scene.x, lambda rows: basis[rows])
        is_level = [part.name == "level" for part in trial.parts]
        level: Vector = terms @ np.repeat(is_level, [block.shape[1] for block in columns])
        return level

    def on_surveyed(self) -> "Trials":
        """Return trials whose sample is all the surveyed points, with the current outliers."""
        trials = self if len(self.sample) == len(self.surveyed) else self._surveyed_trials
        trials.outliers = self.outliers
        return trials

    def columns_of(self, part: StoredPart) -> Matrix:
        """Return a part's columns at the sample's points. They are cached."""
        if part not in self._columns:
            self._columns[part] = part.columns(self.scene, self.timeline)
        return self._columns[part]

    def standardised(self, effect: Effect) -> Effect:
        """Return the effect standardised over the sample's points, and cache its columns."""
        standardised, columns = effect.standardised(self.scene, self.timeline)
        self._columns[standardised] = columns
        return standardised

    @cached_property
    def _surveyed_trials(self) -> "Trials":
        return Trials(self.surveyed, self.timeline, self.robust, self.scene.drivers, Effort(runs=len(self.surveyed)))

    def _observations(
        self, parts: Sequence[StoredPart], scale: OutputScale, series: Series, clock: Clock
    ) -> tuple[Vector, Vector]:
        """Return the standardised values less the parts' prior mean, and their known noise with that of outliers."""
        y, known_noise = scale.standardised(series)
        return y - prior_mean(parts, clock, self.timeline), known_noise + self.outliers.noise(series, scale.map)

    def _condition(self, trial: StructureTrial, series: Series) -> Smoother:
        """Condition the trial's parts on any of the three sets of points, making their columns only as needed."""
        estimate = trial.estimate
        x = series.x[:, 0]
        clock = Clock(x, self.timeline.zone)
        y, noise = self._observations(trial.parts, trial.scale, series, clock)
        noise += estimate.noise * level_of(trial.parts).noise_factor(clock, self.timeline)

        def columns(rows: Indices) -> Matrix:
            if len(self.sample) == len(x):
                return estimate.sample.basis[rows]
            scene = Scene(x[rows], self.timeline.zone, self.scene.drivers)
            return np.hstack([part.columns(scene, self.timeline) for part in trial.parts])

        basis = None if self.scene.drivers else (trial.parts, self.timeline)
        return Smoother(x, y, noise, columns, estimate.variances, estimate.rates / self.timeline.step, basis=basis)
