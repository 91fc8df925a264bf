"""The target's structure with its sources' effects. None is selected: all are kept, and shrunk by their priors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from pairgp.model.experts.effort import OFTEN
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
from pairgp.model.experts.structured.parts.seasons import LASTING
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS
from pairgp.model.experts.structured.sparsity import scales_to_try, trusts_all
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.plumbing.arrays import TINY_VARIANCE
from pairgp.model.process.markov.estimator import MOST_ITERATIONS

MOST_SOURCES, MOST_SHAPED = 12, 4  # The cost grows with the square of the columns. The weaker act by value alone.
Variant = tuple[Structure, dict[str, float]]
"""With the deviation of each source's whole effect."""


@dataclass(frozen=True, kw_only=True)
class Driven(Expert):
    name: Literal["drivers"] = "drivers"
    structure: Structure

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        own, target = problem.outputs[problem.name].best_structure, problem.target
        ranks = [rank for rank in problem.ranking if rank.screened and (rank.gain > 0 or rank.present > OFTEN)]
        # A few sources that were given may matter in ways that the ranking cannot see. Many that show nothing do not.
        if own is None or not ranks or (ranks[0].gain <= 0 and len(ranks) > MOST_SHAPED):
            return []
        found = _Fit(problem, own, ranks := ranks[:MOST_SOURCES]).variants()
        sizes, best = found[0][1], max(one.evidence for one, _ in found)
        needs = tuple(Need(rank.source, sizes[rank.source] / sum(sizes.values()), rank.lag) for rank in ranks)
        # The likelihood is of the next step, and says little of how effects add up far from it. So two scales tie,
        # unless one is far better at every point.
        return [
            cls(
                structure=one,
                variant=one.variant,
                needs=needs,
                evidence=min(one.evidence + len(target) / 2, best) - PENALTY,
            )
            for one, _ in found
        ]

    def condition(self, problem: Problem) -> StructuredPosterior:
        drivers = {one.name: DriverSeries(one, problem.series[one.name]) for one in self.structure.drivers}
        return StructuredPosterior(self.structure, problem.target, drivers)


class _Fit:
    def __init__(self, problem: Problem, own: Structure, ranks: Sequence[Rank]) -> None:
        target, best, sources = problem.target, ranks[0], [problem.series[rank.source] for rank in ranks]
        self._problem, self._own = problem, own
        self._drivers = drivers = {one.name: DriverSeries(Driver.of(one, target), one) for one in sources}
        gain = sum(max(rank.gain, 0.0) for rank in ranks if rank.direct)
        effort = problem.effort.for_effects(best.source, best.present, gain, len(target))
        self._trials = Trials(target, own.timeline, not trusts_all(problem.plan, target), drivers, effort)
        # A fit whose best source is seldom there is seldom asked, so it takes each source by its value alone.
        self._shaped = min(MOST_SHAPED, max(len(target) // FEWEST_FOR_PATTERNS, 1)) * (best.present > OFTEN)
        # Effects may change in a history of so many horizons. Quicker changes suit the next step, but not the horizon.
        lasts = LASTING * problem.plan.horizon_for(len(target))
        effects = _effects(ranks, drivers, own, self._shaped)
        effects = (replace(effect, lasts=lasts) for effect in effects) if own.timeline.span > lasts else effects
        unknown = (unknown_effect(drivers[rank.source], rank.lag) for rank in ranks)
        self._added = [*map(self._trials.standardised, effects), *unknown]

    def variants(self) -> list[Variant]:
        return list(self._searched() if self._trials.effort.searches else self._refined())

    def _searched(self) -> Iterator[Variant]:
        problem, own, trials = self._problem, self._own, self._trials
        kept = [part for part in own.parts if part.kind != "disruption"]  # A source may be its cause.
        scales = scales_to_try(problem.plan, problem.target) if self._shaped else []
        tried = trials.on_scales(trials.run([*kept, *self._added], own.scale, own.hyperparameters), scales)
        overlooked = self._overlooked(own)
        for trial in tried[: 2 if problem.effort.explores else 1]:
            trials.outliers = Outliers()  # What looked like one may be a source's doing, or another scale's.
            yield _finished(trials, trials.with_outliers(trial), self._drivers, overlooked)

    def _refined(self) -> Iterator[Variant]:
        """Sources that explain little change neither the scales nor the outliers of the target's own structures."""
        trials, start, by_scale = self._trials, dict[str, float](), dict[str, Structure]()
        for one in self._problem.outputs[self._problem.name].structures:
            by_scale.setdefault(one.variant, one)
        for own in list(by_scale.values())[: 2 if self._shaped else 1]:
            trials.outliers, iterations = own.outliers, 0 if start else MOST_ITERATIONS
            trial = trials.run([*own.parts, *self._added], own.scale, start | own.hyperparameters, iterations)
            yield _finished(trials, trial, self._drivers, self._overlooked(own), own.excess)
            start = trial.hyperparameters

    def _overlooked(self, own: Structure) -> float:
        """Return how far the evidence of the target's `own` structure lies above what this sample suggests."""
        trials = self._trials
        if len(trials.sample) == len(trials.unthinned):
            return 0.0
        trials.outliers = own.outliers
        sampled = trials.structure(trials.run(own.parts, own.scale, own.hyperparameters, 0), own.excess)
        return own.evidence - sampled.evidence


def _effects(
    ranks: Sequence[Rank], drivers: Mapping[str, DriverSeries], own: Structure, shaped: int
) -> Iterator[Effect]:
    """Each of the first `shaped` sources also acts together with every one that ranks above it."""
    for place, rank in enumerate(ranks):
        if place < shaped:
            yield from simple_effects(drivers[rank.source], rank.lag, own.timeline.step)
            above = {one.source: one.lag for one in ranks[:place]}
            yield from further_effects(drivers[rank.source], rank.lag, own.seasons, above)
        else:
            yield from plain_effects(drivers[rank.source], rank.lag, own.timeline.step)


def _finished(
    trials: Trials,
    trial: Trial,
    drivers: Mapping[str, DriverSeries],
    overlooked: float,
    excess: tuple[float, ...] | None = None,
) -> Variant:
    """Where a source is unknown, the target is uncertain by as much as its whole effect."""
    estimate, first = trial.estimate, 0
    coefficients = estimate.variances * (estimate.residuals.weights @ estimate.sample.basis)  # Of the constant ones.
    totals = {name: np.zeros(len(trials.sample)) for name in drivers}
    for part in trial.parts:
        columns = trials.columns_of(part)
        own, first = columns @ coefficients[first : first + columns.shape[1]], first + columns.shape[1]
        if isinstance(part, Effect) and part.shape != "unknown":
            totals[part.source] += own
    sizes = {name: float(total.std()) + TINY_VARIANCE for name, total in totals.items()}
    structure = trials.structure(trial, excess)
    known, unknown = structure.variances[: -len(drivers)], structure.variances[-len(drivers) :]
    variances = (*known, *np.maximum(unknown, np.square(list(sizes.values()))).tolist())
    stored = tuple(one.record for one in drivers.values())
    evidence = structure.evidence + overlooked
    return replace(structure, variances=variances, drivers=stored, evidence=evidence, hyperparameters={}), sizes
