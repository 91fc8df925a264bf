"""Decides how much effort each part of a fit gets. Every shortcut that is taken for speed is chosen here."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.experts.effort import FULL, QUICK, Effort
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.problem import OutputFit
from pairgp.model.experts.structured.sampling import LONGEST_AIMED
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan

PILOTS = 3  # Series of a group that are fitted first, as a start for the rest.
MOST_VALIDATED = 32  # Series in a group's validation sample.
VALIDATED_POINTS = 6000  # In a group's validated series. Long ones have long windows, so fewer of them say as much.
QUICK_POINTS = 50_000  # In all the pairs of a fit: a few seconds of work.
LEAST_GAIN_PER_POINT = 0.05  # Nats: a tenth of the variance. A source that explains less is worth little work.
SAME_INPUT_TOLERANCE = 0.25  # Steps. A source's reading so near to one of the target's is at no new input.


def output_effort(plan: Plan, name: str, fits: Mapping[str, OutputFit], earlier: OutputFit | None = None) -> Effort:
    """Return the effort for fitting one output alone.

    The search for a structure starts from the output's `earlier` fit, or else from its pilots among the `fits`.
    """
    pilots = [fits[pilot] for pilot in pilots_of(plan, [name]) if pilot != name and pilot in fits]
    starts = [structure for fit in ([earlier] if earlier else pilots) for structure in fit.structures[:1]]
    if not plan.options.horizon:
        return Effort(starts=starts)
    aimed = Effort(runs=QUICK.runs, is_aimed=True, starts=starts)
    # Ahead of so long a history a rough structure does as well, unless the effects of drivers are to be built on it.
    return aimed.quick() if plan.planned[name].count > LONGEST_AIMED and not plan.own_drivers(name) else aimed


def target_effort(plan: Plan, fits: Mapping[str, OutputFit], target: Series, sources: Sequence[Series]) -> Effort:
    """Return the effort for a target's experts, which also says which `sources` are on standby."""
    effort = output_effort(plan, target.name, fits)
    if not spares_sources(plan):
        return effort
    return replace(
        effort, standby=_on_standby(plan, fits[target.name], target, sources), least_gain=LEAST_GAIN_PER_POINT
    )


def pair_effort(plan: Plan, fits: Mapping[str, OutputFit], first: Series, second: Series) -> Effort:
    """Return the effort for a pair. It is not optimised if it is on standby for each target that it serves."""
    if not spares_sources(plan) or plan.penalty.kind != "none":
        return FULL
    sides = [(target, source) for target, source in ((first, second), (second, first)) if plan.is_target(target.name)]
    return Effort(searches=not all(_on_standby(plan, fits[target.name], target, [source]) for target, source in sides))


def spares_sources(plan: Plan) -> bool:
    """Return whether sources may be put on standby. A fit that is quick anyway and has no horizon does everything."""
    return plan.recipe.standby and bool(plan.options.horizon or plan.paired_points > QUICK_POINTS)


def pilots_of(plan: Plan, names: Iterable[str]) -> list[str]:
    """Return the pilots of the named outputs' groups: a few series of the longer half, if a group is large."""
    pilots = []
    for group in sorted({plan.group_of(name) for name in names if plan.is_grouped(name)}):
        if len(ranked := plan.structured_by_length[group]) > 2 * PILOTS:
            pilots += ranked[:: len(ranked) // (2 * PILOTS)][:PILOTS]
    return list(dict.fromkeys(pilots))


def is_in_validation_sample(plan: Plan, target: str) -> bool:
    """Return whether the target is in its group's even sample. More would hardly change what a large group shares."""
    targets = plan.targets_in(plan.group_of(target)) if plan.recipe.sharing else [target]
    longest = max(plan.planned[name].count for name in targets)
    wanted = min(max(VALIDATED_POINTS // max(longest, 1), PILOTS), MOST_VALIDATED)
    return targets.index(target) * wanted % len(targets) < wanted


def _on_standby(plan: Plan, fit: OutputFit, target: Series, sources: Sequence[Series]) -> frozenset[str]:
    """Return the sources that have no reading where the target is likely to be asked.

    There are none if the target is short or a smooth curve, because its structure is then no baseline for them.
    """
    structure = fit.best_structure
    x = np.unique(target.x)
    if not structure or len(x) <= FEWEST_FOR_PATTERNS:
        return frozenset()
    if fit.evidence_alone(plan, target) > structure.evidence + PENALTY**2:
        return frozenset()
    tolerance = SAME_INPUT_TOLERANCE * usual_step(x)
    drivers = plan.own_drivers(target.name)

    def furthest(source: Series) -> float:
        if np.array_equal(source_x := plan.beside(target, source).x[:, 0], x):
            return 0.0
        return float((source_x - x[-1] if plan.options.horizon else distances(x, source_x)).max(initial=0))

    return frozenset(source.name for source in sources if source.name not in drivers and furthest(source) <= tolerance)
