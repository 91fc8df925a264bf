"""The rule for experts' weights: exponential weights (Vovk, 1990), with leads that are softened.

    log weight = log odds + soft(gain / TEMPERATURE) + offset,    where soft(x) = SURE * asinh(x / SURE)

The gain is an expert's evidence over the best that the target has alone. The offset is from held-out windows: a ridge
regression of soft(-SHARPNESS * log loss ratio), less the share of the other two terms that a window overrules.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import log, sqrt

import numpy as np
from scipy.special import log_softmax

from pairgp.model.experts.expert import Expert
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector

# docs/auto.md says how these were chosen.
TEMPERATURE = 2.0  # Nats.
SURE = 3.0  # In log weight. No expert is the true model, so a larger lead grows only as its logarithm.
SHARPNESS = 6.0  # A loss that is 11% lower doubles a weight.
OVERRULED = 0.25
RIDGE = 10.0  # The independent points that it takes to move an offset halfway.
THE_REST = "the rest"  # Their blend, in a trial against a rival of them all.
Offsets = Mapping[str, float]
"""By expert. One that was never scored has none."""


@dataclass(frozen=True)
class Trial:
    """Some experts' mean quantile `losses` on the same held-out points."""

    ahead: bool
    experts: tuple[str, ...]
    losses: tuple[float, ...]
    information: float
    """About how many independent points it is worth."""
    windows: int
    peer: bool
    """The points are those of a source that was cut to look like the target."""


def log_weights(candidates: Sequence[Expert], count: int, ahead: bool, offsets: Offsets) -> Vector:
    """Return each candidate's log weight. They were fitted to `count` points."""
    rivals = sum(candidate.rivals_all for candidate in candidates)
    found = _priors(candidates, ahead) + variant_log_shares(candidates, count)
    for row, candidate in enumerate(candidates):
        found[row] += offsets.get(candidate.name, 0.0)
        if candidate.rivals_all:  # Together they stand against the blend of the rest.
            found[row] -= offsets.get(THE_REST, 0.0) + log(rivals)
    return found


def variant_log_shares(candidates: Sequence[Expert], count: int) -> Vector:
    """Divide each expert's weight among its variants, by their evidence.

    That is about the next step, and differs by chance as a sum over the points does. Only where the best variant's
    trend is deterministic does it speak of the whole shape.
    """
    shares = np.array([candidate.evidence or 0.0 for candidate in candidates])
    for rows in _variants(candidates):
        is_sure = candidates[rows[shares[rows].argmax()]].has_deterministic_trend
        shares[rows] = log_softmax(shares[rows] / (TEMPERATURE if is_sure else SURE * sqrt(max(count, 1))))
    return shares


def fit_offsets(targets: Iterable[tuple[Sequence[Expert], Sequence[Trial]]], ahead: bool) -> Offsets:
    """Fit the offsets that some targets share, for one shape of question. Each comes with its candidates and trials."""
    wanted = []
    for candidates, trials in targets:
        priors = zip(candidates, _priors(candidates, ahead).tolist(), strict=True)
        by_name = {candidate.name: prior for candidate, prior in priors if not candidate.outage}
        for trial in (trial for trial in trials if trial.ahead == ahead):
            losses = np.log(np.add(trial.losses, TINY_VARIANCE))
            overruled = OVERRULED * np.array([by_name.get(name, 0.0) for name in trial.experts])
            wanted.append((trial, _softened(SHARPNESS * (losses.min() - losses)) - overruled))
    names = list(dict.fromkeys(name for trial, _ in wanted for name in trial.experts))
    precision, pull = RIDGE * np.eye(len(names)), np.zeros(len(names))
    for trial, leads in wanted:
        places = [names.index(name) for name in trial.experts]
        centring = trial.information * (np.eye(len(places)) - 1 / len(places))  # A trial shows only differences.
        precision[np.ix_(places, places)] += centring
        pull[places] += centring @ leads
    return dict(zip(names, np.linalg.solve(precision, pull).tolist(), strict=True))


def _priors(candidates: Sequence[Expert], ahead: bool) -> Vector:
    """Return, for each candidate, the log weight of its expert before any window."""
    evidence = np.array([-np.inf if candidate.evidence is None else candidate.evidence for candidate in candidates])
    for rows in _variants(candidates):
        evidence[rows] = evidence[rows].max()
    reads_sources = np.array([bool(candidate.needs) for candidate in candidates])
    gains = evidence - max(evidence[~reads_sources & np.isfinite(evidence)], default=0.0)
    odds = np.array([candidate.log_odds(ahead) for candidate in candidates])
    likely = _softened(gains / TEMPERATURE) + odds
    priors: Vector = likely.copy()
    # An expert with no likelihood has its odds against the likeliest of its kind: those that read sources, or none.
    for row in np.flatnonzero(np.isinf(evidence)).tolist():
        kind = likely[(reads_sources == reads_sources[row]) & np.isfinite(evidence)]
        priors[row] = odds[row] + (0.0 if candidates[row].rivals_all else max(kind, default=0.0))
    return priors


def _variants(candidates: Sequence[Expert]) -> Iterable[list[int]]:
    """List the rows of each expert that was fitted in several variants to the same sources."""
    rows: dict[tuple[str, int], list[int]] = {}
    for row, candidate in enumerate(candidates):
        rows.setdefault((candidate.name, candidate.outage), []).append(row)
    return rows.values()


def _softened(lead: Vector) -> Vector:
    return SURE * np.arcsinh(lead / SURE)
