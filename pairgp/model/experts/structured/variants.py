"""Fits chosen parts on each scale, with a level that wanders and with one that is straight."""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt

from pairgp.model.experts.effort import QUICK
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.parts.level import STRAIGHT_PRIORS
from pairgp.model.experts.structured.structure import Structure, level_of, with_level
from pairgp.model.experts.structured.trials import StructureTrial, Trials
from pairgp.model.scales.output import OutputScale


def fit_variants(trials: Trials, chosen: StructureTrial, scales: Sequence[OutputScale]) -> tuple[Structure, ...]:
    """Return the variants that are near enough to the best to get any weight, the best first.

    An effort that does not explore gets only the best scale, with the level that was chosen.
    """
    margin = PENALTY * sqrt(len(trials.sample))  # Differences of evidence are as noisy as a sum over the points.
    if chosen.outliers != trials.outliers:
        chosen = trials.rerun(chosen)
    if trials.is_long:
        trials.slack = QUICK.slack
    if not trials.effort.explores:
        return _structures(trials, trials.on_scales(chosen, scales)[:1])
    fits = trials.on_scales(chosen, scales, margin)
    fits = [fit for fit in fits if fit.cost < fits[0].cost + margin]
    # Each scale is tried with the other prior on its level, which starts where it ended on the scale before.
    level_start: dict[str, float] = {}
    for fit in list(fits):
        start = {
            name: value for name, value in fit.hyperparameters.items() if name not in STRAIGHT_PRIORS
        } | level_start
        bar = fit.cost + PENALTY**2
        other = trials.run(with_level(fit.parts, not level_of(fit.parts).straight), fit.scale, start, bar=bar)
        if other.cost > bar:
            break  # What does not suit the best scale is not tried on the others.
        fits.append(other)
        level_start = {name: other.hyperparameters[name] for name in STRAIGHT_PRIORS}
    return _structures(trials, sorted(fits, key=lambda fit: fit.cost))


def _structures(trials: Trials, fits: Sequence[StructureTrial]) -> tuple[Structure, ...]:
    """Return the trials as structures.

    Their evidence is compared with other experts', so one whole pass corrects it.
    """
    correction = trials.evidence_correction(fits[0])
    return tuple(
        replace(structure, evidence=structure.evidence + correction) for structure in map(trials.structure, fits)
    )
