"""A young target's structure, with the seasons of older sources."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import log
from typing import Literal, Self

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.expert import Expert, Need
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.parts.borrowed import Borrowed
from pairgp.model.experts.structured.parts.seasons import FEWEST_CYCLES, Season
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS, structures_of
from pairgp.model.experts.structured.sparsity import scales_to_try, trusts_all
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.structured.trials import Trials
from pairgp.model.experts.structured.variants import fit_variants
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector

FEW_CYCLES = 3.0  # With more, a target shows its own season well enough.
MOST_OLDER = 6  # Each costs a structure.
ALIKE = 0.6  # Shapes that correlate this well are averaged.
PHASES = np.linspace(0, 1, 240, endpoint=False)  # Where shapes are compared.


@dataclass(frozen=True, kw_only=True)
class Borrowing(Expert):
    """The shapes are stored with it, so their sources need not be present."""

    needs_own_windows = proves_links = True
    name: Literal["borrowed"] = "borrowed"
    structure: Structure

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        own, target = problem.outputs[problem.name].best_structure, problem.target
        if own is None or not (offers := _offers(problem)):
            return []
        trials, scales = (
            Trials(target, own.timeline, not trusts_all(problem.plan, target), effort=problem.effort),
            scales_to_try(problem.plan, target),
        )
        best = start = trials.run(own.parts, scales[0], own.hyperparameters)
        for shapes in offers:
            tried = [trials.run([*best.parts, one], best.scale, best.hyperparameters) for one in _families(shapes)]
            winner = min(tried, key=lambda trial: trial.cost)
            best = winner if winner.cost < best.cost - 1 - log(len(tried)) else best
        if best is start:
            return []
        names = dict.fromkeys(name for part in best.parts if isinstance(part, Borrowed) for name in part.sources)
        needs = tuple(Need(name, 1 / len(names)) for name in names)
        return [
            cls(structure=one, variant=one.variant, evidence=one.evidence, needs=needs, tolerance=1.0)
            for one in fit_variants(trials, trials.with_outliers(best), scales)
        ]

    def condition(self, problem: Problem) -> StructuredPosterior:
        return StructuredPosterior(self.structure, problem.target, {})


def is_older(source: Series, extent: float) -> bool:
    """Than a target that spans so much, by enough to show a season that the target does not."""
    return len(source) >= FEWEST_FOR_PATTERNS and float(np.ptp(source.x)) >= 2 * FEWEST_CYCLES * extent


def lenders(problem: Problem, apart_from: Collection[str]) -> set[str]:
    """Name the further sources that have a season of which the target has seen too little."""
    older = (source for source in _older_sources(problem) if source.name not in apart_from)
    return {source.name for source in older if _seasons_to_lend(problem, source)}


def _older_sources(problem: Problem) -> list[Series]:
    own = problem.outputs[problem.name].best_structure
    sources = (problem.series[rank.source] for rank in problem.ranking if rank.source in problem.pairs)
    return [source.in_order() for source in sources if own and is_older(source, own.timeline.extent)][:MOST_OLDER]


def _seasons_to_lend(problem: Problem, source: Series) -> list[tuple[Structure, Season]]:
    own, plan = problem.outputs[problem.name].structures[0], problem.plan
    stored = () if plan.aligned else problem.outputs[source.name].structures
    return [
        (structure, season)
        for structure in (stored or (structures_of(plan, source) if problem.effort.explores else ()))[:1]
        for season in structure.seasons
        if own.timeline.extent < FEW_CYCLES * season.length
    ]


def _offers(problem: Problem) -> list[list[Borrowed]]:
    """For each season that the target has seen too little of, the older sources' shapes."""
    offers = defaultdict(list)
    for source in _older_sources(problem):
        for structure, season in _seasons_to_lend(problem, source):
            offers[season.label].append(_shape(source, structure, season, problem.target.x[-1, 0]))
    return list(offers.values())


def _shape(series: Series, structure: Structure, season: Season, when: float) -> Borrowed:
    """The source's season as it stands at that time, with a deviation of 1."""
    coefficients = StructuredPosterior(structure, series, {}).coefficients(np.array([[when]]))
    own = next(values for part, values in zip(structure.parts, coefficients, strict=True) if part == season)
    lasting = own[0, : 2 * len(season.harmonics)]
    shape = lasting / np.sqrt(lasting @ lasting / 2 + TINY_VARIANCE)
    return Borrowed((series.name,), (replace(season, passing=0),), tuple(shape.tolist()), (structure.timeline,))


def _families(shapes: Sequence[Borrowed]) -> list[Borrowed]:
    """Sources of like shapes as one, since their average is surer than any of them."""
    timeline = shapes[0].timelines[0]
    x = timeline.first + shapes[0].seasons[0].length * PHASES
    families: list[tuple[Vector, list[Borrowed]]] = []
    for one in shapes:
        curve = one.columns(Clock(x, timeline.zone), timeline)[:, 0]
        alike = (members for first, members in families if first @ curve / len(x) > ALIKE)
        if members := next(alike, None):
            members.append(one)
        else:
            families.append((curve, [one]))
    return [
        Borrowed(
            tuple(one.sources[0] for one in members),
            tuple(one.seasons[0] for one in members),
            tuple(value / len(members) for one in members for value in one.shape),
            tuple(one.timelines[0] for one in members),
        )
        for _, members in families
    ]
