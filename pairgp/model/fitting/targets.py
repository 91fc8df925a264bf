"""The targets stage: how much one target listens to each of its experts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import log

import numpy as np

from pairgp.model.experts.contest import Standing, team_share
from pairgp.model.experts.pair.expert import link_size
from pairgp.model.experts.pooled.expert import PooledFit
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.weights import PRICE, discoveries, softmax, tempered
from pairgp.model.fitting.outputs import OutputFit
from pairgp.model.fitting.pairs import PairFit
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.pooling import pooled_sources, select_pooled
from pairgp.model.notices import Notice
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.series import Series

FEW_POINTS = 5
YOUNG = 12  # Points. So short a target cannot show whether its sources help, and is given the benefit of the doubt.
CLEAR_REHEARSAL = 0.2
PAIR_TEMPERATURE = 1.0
STILL_FRESH = 1.05  # A refit keeps an unchanged target's pooled experts until their sources grow by this factor.


@dataclass(frozen=True)
class Link:
    source: str
    linked: bool
    weight: float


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

    @property
    def has_sources(self) -> bool:
        return self.own_weight < 1

    def alone(self, standing: Standing | None = None) -> "TargetFit":
        return TargetFit(self.name, (), 1.0, standing=standing or Standing())


@dataclass(frozen=True)
class Fits:
    """All that is stored about one target. `pairs` is keyed by source."""

    plan: Plan
    target: TargetFit
    outputs: Mapping[str, OutputFit]
    pairs: Mapping[str, PairFit]

    @property
    def structure(self) -> Structure | None:
        return self.outputs[self.target.name].structure

    def season_lengths(self) -> list[float]:
        """Of the seasons in use, in the input's units."""
        if self.structure is None:
            return [self.plan.period] if self.plan.period else []
        return [season.length for season in self.structure.seasons]


def fit_target(
    plan: Plan,
    series: Mapping[str, Series],
    output_fits: Mapping[str, OutputFit],
    pairs: Mapping[str, PairFit],
    target: str,
    earlier: TargetFit | None = None,
) -> TargetFit:
    """`pairs` is keyed by source, and `earlier` is the parent fit's result."""
    pairs = {source: pairs[source] for source in plan.sources if source in pairs}
    # Among many unrelated sources one looks good by chance, so each must earn more.
    price = PRICE + log(max(len(pairs), 1))
    earned = {source: pair.evidence.gains[target == pair.second] for source, pair in pairs.items()}
    gains = {source: gain - price for source, gain in earned.items()}
    if plan.recipe.evidence_weights:
        weights = softmax(tempered(np.array([0.0, *gains.values()]), PAIR_TEMPERATURE))
        linked = discoveries([min(earned[source], pair.evidence.dependence) for source, pair in pairs.items()])
    else:
        weights = np.array([float(not pairs), *(1 / len(pairs) for _ in pairs)])
        linked = [link_size(pair.parameters) > 0 for pair in pairs.values()]
    names = tuple(name for name in pooled_sources(plan, target, gains) if name in output_fits)
    points = sum(plan.planned[name].count for name in names)
    same_sources = earlier and set(earlier.pooled_sources) == set(names) and plan.starts_from_parent(*names)
    if earlier and same_sources and plan.unchanged(target) and points <= STILL_FRESH * earlier.pooled_points:
        names, pooled, points = earlier.pooled_sources, earlier.pooled, earlier.pooled_points
    else:
        pooled_gains, best_gain = {name: gains.get(name, 0.0) for name in names}, max([0.0, *gains.values()])
        pooled = select_pooled(plan, series, output_fits, target, pooled_gains, best_gain) if names else ()
    left = 1 - sum(fit.weight for fit in pooled)
    own_weight, *shares = (weights * (left if left > 1e-9 else 0.0)).tolist()
    links = tuple(map(Link, pairs, linked, shares))
    team = TargetFit(target, links, own_weight, names, pooled, points, _warnings(plan, target, links, bool(pooled)))
    if (structure := output_fits[target].structure) is None:
        return team
    own = series[target]
    score = output_fits[target].whole.log_likelihood + float(np.log(plan.planned[target].scale.map.slope(own.y)).sum())
    reliance = {link.source: link.weight for link in links}
    for fit in pooled:
        for name, share in zip(names, fit.pool.shares, strict=True):
            reliance[name] += fit.weight * share
    gain = max([0.0, *gains.values(), *(fit.gain - PRICE for fit in pooled if fit.weight)])
    signs = [gain / PRICE, *(fit.rehearsed / CLEAR_REHEARSAL for fit in pooled), YOUNG / len(own) - 0.5]
    support = min(max(signs), 1.0) * bool(reliance)
    standing = Standing(score + gain, len(own), {name: share for name, share in reliance.items() if share}, {}, support)
    reserves = (team.alone(Standing(score, len(own))),) * team.has_sources
    return replace(team, standing=standing, reserves=reserves, share=team_share(standing, structure.standing))


def _warnings(plan: Plan, target: str, links: Sequence[Link], has_fleet: bool) -> tuple[Notice, ...]:
    planned = plan.planned[target]
    if planned.constant:
        return (Notice("constant_target", f"{target!r} never changes, so its forecast is that constant."),)
    if planned.count < FEW_POINTS:
        message = f"{target!r} has {planned.count} observation(s), so its forecast is weak. Add points and refit."
        fleet = f"{target!r} is forecast from its fleet, on the assumption that it is a unit like the sources."
        from_fleet = has_fleet and planned.count < FEWEST_TO_FIT
        return (Notice("few_points", message), *[Notice("fleet_forecast", fleet)] * from_fleet)
    if links and not any(link.linked for link in links):
        message = f"No source is shown to inform {target!r}. Add related outputs, or points where they overlap."
        return (Notice("no_related_source", message),)
    return ()
