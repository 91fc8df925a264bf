"""A young target's structure, with the seasons of older sources."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import log
from typing import Literal, Self

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.expert import Expert, Need
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.parts.borrowed import LIKE, Borrowed
from pairgp.model.experts.structured.parts.seasons import FEWEST_CYCLES, Season
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS, structures_of
from pairgp.model.experts.structured.sparsity import scales_to_try, trusts_all
from pairgp.model.experts.structured.structure import Structure, with_level
from pairgp.model.experts.structured.trials import Trials
from pairgp.model.experts.structured.variants import fit_variants
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector
from pairgp.model.scales.output import OutputScale

FEW_CYCLES = 3.0  # With more, a target shows its own season well enough.
MOST_OLDER = 6  # Each costs a structure.
ALIKE = 0.6  # Shapes that correlate this well are averaged.
KIN = 8.0  # Nats for a season that series of the same kind share. A few months cannot tell it from a trend.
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
        if expected := [one for shapes in offers for one in _expected(shapes, problem, scales[-1])]:
            scale, expected = _beside(expected, target, scales[-1])
            parts = [*with_level(own.parts, straight=False), *expected]
            if (found := trials.run(parts, scale, {})).cost < start.cost + KIN:
                best, scales = found, [scale]
        odds, taken = KIN * (best is not start), {part.name for part in best.parts if isinstance(part, Borrowed)}
        for shapes in (list(shapes) for shapes in offers if next(iter(shapes)).name not in taken):
            tried = [trials.run([*best.parts, one], best.scale, best.hyperparameters) for one in _families(shapes)]
            winner = min(tried, key=lambda trial: trial.cost)
            best = winner if winner.cost < best.cost - 1 - log(len(tried)) else best
        if best is start:
            return []
        names = dict.fromkeys(name for part in best.parts if isinstance(part, Borrowed) for name in part.sources)
        needs = tuple(Need(name, 1 / len(names)) for name in names)
        return [
            cls(structure=one, variant=one.variant, evidence=one.evidence + odds, needs=needs, tolerance=1.0)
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


def _offers(problem: Problem) -> list[dict[Borrowed, float]]:
    """For each season that the target has seen too little of, the older sources' shapes, and their sizes."""
    offers: dict[str | float, dict[Borrowed, float]] = defaultdict(dict)
    for source in _older_sources(problem):
        for structure, season in _seasons_to_lend(problem, source):
            shape, size = _shape(source, structure, season, problem.target.x[-1, 0])
            offers[season.label][shape] = size
    return list(offers.values())


def _expected(sizes: Mapping[Borrowed, float], problem: Problem, scale: OutputScale) -> Iterator[Borrowed]:
    """A season that most older series of the target's own variable share is expected of it, in proportion."""
    variable, target = problem.target.meaning.variable, problem.target
    kin = {one.name: one for one in _older_sources(problem) if variable and one.meaning.variable == variable}
    theirs = {shape.sources[0]: shape for shape in sizes if shape.sources[0] in kin}
    for family in _families(list(theirs.values())) if theirs else ():
        if len(family.sources) <= max(len(kin) / 2, 1):
            continue
        own, level = np.array([sizes[theirs[name]] for name in family.sources]), target.y.mean(keepdims=True)
        if min(target.y.min(), *(kin[name].y.min() for name in family.sources)) >= 0:
            own /= [kin[name].y.mean() for name in family.sources]
            # On logs a season has one size at any level. On other scales it has that of the target's usual level.
            own *= level / (1 if scale.log else np.exp(np.median(own) * _curve(family, target)).mean())
        yield replace(family, expected=float(np.median(own) * scale.map.slope(level)[0]))


def _beside(expected: Sequence[Borrowed], target: Series, scale: OutputScale) -> tuple[OutputScale, list[Borrowed]]:
    """Standardise what the seasons leave of the target, so that their swing does not make a trend seem likely."""
    left = scale.map.apply(target.y) - sum(one.expected * _curve(one, target) for one in expected)
    spread, centre = max(float(left.std()), LIKE), scale.centre + scale.deviation * float(left.mean())
    seasons = [replace(one, expected=one.expected / spread) for one in expected]
    return replace(scale, centre=centre, deviation=scale.deviation * spread), seasons


def _curve(season: Borrowed, target: Series) -> Vector:
    timeline = season.timelines[0]
    return season.columns(Clock(target.x[:, 0], timeline.zone), timeline)[:, 0]


def _shape(series: Series, structure: Structure, season: Season, when: float) -> tuple[Borrowed, float]:
    """The source's season as it stands at that time, with a deviation of 1; and its deviation in the user's units."""
    coefficients = StructuredPosterior(structure, series, {}).coefficients(np.array([[when]]))
    own = next(values for part, values in zip(structure.parts, coefficients, strict=True) if part == season)
    lasting = own[0, : 2 * len(season.harmonics)]
    size = float(np.sqrt(lasting @ lasting / 2 + TINY_VARIANCE))
    shape = Borrowed(
        (series.name,), (replace(season, passing=0),), tuple((lasting / size).tolist()), (structure.timeline,)
    )
    return shape, size / float(structure.scale.map.slope(series.y.mean(keepdims=True))[0])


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
