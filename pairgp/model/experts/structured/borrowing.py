"""The `borrowed` expert: a young target's structure, with the seasonal shapes of older sources."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import log
from typing import Literal, Self

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.expert import Expert, Need
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.parts.borrowed import SIZE_TOLERANCE, Borrowed
from pairgp.model.experts.structured.parts.seasons import FEWEST_SEASON_CYCLES, Season
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS, structures_of
from pairgp.model.experts.structured.sparsity import scales_to_try, trusts_all
from pairgp.model.experts.structured.structure import Structure, with_level
from pairgp.model.experts.structured.trials import Trials
from pairgp.model.experts.structured.variants import fit_variants
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector
from pairgp.model.scales.output import OutputScale

FEW_CYCLES = 3.0  # A target that has seen more cycles shows its own season well enough.
MOST_OLDER = 6  # The most sources to borrow from. Each costs a structure.
SAME_SHAPE_CORRELATION = 0.6  # Shapes that correlate this well are averaged.
# Prior log odds for a season that series of the target's variable share. A few months cannot tell it from a trend.
SHARED_SEASON_ODDS = 8.0
PHASES = np.linspace(0, 1, 240, endpoint=False)  # The phases, in cycles, at which shapes are compared.


@dataclass(frozen=True, kw_only=True)
class Borrowing(Expert):
    """A structure with borrowed seasons. The shapes are stored with it, so their sources need not be present."""

    needs_own_windows = proves_links = True
    name: Literal["borrowed"] = "borrowed"
    structure: Structure

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        """Add the seasons that the target is expected to share, and then any others that raise its evidence."""
        structure = problem.outputs[problem.name].best_structure
        target = problem.target
        if structure is None or not (offers := _offered_shapes(problem)):
            return []
        trials = Trials(target, structure.timeline, not trusts_all(problem.plan, target), effort=problem.effort)
        scales = scales_to_try(problem.plan, target)
        best = start = trials.run(structure.parts, scales[0], structure.hyperparameters)
        odds = 0.0
        if expected := [season for shapes in offers for season in _expected_seasons(shapes, problem, scales[-1])]:
            scale, expected = _rescaled_without(expected, target, scales[-1])
            with_expected = trials.run([*with_level(structure.parts, straight=False), *expected], scale, {})
            if with_expected.cost < start.cost + SHARED_SEASON_ODDS:
                best = with_expected
                scales = [scale]
                odds = SHARED_SEASON_ODDS
        taken = {part.name for part in best.parts if isinstance(part, Borrowed)}
        for shapes in map(list, offers):
            if shapes[0].name in taken:
                continue
            tried = [
                trials.run([*best.parts, shape], best.scale, best.hyperparameters) for shape in _average_shapes(shapes)
            ]
            winner = min(tried, key=lambda trial: trial.cost)
            if winner.cost < best.cost - 1 - log(len(tried)):
                best = winner
        if best is start:
            return []
        names = dict.fromkeys(name for part in best.parts if isinstance(part, Borrowed) for name in part.sources)
        needs = tuple(Need(name, 1 / len(names)) for name in names)
        return [
            cls(structure=fitted, variant=fitted.variant, evidence=fitted.evidence + odds, needs=needs, tolerance=1.0)
            for fitted in fit_variants(trials, trials.with_outliers(best), scales)
        ]

    def condition(self, problem: Problem) -> StructuredPosterior:
        return StructuredPosterior(self.structure, problem.target, {})


def is_older(source: Series, extent: float) -> bool:
    """Return whether the source is long enough to show a season that a target spanning `extent` does not."""
    return len(source) >= FEWEST_FOR_PATTERNS and float(np.ptp(source.x)) >= 2 * FEWEST_SEASON_CYCLES * extent


def lenders(problem: Problem, apart_from: Collection[str]) -> set[str]:
    """Name the further sources that have a season of which the target has seen too little."""
    older = (source for source in _older_sources(problem) if source.name not in apart_from)
    return {source.name for source in older if _seasons_to_lend(problem, source)}


def _older_sources(problem: Problem) -> list[Series]:
    structure = problem.outputs[problem.name].best_structure
    sources = (problem.series[rank.source] for rank in problem.ranking if rank.source in problem.pairs)
    return [source.in_order() for source in sources if structure and is_older(source, structure.timeline.extent)][
        :MOST_OLDER
    ]


def _seasons_to_lend(problem: Problem, source: Series) -> list[tuple[Structure, Season]]:
    target_structure = problem.outputs[problem.name].structures[0]
    plan = problem.plan
    stored = () if plan.aligned else problem.outputs[source.name].structures
    return [
        (structure, season)
        for structure in (stored or (structures_of(plan, source) if problem.effort.explores else ()))[:1]
        for season in structure.seasons
        if target_structure.timeline.extent < FEW_CYCLES * season.length
    ]


def _offered_shapes(problem: Problem) -> list[dict[Borrowed, float]]:
    """Return, for each season that the target has seen too little of, the older sources' shapes and their sizes."""
    offers: dict[str | float, dict[Borrowed, float]] = defaultdict(dict)
    for source in _older_sources(problem):
        for structure, season in _seasons_to_lend(problem, source):
            shape, size = _shape(source, structure, season, problem.target.x[-1, 0])
            offers[season.label][shape] = size
    return list(offers.values())


def _expected_seasons(sizes: Mapping[Borrowed, float], problem: Problem, scale: OutputScale) -> Iterator[Borrowed]:
    """Yield each season that most older series of the target's variable share, in proportion to the target's size."""
    variable = problem.target.meaning.variable
    target = problem.target
    same_variable = {
        source.name: source for source in _older_sources(problem) if variable and source.meaning.variable == variable
    }
    by_source = {shape.sources[0]: shape for shape in sizes if shape.sources[0] in same_variable}
    for average in _average_shapes(list(by_source.values())) if by_source else ():
        if len(average.sources) <= max(len(same_variable) / 2, 1):
            continue
        amplitudes = np.array([sizes[by_source[name]] for name in average.sources])
        level = target.y.mean(keepdims=True)
        if min(target.y.min(), *(same_variable[name].y.min() for name in average.sources)) >= 0:
            amplitudes /= [same_variable[name].y.mean() for name in average.sources]
            # On logs a season has one size at any level. On other scales it has that of the target's usual level.
            amplitudes *= level / (1 if scale.log else np.exp(np.median(amplitudes) * _curve(average, target)).mean())
        yield replace(average, expected=float(np.median(amplitudes) * scale.map.slope(level)[0]))


def _rescaled_without(
    expected: Sequence[Borrowed], target: Series, scale: OutputScale
) -> tuple[OutputScale, list[Borrowed]]:
    """Standardise what the seasons leave of the target, so that their swing does not make a trend seem likely."""
    remainder = scale.map.apply(target.y) - sum(season.expected * _curve(season, target) for season in expected)
    spread = max(float(remainder.std()), SIZE_TOLERANCE)
    centre = scale.centre + scale.deviation * float(remainder.mean())
    seasons = [replace(season, expected=season.expected / spread) for season in expected]
    return replace(scale, centre=centre, deviation=scale.deviation * spread), seasons


def _curve(season: Borrowed, target: Series) -> Vector:
    timeline = season.timelines[0]
    return season.columns(Clock(target.x[:, 0], timeline.zone), timeline)[:, 0]


def _shape(series: Series, structure: Structure, season: Season, when: float) -> tuple[Borrowed, float]:
    """Return the source's season as it stands at that time, with a deviation of 1, and its real deviation."""
    coefficients = StructuredPosterior(structure, series, {}).coefficients(np.array([[when]]))
    season_coefficients = next(
        values for part, values in zip(structure.parts, coefficients, strict=True) if part == season
    )
    lasting = season_coefficients[0, : 2 * len(season.harmonics)]
    size = float(np.sqrt(lasting @ lasting / 2 + TINY_VARIANCE))
    shape = Borrowed(
        (series.name,), (replace(season, passing=0),), tuple((lasting / size).tolist()), (structure.timeline,)
    )
    return shape, size / float(structure.scale.map.slope(series.y.mean(keepdims=True))[0])


def _average_shapes(shapes: Sequence[Borrowed]) -> list[Borrowed]:
    """Average the shapes that are alike, since their average is surer than any of them."""
    timeline = shapes[0].timelines[0]
    x = timeline.first + shapes[0].seasons[0].length * PHASES
    clusters: list[tuple[Vector, list[Borrowed]]] = []
    for shape in shapes:
        curve = shape.columns(Clock(x, timeline.zone), timeline)[:, 0]
        alike = (members for first, members in clusters if first @ curve / len(x) > SAME_SHAPE_CORRELATION)
        if members := next(alike, None):
            members.append(shape)
        else:
            clusters.append((curve, [shape]))
    return [
        Borrowed(
            tuple(member.sources[0] for member in members),
            tuple(member.seasons[0] for member in members),
            tuple(value / len(members) for member in members for value in member.shape),
            tuple(member.timelines[0] for member in members),
        )
        for _, members in clusters
    ]
