"""Candidates' weights: a prior from their evidence, moved by their loss on held-out windows.

Each trial says what its experts' log weights should differ by. A ridge regression turns all the trials of a group into
offsets on the priors: one that the group shares, and one of each target's own. Short data leaves the priors alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.experts.evidence import LARGEST_LEAD
from pairgp.model.experts.expert import Expert
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Matrix, Vector

# docs/auto.md says how these were chosen.
SHARPNESS = 10.0  # Log weight for each unit of log loss: a loss that is 7% lower doubles the weight.
SURE_LEAD = 2.0  # In log weight. A larger lead by evidence grows only as its logarithm, and so does one by loss of 3.
SURE_LOSS = 3.0
LEVEL_TEMPERATURE = 4.0  # Nats, between candidates that differ only in their priors.
CORRECTION = 0.4  # The share of its prior that a trial overrules.
TRIAL_SPREAD = 5.6  # Of what one independent point says of a log weight.
SHARED_SPREAD, OWN_SPREAD = 1.5, 0.5  # Of the offsets' priors.
RIVAL_SHARPNESS, RIVAL_LEAD, RIVAL_LIMIT = 1.5, 0.6, 1.5  # The same as SHARPNESS; where it has doubled; and its end.
THE_REST = "the rest"  # Their blend, in a trial against a rival of them all.


@dataclass(frozen=True)
class Trial:
    """Some experts' mean quantile `losses` on the same held-out points, and the log weights that their fit gave."""

    ahead: bool
    experts: tuple[str, ...]
    priors: tuple[float, ...]
    losses: tuple[float, ...]
    information: float
    """About how many independent points it is worth."""
    windows: int
    peer: bool
    """The points are those of a source that was cut to look like the target."""


def prior_log_weights(candidates: Sequence[Expert], count: int, ahead: bool) -> Vector:
    """Rivals of all the others have just their odds, which they share."""
    blended = [row for row, one in enumerate(candidates) if not one.rivals_all]
    found: Vector = np.array([one.odds[ahead] for one in candidates]) - np.log(max(len(candidates) - len(blended), 1))
    found[blended] = _by_evidence([candidates[row] for row in blended], count, ahead)
    return found


def _by_evidence(candidates: Sequence[Expert], count: int, ahead: bool) -> Vector:
    """From the evidence on so many points, in steps: sources or none, which expert, and which of its variants.

    Evidence is about the next step, and its differences are as noisy as a sum over the points. So they are divided
    by about √count, except for the plain question of whether sources help, and where the best variant is firm.
    """
    root = np.sqrt(max(count, 1))
    own = max((one.evidence for one in candidates if one.evidence is not None and not one.needs), default=0.0)
    gains = np.array([0.0 if one.evidence is None else one.evidence - own for one in candidates])

    def best_of(keys: Sequence[object]) -> tuple[Vector, Matrix]:
        """The best gain among each candidate's like, and which those are."""
        alike = np.array([[one == other for other in keys] for one in keys])
        return np.where(alike, gains, -np.inf).max(axis=1), 1.0 * alike

    role, of_role = best_of([(bool(one.needs), one.outage) for one in candidates])
    expert, of_expert = best_of([(one.name, one.outage) for one in candidates])
    variant, of_variant = best_of([(one.name, one.outage, one.variant) for one in candidates])
    shares = np.exp((gains - variant) / LEVEL_TEMPERATURE)
    is_firm = of_expert @ ((gains == expert) & [one.is_firm for one in candidates]) > 0
    shares *= np.exp((variant - expert) / np.where(is_firm, LEVEL_TEMPERATURE / 2, 2 * root)) / (of_variant @ shares)
    temperature = np.where(
        [bool(one.needs) for one in candidates], np.maximum(max(2, root / 2), role / LARGEST_LEAD), 1
    )
    leads = _softened(role, SURE_LEAD) + _softened((expert - role) / temperature, SURE_LEAD)
    odds, has_evidence = np.array([(one.odds[ahead], one.evidence is not None) for one in candidates]).T
    # An expert with no likelihood starts level with the likeliest of its like.
    rivals = np.where(of_role * has_evidence, leads + odds, -np.inf).max(axis=1)
    leads = np.where(has_evidence + np.isinf(rivals), leads, rivals)
    found: Vector = leads + odds + np.log(shares / (of_expert @ shares) + SMALLEST_DEVIATION)
    return found


class Offsets:
    """What held-out loss adds to the log weights of a group's targets."""

    def __init__(self, trials: Sequence[Sequence[Trial]]) -> None:
        """`trials` has each target's own."""
        keys = dict.fromkeys((one.ahead, name) for own in trials for one in own for name in one.experts)
        self._places, eye = {key: place for place, key in enumerate(keys)}, np.eye(len(keys))
        precisions, pulls = np.zeros((len(trials), *eye.shape)), np.zeros((len(trials), len(eye), 1))
        for target, own in enumerate(trials):
            for one in own:
                places = [self._places[one.ahead, name] for name in one.experts]
                centring = (np.eye(len(places)) - 1 / len(places)) * one.information / TRIAL_SPREAD**2
                precisions[target][np.ix_(places, places)] += centring
                pulls[target, places, 0] += centring @ _wanted(one)
        # Each target's own offsets are integrated out, which leaves a small system for the shared ones.
        shrinks = np.linalg.inv(eye + OWN_SPREAD**2 * precisions)
        shared = np.linalg.solve(
            (shrinks @ precisions).sum(axis=0) + eye / SHARED_SPREAD**2, (shrinks @ pulls).sum(axis=0)
        )
        self._values = (shared + OWN_SPREAD**2 * shrinks @ (pulls - precisions @ shared))[:, :, 0]

    def of(self, target: int, ahead: bool, experts: Sequence[str]) -> Vector:
        """An expert that was never scored gets none."""
        places = (self._places.get((ahead, name)) for name in experts)
        return np.array([0.0 if place is None else self._values[target, place] for place in places])

    def log_weights(self, target: int, ahead: bool, candidates: Sequence[Expert], count: int) -> Vector:
        """With their priors, from so many points."""
        *own, rest = self.of(target, ahead, [*(one.name for one in candidates), THE_REST])
        is_rival = np.array([one.rivals_all for one in candidates])
        found: Vector = prior_log_weights(candidates, count, ahead) + own - rest * is_rival
        return found


def _wanted(trial: Trial) -> Vector:
    """What the trial would add to its experts' log weights, up to a constant."""
    logs = np.log(np.add(trial.losses, TINY_VARIANCE))
    if trial.experts[0] != THE_REST:
        wanted: Vector = _softened(SHARPNESS * (logs.min() - logs), SURE_LOSS) - CORRECTION * np.array(trial.priors)
        return wanted
    # Unlike forecasts gain most from being mixed, and a small lead is mostly the luck of one time. A large one is not.
    behind = np.clip(logs - logs[0], -RIVAL_LIMIT, RIVAL_LIMIT)
    moved: Vector = -RIVAL_SHARPNESS * behind * (1 + (behind / RIVAL_LEAD) ** 2)
    return moved


def _softened(lead: Vector, sure: float) -> Vector:
    """No expert is the true model, so no lead is certain."""
    return sure * np.arcsinh(lead / sure)
