"""The `drivers` expert: the target's structure with its sources' effects.

No effect is selected. All are kept, and their priors shrink the needless ones.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from pairgp.model.experts.effort import OFTEN_PRESENT
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.expert import Expert, Need
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.ranking import Rank
from pairgp.model.experts.structured.drivers import Driver, DriverSeries
from pairgp.model.experts.structured.outliers import Outliers
from pairgp.model.experts.structured.parts.effects import (
    Effect,
    further_effects,
    plain_effects,
    simple_effects,
    unknown_effect,
)
from pairgp.model.experts.structured.parts.seasons import LASTING_CYCLES
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS
from pairgp.model.experts.structured.sparsity import scales_to_try, trusts_all
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.structured.trials import StructureTrial, Trials
from pairgp.model.plumbing.arrays import TINY_VARIANCE
from pairgp.model.process.markov.estimator import MOST_ITERATIONS

MOST_DRIVING_SOURCES = 12  # The cost grows with the square of the columns.
MOST_SHAPED = 4  # So many of the best sources get lags, curves and interactions. The weaker act by value alone.
DrivenVariant = tuple[Structure, dict[str, float]]
"""A structure with drivers, and the deviation of each source's whole effect."""


@dataclass(frozen=True, kw_only=True)
class Driven(Expert):
    name: Literal["drivers"] = "drivers"
    structure: Structure

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        structure = problem.outputs[problem.name].best_structure
        target = problem.target
        ranks = [rank for rank in problem.ranking if rank.screened and (rank.gain > 0 or rank.present > OFTEN_PRESENT)]
        # A few sources that were given may matter in ways that the ranking cannot see. Many that show nothing do not.
        if structure is None or not ranks or (ranks[0].gain <= 0 and len(ranks) > MOST_SHAPED):
            return []
        ranks = ranks[:MOST_DRIVING_SOURCES]
        variants = _DrivenFit(problem, structure, ranks).variants()
        sizes = variants[0][1]
        best_evidence = max(fitted.evidence for fitted, _ in variants)
        needs = tuple(Need(rank.source, sizes[rank.source] / sum(sizes.values()), rank.lag) for rank in ranks)
        # The likelihood is of the next step, and says little of how effects add up far from it. So two scales tie,
        # unless one is far better at every point.
        return [
            cls(
                structure=fitted,
                variant=fitted.variant,
                needs=needs,
                evidence=min(fitted.evidence + len(target) / 2, best_evidence) - PENALTY,
            )
            for fitted, _ in variants
        ]

    def condition(self, problem: Problem) -> StructuredPosterior:
        drivers = {driver.name: DriverSeries(driver, problem.series[driver.name]) for driver in self.structure.drivers}
        return StructuredPosterior(self.structure, problem.target, drivers)


class _DrivenFit:
    """Fits the ranked sources' effects on top of the target's own structure."""

    def __init__(self, problem: Problem, structure: Structure, ranks: Sequence[Rank]) -> None:
        target = problem.target
        best = ranks[0]
        sources = [problem.series[rank.source] for rank in ranks]
        self._problem = problem
        self._structure = structure
        self._drivers = drivers = {source.name: DriverSeries(Driver.of(source, target), source) for source in sources}
        gain = sum(max(rank.gain, 0.0) for rank in ranks if rank.direct)
        effort = problem.effort.for_effects(best.source, best.present, gain, len(target))
        self._trials = Trials(target, structure.timeline, not trusts_all(problem.plan, target), drivers, effort)
        # A fit whose best source is seldom there is seldom asked, so it takes each source by its value alone.
        self._shaped = (
            min(MOST_SHAPED, max(len(target) // FEWEST_FOR_PATTERNS, 1)) if best.present > OFTEN_PRESENT else 0
        )
        # Effects may change in a history of so many horizons. Quicker changes suit the next step, but not the horizon.
        lasts = LASTING_CYCLES * problem.plan.horizon_for(len(target))
        effects = _effects(ranks, drivers, structure, self._shaped)
        if structure.timeline.span > lasts:
            effects = (replace(effect, lasts=lasts) for effect in effects)
        unknown = (unknown_effect(drivers[rank.source], rank.lag) for rank in ranks)
        self._source_effects = [*map(self._trials.standardised, effects), *unknown]

    def variants(self) -> list[DrivenVariant]:
        return list(self._searched() if self._trials.effort.searches else self._refined())

    def _searched(self) -> Iterator[DrivenVariant]:
        """Yield the best variants, with their scales and outliers sought anew."""
        problem = self._problem
        structure = self._structure
        trials = self._trials
        kept = [part for part in structure.parts if part.kind != "disruption"]  # A source may be its cause.
        scales = scales_to_try(problem.plan, problem.target) if self._shaped else []
        tried = trials.on_scales(
            trials.run([*kept, *self._source_effects], structure.scale, structure.hyperparameters), scales
        )
        correction = self._evidence_correction(structure)
        for trial in tried[: 2 if problem.effort.explores else 1]:
            trials.outliers = Outliers()  # What looked like one may be a source's doing, or another scale's.
            yield _stored_variant(trials, trials.with_outliers(trial), self._drivers, correction)

    def _refined(self) -> Iterator[DrivenVariant]:
        """Yield variants with the target's own scales and outliers, which sources that explain little do not change."""
        trials = self._trials
        start = dict[str, float]()
        by_scale = dict[str, Structure]()
        for stored in self._problem.outputs[self._problem.name].structures:
            by_scale.setdefault(stored.variant, stored)
        for structure in list(by_scale.values())[: 2 if self._shaped else 1]:
            trials.outliers = structure.outliers
            iterations = 0 if start else MOST_ITERATIONS
            trial = trials.run(
                [*structure.parts, *self._source_effects],
                structure.scale,
                start | structure.hyperparameters,
                iterations,
            )
            yield _stored_variant(trials, trial, self._drivers, self._evidence_correction(structure), structure.excess)
            start = trial.hyperparameters

    def _evidence_correction(self, structure: Structure) -> float:
        """Return how far the evidence of the target's own structure lies above what this sample suggests."""
        trials = self._trials
        if len(trials.sample) == len(trials.unthinned):
            return 0.0
        trials.outliers = structure.outliers
        sampled = trials.structure(
            trials.run(structure.parts, structure.scale, structure.hyperparameters, iterations=0), structure.excess
        )
        return structure.evidence - sampled.evidence


def _effects(
    ranks: Sequence[Rank], drivers: Mapping[str, DriverSeries], structure: Structure, shaped: int
) -> Iterator[Effect]:
    """Yield the sources' effects. Each of the first `shaped` also interacts with every source that ranks above it."""
    for place, rank in enumerate(ranks):
        if place < shaped:
            yield from simple_effects(drivers[rank.source], rank.lag, structure.timeline.step)
            above = {higher.source: higher.lag for higher in ranks[:place]}
            yield from further_effects(drivers[rank.source], rank.lag, structure.seasons, above)
        else:
            yield from plain_effects(drivers[rank.source], rank.lag, structure.timeline.step)


def _stored_variant(
    trials: Trials,
    trial: StructureTrial,
    drivers: Mapping[str, DriverSeries],
    correction: float,
    excess: tuple[float, ...] | None = None,
) -> DrivenVariant:
    """Return the trial as it is stored. Where a source is unknown, the target is uncertain by its whole effect."""
    estimate = trial.estimate
    first = 0
    # This is the posterior mean of the coefficients that do not change with time.
    coefficients = estimate.variances * (estimate.residuals.weights @ estimate.sample.basis)
    totals = {name: np.zeros(len(trials.sample)) for name in drivers}
    for part in trial.parts:
        columns = trials.columns_of(part)
        end = first + columns.shape[1]
        if isinstance(part, Effect) and part.shape != "unknown":
            totals[part.source] += columns @ coefficients[first:end]
        first = end
    sizes = {name: float(total.std()) + TINY_VARIANCE for name, total in totals.items()}
    structure = trials.structure(trial, excess)
    known = structure.variances[: -len(drivers)]
    unknown = structure.variances[-len(drivers) :]
    variances = (*known, *np.maximum(unknown, np.square(list(sizes.values()))).tolist())
    stored = tuple(driver.record for driver in drivers.values())
    evidence = structure.evidence + correction
    return replace(structure, variances=variances, drivers=stored, evidence=evidence, hyperparameters={}), sizes
