"""Fits one target's pooled experts, and decides how much it listens to them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pairgp.model.experts.pooled.amplitudes import fit_pooled
from pairgp.model.experts.pooled.bases import Pool, fleet_pool
from pairgp.model.experts.pooled.expert import PooledFit
from pairgp.model.experts.pooled.rehearsal import cast_understudies, rehearse
from pairgp.model.experts.pooled.sources import Sources, SourceValues
from pairgp.model.experts.weights import PRICE, softmax, tempered
from pairgp.model.fitting.outputs import OutputFit
from pairgp.model.fitting.plan import Plan
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.posterior import Prior
from pairgp.model.process.solvers import LONGEST_DENSE, blocks_of
from pairgp.model.series import Series

MOST_SOURCES = 64
POOLED_CLUSTERS = 16
EQUAL_SHARE = 0.2  # Of the regression's prior variance. The rest goes to the sources by their evidence.
REHEARSAL_SHARPNESS = 8.0  # An expert with half the error in rehearsal counts up to 2⁸ times as much.


def pooled_sources(plan: Plan, target: str, gains: Mapping[str, float]) -> tuple[str, ...]:
    """The sources with the most evidence, best first."""
    planned = plan.planned[target]
    if not (plan.recipe.regression or plan.recipe.fleet) or planned.constant:
        return ()
    names = sorted(gains if planned.count else plan.partners_of(target), key=lambda name: -gains.get(name, 0.0))
    return (*names, *plan.followers.get(target, ()))[:MOST_SOURCES]


def select_pooled(
    plan: Plan,
    series: Mapping[str, Series],
    output_fits: Mapping[str, OutputFit],
    target: str,
    gains: Mapping[str, float],
    pairs_gain: float,
) -> tuple[PooledFit, ...]:
    """`gains` holds the evidence for each pooled source. What the experts' weights leave goes to the pairs."""
    own, points = plan.points(series[target]), [plan.like(target, name, plan.points(series[name])) for name in gains]
    sources = Sources([Prior(plan.design, output_fits[name].whole.parameters) for name in gains], points, LONGEST_DENSE)
    scale, scales = plan.planned[target].scale, [plan.scale_like(target, name) for name in gains]
    factors = np.array([one.deviation for one in scales]) / scale.deviation
    offsets = (np.array([one.centre for one in scales]) - scale.centre) / scale.deviation
    blocks = blocks_of(plan.design, own, POOLED_CLUSTERS, 2 * len(gains))
    values = [sources.at(block.points.x) for block in blocks]
    new_unit = len(own) < FEWEST_TO_FIT
    understudies = [] if new_unit else cast_understudies(own, points, factors)
    # Readings help only if the sources have them where the target will be asked, and not just beside its own.
    readings = bool(understudies)
    y = np.concatenate([block.points.y for block in blocks])
    fleet = fleet_pool(_joined(values), y, factors, offsets, readings)
    pools = [fleet] * plan.recipe.fleet
    if plan.recipe.regression and not new_unit:
        shares = EQUAL_SHARE / len(gains) + (1 - EQUAL_SHARE) * softmax(tempered(np.array(list(gains.values()))))
        pools.append(Pool("regression", tuple(shares.tolist()), readings))
    alone = output_fits[target].whole.parameters
    tried = (
        fit_pooled(plan.design, pool, blocks, values, alone, averaged=plan.recipe.averaging and not new_unit)
        for pool in pools
    )
    fits = [fit for fit in tried if fit]
    if new_unit:
        return tuple(replace(fit, weight=1.0) for fit in fits)
    scores = tempered(np.array([pairs_gain, *(fit.gain - PRICE for fit in fits)]))
    if plan.recipe.rehearsal and understudies and len(gains) > 1:
        errors = rehearse(plan.design, understudies, points, sources, fleet)
        # Refitting the pairs would cost too much. Like the regression they ignore units, and fall back on the target.
        kinds = [min(errors["alone"], errors["regression"]), *(errors[fit.pool.kind] for fit in fits)]
        fits = [replace(fit, rehearsed=errors["alone"] - errors[fit.pool.kind]) for fit in fits]
        scores -= REHEARSAL_SHARPNESS * np.array(kinds)
    return tuple(replace(fit, weight=float(weight)) for fit, weight in zip(fits, softmax(scores)[1:], strict=True))


def _joined(parts: Sequence[SourceValues]) -> SourceValues:
    mean, variance, reading = (
        np.hstack([getattr(part, name) for part in parts]) for name in ("mean", "variance", "reading")
    )
    return SourceValues(np.concatenate([part.x for part in parts]), mean, variance, reading, parts[0].noise)
