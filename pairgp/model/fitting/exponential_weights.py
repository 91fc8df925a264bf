"""The rule for the experts' weights: exponential weights (Vovk, 1990), with leads that are softened.

    log weight = log odds + soft(gain / EVIDENCE_TEMPERATURE) + offset
    soft(x) = SOFTENING_SCALE * asinh(x / SOFTENING_SCALE)

The odds are the expert's prior. The gain is its evidence less that of the best expert that reads no source. The offsets
come from held-out windows, by ridge regression. A trial t with the losses L_t asks for the leads

    d_t = soft(-LOSS_SHARPNESS * log(L_t / min L_t)) - OVERRULED_SHARE * (log odds + soft(gain / EVIDENCE_TEMPERATURE))

and the offsets minimise OFFSET_RIDGE * |offsets|² + Σ_t information_t * |centred(offsets_t - d_t)|².

`mixing.py` turns these log weights into weights at each input.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import log, sqrt

import numpy as np
from scipy.special import log_softmax

from pairgp.model.experts.expert import Expert
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector

# These were chosen by sweeps over the benchmark sets.
EVIDENCE_TEMPERATURE = 2.0  # The nats of evidence that are worth one unit of log weight.
SOFTENING_SCALE = 3.0  # In log weight. No expert is the true model, so a larger lead grows only as its logarithm.
LOSS_SHARPNESS = 6.0  # A loss that is 11% lower doubles a weight.
OVERRULED_SHARE = 0.25  # Of an expert's prior log weight: how much held-out windows can take back.
OFFSET_RIDGE = 10.0  # The independent points that it takes to move an offset halfway.
THE_REST = "the rest"  # The name that the blend of the other experts has, in a trial against a rival.
Offsets = Mapping[str, float]
"""What held-out loss adds to each expert's log weight. An expert that was never scored is absent."""


@dataclass(frozen=True)
class Trial:
    """Some experts' mean quantile `losses` on the same held-out points."""

    ahead: bool
    experts: tuple[str, ...]
    losses: tuple[float, ...]
    information: float
    """The number of independent points that the trial is worth, roughly."""
    windows: int
    peer: bool
    """Whether the points are those of a source that was cut to look like the target."""


def log_weights(candidates: Sequence[Expert], count: int, ahead: bool, offsets: Offsets) -> Vector:
    """Return each candidate's log weight. They were fitted to `count` points."""
    rivals = sum(candidate.rivals_all for candidate in candidates)
    logs = _prior_log_weights(candidates, ahead) + variant_log_shares(candidates, count)
    for row, candidate in enumerate(candidates):
        logs[row] += offsets.get(candidate.name, 0.0)
        if candidate.rivals_all:  # Together they stand against the blend of the rest.
            logs[row] -= offsets.get(THE_REST, 0.0) + log(rivals)
    return logs


def variant_log_shares(candidates: Sequence[Expert], count: int) -> Vector:
    """Return each candidate's log share of its expert's weight: softmax(evidence / 3√count) over the variants.

    Evidence is about the next step, and as a sum over the points it varies by chance as √count does. Only if the best
    variant's trend is deterministic does it describe the whole shape, and then the usual temperature applies.
    """
    shares = np.array([candidate.evidence or 0.0 for candidate in candidates])
    for rows in _variant_rows(candidates):
        is_deterministic = candidates[rows[shares[rows].argmax()]].has_deterministic_trend
        temperature = EVIDENCE_TEMPERATURE if is_deterministic else SOFTENING_SCALE * sqrt(max(count, 1))
        shares[rows] = log_softmax(shares[rows] / temperature)
    return shares


def fit_offsets(targets: Iterable[tuple[Sequence[Expert], Sequence[Trial]]], ahead: bool) -> Offsets:
    """Fit the offsets that some targets share, for one shape of question. Each comes with its candidates and trials."""
    trial_leads = []
    for candidates, trials in targets:
        priors = zip(candidates, _prior_log_weights(candidates, ahead).tolist(), strict=True)
        prior_of = {candidate.name: prior for candidate, prior in priors if not candidate.outage}
        for trial in (trial for trial in trials if trial.ahead == ahead):
            losses = np.log(np.add(trial.losses, TINY_VARIANCE))
            overruled = OVERRULED_SHARE * np.array([prior_of.get(name, 0.0) for name in trial.experts])
            trial_leads.append((trial, _softened(LOSS_SHARPNESS * (losses.min() - losses)) - overruled))
    names = list(dict.fromkeys(name for trial, _ in trial_leads for name in trial.experts))
    precision = OFFSET_RIDGE * np.eye(len(names))
    right_side = np.zeros(len(names))
    for trial, leads in trial_leads:
        rows = [names.index(name) for name in trial.experts]
        centring = trial.information * (np.eye(len(rows)) - 1 / len(rows))  # A trial shows only differences.
        precision[np.ix_(rows, rows)] += centring
        right_side[rows] += centring @ leads
    return dict(zip(names, np.linalg.solve(precision, right_side).tolist(), strict=True))


def _prior_log_weights(candidates: Sequence[Expert], ahead: bool) -> Vector:
    """Return, for each candidate, the log weight of its expert before any window."""
    evidence = np.array([-np.inf if candidate.evidence is None else candidate.evidence for candidate in candidates])
    for rows in _variant_rows(candidates):
        evidence[rows] = evidence[rows].max()
    reads_sources = np.array([bool(candidate.needs) for candidate in candidates])
    gains = evidence - max(evidence[~reads_sources & np.isfinite(evidence)], default=0.0)
    odds = np.array([candidate.log_odds(ahead) for candidate in candidates])
    by_evidence = _softened(gains / EVIDENCE_TEMPERATURE) + odds
    priors: Vector = by_evidence.copy()
    # An expert with no likelihood has its odds against the likeliest of its kind: those that read sources, or none.
    for row in np.flatnonzero(np.isinf(evidence)).tolist():
        same_kind = by_evidence[(reads_sources == reads_sources[row]) & np.isfinite(evidence)]
        priors[row] = odds[row] + (0.0 if candidates[row].rivals_all else max(same_kind, default=0.0))
    return priors


def _variant_rows(candidates: Sequence[Expert]) -> Iterable[list[int]]:
    """List the rows of each expert that was fitted in several variants to the same sources."""
    rows: dict[tuple[str, int], list[int]] = {}
    for row, candidate in enumerate(candidates):
        rows.setdefault((candidate.name, candidate.outage), []).append(row)
    return rows.values()


def _softened(lead: Vector) -> Vector:
    return SOFTENING_SCALE * np.arcsinh(lead / SOFTENING_SCALE)
