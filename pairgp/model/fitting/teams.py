"""A team: a target's pairs with some sources, its pooled experts and the target alone, with their weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import log

import numpy as np

from pairgp.model.experts.contest import Standing
from pairgp.model.experts.pair.expert import link_size
from pairgp.model.experts.pooled.expert import PooledFit
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.weights import PRICE, discoveries, softmax, tempered
from pairgp.model.fitting.outputs import OutputFit
from pairgp.model.fitting.pairs import PairFit
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.pooling import pooled_sources, select_pooled
from pairgp.model.notices import Notice
from pairgp.model.series import Series

YOUNG = 12  # Points. So short a target cannot show whether its sources help, and is given the benefit of the doubt.
CLEAR_REHEARSAL = 0.2
PAIR_TEMPERATURE = 1.0
STILL_FRESH = 1.05  # A refit keeps an unchanged target's pooled experts until their sources grow by this factor.


@dataclass(frozen=True)
class Link:
    source: str
    linked: bool
    weight: float
    lag: float = 0.0
    direct: bool = True
    influence: float | None = None
    """The source's share of the forecast through all the experts, where every source is present."""


@dataclass(frozen=True)
class TargetFit:
    """The weights of the links, of the target alone and of the pooled experts sum to one."""

    name: str
    links: tuple[Link, ...]
    own_weight: float
    pooled_sources: tuple[str, ...] = ()
    pooled: tuple[PooledFit, ...] = ()
    pooled_points: int = 0  # How many those sources had when the pooled experts were fitted.
    warnings: tuple[Notice, ...] = ()
    standing: Standing = field(default_factory=Standing)
    reserves: tuple["TargetFit", ...] = ()
    """Teams of fewer sources, for where some are absent."""
    share: float = 1.0
    """This team's weight beside the structure, where every source is present."""
    structures: tuple[Structure, ...] = ()
    """Those that use the sources."""
    own_error: float | None = None
    """That of the target's own structure, if it was tried on gaps."""

    @property
    def has_sources(self) -> bool:
        return self.own_weight < 1

    def alone(self) -> "TargetFit":
        return TargetFit(self.name, (), 1.0)


def fit_team(
    plan: Plan,
    series: Mapping[str, Series],
    output_fits: Mapping[str, OutputFit],
    pairs: Mapping[str, PairFit],
    target: str,
    earlier: TargetFit | None = None,
) -> TargetFit:
    """`pairs` is keyed by source, and `earlier` is the parent fit's result."""
    # Among many unrelated sources one looks good by chance, so each must earn more.
    price, screened = PRICE + log(max(len(pairs), 1)), plan.screening_price(target)
    earned = {source: pair.evidence.gains[target == pair.second] - screened for source, pair in pairs.items()}
    gains = {source: gain - price for source, gain in earned.items()}
    if plan.recipe.evidence_weights:
        weights = softmax(tempered(np.array([0.0, *gains.values()]), PAIR_TEMPERATURE))
        linked = discoveries(
            [min(earned[source], pair.evidence.dependence - screened) for source, pair in pairs.items()]
        )
    else:
        weights = np.array([float(not pairs), *(1 / len(pairs) for _ in pairs)])
        linked = [link_size(pair.parameters) > 0 for pair in pairs.values()]
    names = tuple(name for name in pooled_sources(plan, target, gains) if name in output_fits and name in series)
    points = sum(plan.planned[name].count for name in names)
    same_sources = earlier and set(earlier.pooled_sources) == set(names) and plan.starts_from_parent(*names)
    if earlier and same_sources and plan.unchanged(target) and points <= STILL_FRESH * earlier.pooled_points:
        names, pooled, points = earlier.pooled_sources, earlier.pooled, earlier.pooled_points
    else:
        least, best_gain = min(gains.values(), default=0.0), max([0.0, *gains.values()])
        pooled_gains = {name: gains.get(name, least) for name in names}
        pooled = select_pooled(plan, series, output_fits, target, pooled_gains, best_gain) if names else ()
    left = 1 - sum(fit.weight for fit in pooled)
    own_weight, *shares = (weights * (left if left > 1e-9 else 0.0)).tolist()
    team = TargetFit(target, tuple(map(Link, pairs, linked, shares)), own_weight, names, pooled, points)
    if output_fits[target].structure is None:
        return team
    slopes = plan.planned[target].scale.map.slope(series[target].y)
    alone = output_fits[target].whole.log_likelihood + float(np.log(slopes).sum())
    return replace(team, standing=_standing(team, alone, max([0.0, *gains.values()]), len(slopes)))


def _standing(team: TargetFit, alone: float, pairs_gain: float, count: int) -> Standing:
    reliance = {link.source: link.weight for link in team.links}
    for fit in team.pooled:
        for name, share in zip(team.pooled_sources, fit.pool.shares, strict=True):
            reliance[name] = reliance.get(name, 0.0) + fit.weight * share
    gain = max([pairs_gain, *(fit.gain - PRICE for fit in team.pooled if fit.weight)])
    signs = [gain / PRICE, *(fit.rehearsed / CLEAR_REHEARSAL for fit in team.pooled), YOUNG / count - 0.5]
    # A fleet does with whichever units are left. On slight evidence, fitting it again to fewer only loses.
    fleet = sum(fit.weight for fit in team.pooled if fit.pool.kind == "fleet")
    tolerance = min(0.25 + 1.5 * fleet, 1 - 1e-9) if count < 2 * YOUNG or pairs_gain < PRICE else Standing.tolerance
    reliance = {name: share for name, share in reliance.items() if share}
    return Standing(alone + gain, count, reliance, support=min(max(signs), 1.0) * bool(reliance), tolerance=tolerance)
