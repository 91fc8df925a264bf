"""Fits chosen parts on each scale, with a level that wanders and with one that is straight."""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt

from pairgp.model.experts.effort import QUICK
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.parts.level import STRAIGHT
from pairgp.model.experts.structured.structure import Structure, level_of, with_level
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.scales.output import OutputScale


def fit_variants(trials: Trials, chosen: Trial, scales: Sequence[OutputScale]) -> tuple[Structure, ...]:
    """The best first. Those too far behind to get any weight are left out, and with little effort all the others."""
    margin = PENALTY * sqrt(len(trials.sample))  # Differences of evidence are as noisy as a sum over the points.
    if chosen.outliers != trials.outliers:
        chosen = trials.run(chosen.parts, chosen.scale, chosen.hyperparameters)
    if trials.is_long:
        trials.slack = QUICK.slack
    found = trials.on_scales(chosen, scales, margin if trials.effort.explores else 0.0)
    if not trials.effort.explores:
        return _structures(trials, found[:1])
    found = [one for one in found if one.cost < found[0].cost + margin]
    like: Trial | None = None
    for first in list(found):
        start = {name: value for name, value in first.hyperparameters.items() if name not in STRAIGHT}
        start |= {name: like.hyperparameters[name] for name in STRAIGHT} if like else {}
        parts, bar = with_level(first.parts, not level_of(first.parts).straight), first.cost + PENALTY**2
        if (like := trials.run(parts, first.scale, start, bar=bar)).cost > bar:
            break  # What does not suit the best scale is not tried on the others.
        found.append(like)
    return _structures(trials, sorted(found, key=lambda one: one.cost))


def _structures(trials: Trials, found: Sequence[Trial]) -> tuple[Structure, ...]:
    """Their evidence is compared with other experts', so what a sample overlooks is measured in one whole pass."""
    overlooked = trials.overlooked(found[0])
    return tuple(replace(one, evidence=one.evidence + overlooked) for one in map(trials.structure, found))
