"""The targets stage: how much one target listens to each of its experts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from pairgp.model.experts.pair.expert import link_size
from pairgp.model.experts.pooled.expert import PooledFit
from pairgp.model.experts.weights import PRICE, discoveries, softmax, tempered
from pairgp.model.fitting.outputs import OutputFit
from pairgp.model.fitting.pairs import PairFit
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.pooling import pooled_sources, select_pooled
from pairgp.model.notices import Notice
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.series import Series

FEW_POINTS = 5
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


@dataclass(frozen=True)
class Fits:
    """All that is stored about one target. `pairs` is keyed by source."""

    plan: Plan
    target: TargetFit
    outputs: Mapping[str, OutputFit]
    pairs: Mapping[str, PairFit]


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
    return TargetFit(target, links, own_weight, names, pooled, points, _warnings(plan, target, links, bool(pooled)))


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
