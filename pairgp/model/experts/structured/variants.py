"""Fits chosen parts on each scale and under each prior, and weighs them."""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt

import numpy as np

from pairgp.model.experts.contest import Standing
from pairgp.model.experts.structured.doubts import left_out_misses
from pairgp.model.experts.structured.structure import Structure, Variant, level_of
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.scales.output import OutputScale

# Evidence is about the next step, and picks too sharply for the far ones. These soften it.
SCALE_TEMPERATURE, PRIOR_TEMPERATURE = 2.0, 4.0
LEVEL_KNOBS = ("trend", "bend", "bend length", "wander")  # Those whose priors differ between the two.
DOUBT_PRICE = 3.0  # Nats. A reading's own noise is one more parameter.


def weigh_variants(trials: Trials, pilot: Trial, scales: Sequence[OutputScale]) -> Structure:
    """Each scale, with a wandering level and a straight one. Averaging keeps one more point from flipping a choice."""
    count = len(trials.sample)
    wandering = [trials.run(pilot.parts, scale, pilot.knobs) for scale in scales]
    by_scale = _shares([one.cost / (SCALE_TEMPERATURE * sqrt(count)) for one in wandering], 0.15)
    weighted = []
    for one, share in zip(wandering, by_scale, strict=True):
        if share:
            calm = {name: value for name, value in one.knobs.items() if name not in LEVEL_KNOBS}
            straight = trials.run([replace(level_of(one.parts), straight=True), *one.parts[1:]], one.scale, calm)
            by_prior = _shares([one.cost / PRIOR_TEMPERATURE, (straight.cost + 1) / PRIOR_TEMPERATURE], 0.05)
            weighted += [(trial, share * own) for trial, own in zip((one, straight), by_prior, strict=True) if own]
    variants = tuple(_variant(trial, weight) for trial, weight in weighted)
    log_likelihood = max(trial.log_likelihood for trial, _ in weighted) * len(trials.series) / count
    return Structure(
        trials.timeline,
        pilot.parts,
        variants,
        Standing(log_likelihood - DOUBT_PRICE * len(trials.doubts.x), len(trials.series)),
        trials.doubts,
        1 + 4 / count,
        _tails(trials, max(weighted, key=lambda one: one[1])[0]),
        min(wandering, key=lambda one: one.cost).knobs,
        trials.robust,
    )


def _tails(trials: Trials, trial: Trial) -> float:
    """How much heavier than Gaussian the tails must be, for a 95% interval to hold that share of the misses."""
    if not trials.doubts.x:
        return 0.0
    misses, usual = left_out_misses(trials.misses(trial), trials.doubts.noise(trials.series, trial.scale.map))
    return float(np.clip((np.quantile(np.abs(misses) / np.sqrt(usual), 0.95) / 1.96 - 1) / 1.96**2, 0.0, 0.5))


def _shares(costs: Sequence[float], least: float) -> list[float]:
    """The softmax, less the share `least` of the best, so that a variant fades out and does not drop out."""
    shares = np.maximum(np.exp(min(costs) - np.array(costs)) - least, 0.0)
    return list((shares / shares.sum()).tolist())


def _variant(trial: Trial, weight: float) -> Variant:
    estimate = trial.estimate
    return Variant(
        trial.scale, tuple(estimate.variances.tolist()), tuple(estimate.rates.tolist()), estimate.noise, weight
    )
