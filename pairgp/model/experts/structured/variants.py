"""Fits chosen parts on each scale and under each prior, and weighs them."""

from collections.abc import Sequence
from dataclasses import replace
from math import log, sqrt

import numpy as np

from pairgp.model.experts.contest import Standing
from pairgp.model.experts.structured.doubts import left_out_misses
from pairgp.model.experts.structured.structure import Structure, Variant, level_of
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.scales.output import OutputScale

# Evidence is about the next step, and picks too sharply for the far ones. These soften it.
SCALE_TEMPERATURE, PRIOR_TEMPERATURE = 2.0, 4.0
LEAST_SCALE, LEAST_PRIOR = 0.15, 0.05  # Of the best one's weight.
LEVEL_KNOBS = ("trend", "bend", "bend length", "wander")  # Those whose priors differ between the two.
DOUBT_PRICE = 3.0  # Nats. A reading's own noise is one more parameter.


def weigh_variants(trials: Trials, pilot: Trial, scales: Sequence[OutputScale]) -> Structure:
    """Each scale, with a wandering level and a straight one. Averaging keeps one more point from flipping a choice."""
    count = len(trials.sample)
    temperature = SCALE_TEMPERATURE * sqrt(count)
    if pilot.doubts != trials.doubts:
        pilot = trials.run(pilot.parts, pilot.scale, pilot.knobs)
    wandering = trials.on_scales(pilot, scales, -temperature * log(LEAST_SCALE))
    weighted: list[tuple[Trial, float]] = []
    straight: Trial | None = None
    for one, share in zip(wandering, _shares([one.cost / temperature for one in wandering], LEAST_SCALE), strict=True):
        if share and (straight or not weighted):  # What does not suit the best scale is not tried on the others.
            straight, own = _straightened(trials, one, straight)
            weighted += [(straight, share * own)] if straight else []
            share *= 1 - own
        weighted += [(one, share)] if share else []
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
        wandering[0].knobs,
        trials.robust,
    )


def _straightened(trials: Trials, wandering: Trial, like: Trial | None) -> tuple[Trial | None, float]:
    """The trial with a straight level, if it has any weight, and that weight. `like` is one on another scale."""
    knobs = {name: value for name, value in wandering.knobs.items() if name not in LEVEL_KNOBS}
    knobs |= {name: like.knobs[name] for name in LEVEL_KNOBS} if like else {}
    parts = [replace(level_of(wandering.parts), straight=True), *wandering.parts[1:]]
    trial = trials.run(parts, wandering.scale, knobs, bar=wandering.cost - 1 - PRIOR_TEMPERATURE * log(LEAST_PRIOR))
    share = _shares([wandering.cost / PRIOR_TEMPERATURE, (trial.cost + 1) / PRIOR_TEMPERATURE], LEAST_PRIOR)[1]
    return trial if share else None, share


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
