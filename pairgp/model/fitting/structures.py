"""A target's structures that use its sources, and what they say of each source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pairgp.model.arrays import Matrix
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.structured.borrowing import borrow, could_lend
from pairgp.model.experts.structured.driven import MOST_SOURCES, DrivenSearch
from pairgp.model.experts.structured.screen import Lead
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.weights import PRICE
from pairgp.model.fitting.outputs import FEWEST_INPUTS, OutputFit, scales_to_try, structure_of
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.reserves import with_reserves
from pairgp.model.series import Series

FEWEST_TO_SCREEN = 24  # Points of the target. Fewer cannot tell a source from a season or a trend.
MOST_LENDERS = 6


@dataclass(frozen=True)
class Findings:
    """`structures` come before the target's own, in the order in which they speak."""

    structures: tuple[Structure, ...] = ()
    leads: Mapping[str, Lead] = field(default_factory=dict)
    indirect: frozenset[str] = frozenset()


def likely_lenders(plan: Plan, series: Mapping[str, Series]) -> tuple[str, ...]:
    """Those whose structures are best fitted once, with the outputs. Of very many, a target fits those it picks."""
    if not plan.recipe.drivers or plan.aligned or not (others := set(plan.sources) - set(plan.targets)):
        return ()
    lenders, picks = set[str](), 0
    for target in plan.targets:
        if plan.wants_structure(target) and len(series[target]) >= FEWEST_INPUTS:
            extent = float(np.ptp(series[target].x))
            older = [name for name in plan.partners_of(target) if name in others and could_lend(series[name], extent)]
            lenders, picks = lenders.union(older), picks + min(len(older), MOST_LENDERS)
    return tuple(sorted(lenders)) if len(lenders) <= picks else ()


def study_sources(
    plan: Plan,
    alone: Structure,
    target: Series,
    sources: Sequence[Series],
    output_fits: Mapping[str, OutputFit],
    presence: Presence,
    places: Matrix,
    single_score: float,
) -> Findings:
    """`sources` are on the target's axis, the most promising first.

    `single_score` is that of the single-output process. On a smooth curve it beats the structure, and then any smooth
    source seems to help the structure. So sources must earn that difference too.
    """
    target, scales = target.in_order(), scales_to_try(plan, target)
    older = [one.in_order() for one in sources if could_lend(one, alone.timeline.span * alone.timeline.step)][
        :MOST_LENDERS
    ]
    stored = [None if plan.aligned else output_fits[one.name].structure for one in older]
    lenders = [(one, own) for one, kept in zip(older, stored, strict=True) if (own := kept or structure_of(plan, one))]
    borrowed = borrow(alone, target, lenders, scales)
    fallback = (borrowed,) if borrowed else ()
    usable = [one for one in sources if len(one) >= 8 and one.x.min() < one.x.max()]
    if len(target) < FEWEST_TO_SCREEN or not usable:
        return Findings(fallback)
    search = DrivenSearch(alone, target, usable, scales, plan.screening_price(target.name))
    lags = {name: lead.lag for name, lead in search.leads.items()}
    first = search.fit(list(lags))
    driven = with_reserves(first, search.fit, lags, presence, places) if first else []
    floor = max((borrowed or alone).standing.score, single_score + PRICE)
    shown = sorted((lead for lead in search.leads.values() if lead.gain > 0), key=lambda lead: -lead.gain)
    direct = search.screen.direct(shown[:MOST_SOURCES], PRICE)
    structures = (*(one for one in driven if one.standing.score > floor), *fallback)
    return Findings(structures, search.leads, frozenset(lags.keys() - direct))
