"""Fits chosen parts on each scale, with a level that wanders and with one that is straight."""

from collections.abc import Sequence
from math import sqrt

from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.parts.level import STRAIGHT
from pairgp.model.experts.structured.structure import Structure, level_of, with_level
from pairgp.model.experts.structured.trials import ROUGH_TOLERANCE, Trial, Trials
from pairgp.model.scales.output import OutputScale


def fit_variants(trials: Trials, pilot: Trial, scales: Sequence[OutputScale]) -> tuple[Structure, ...]:
    """The best first. Those too far behind to get any weight are left out, and of a rough fit all the others."""
    margin = PENALTY * sqrt(len(trials.sample))  # Differences of evidence are as noisy as a sum over the points.
    if pilot.outliers != trials.outliers:
        pilot = trials.run(pilot.parts, pilot.scale, pilot.hyperparameters)
    if trials.is_long:
        trials.slack = ROUGH_TOLERANCE
    found = trials.on_scales(pilot, scales, 0.0 if trials.rough else margin)
    if trials.rough:
        return (trials.structure(found[0]),)
    found = [one for one in found if one.cost < found[0].cost + margin]
    like: Trial | None = None
    for first in list(found):
        start = {name: value for name, value in first.hyperparameters.items() if name not in STRAIGHT}
        start |= {name: like.hyperparameters[name] for name in STRAIGHT} if like else {}
        parts, bar = with_level(first.parts, not level_of(first.parts).straight), first.cost + PENALTY**2
        if (like := trials.run(parts, first.scale, start, bar=bar)).cost > bar:
            break  # What does not suit the best scale is not tried on the others.
        found.append(like)
    return tuple(trials.structure(one) for one in sorted(found, key=lambda one: one.cost))
