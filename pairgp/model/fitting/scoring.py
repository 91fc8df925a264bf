"""From forecasts of held-out readings to the little that the weights stage needs of them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, softmax

from pairgp.model.arrays import TINY_VARIANCE, Flags
from pairgp.model.fitting.calibration import Residuals
from pairgp.model.fitting.mixing import by_width, disagreement, scores_at, thinned
from pairgp.model.fitting.stacking import Offsets, Trial, prior_log_weights
from pairgp.model.fitting.validation import SCORES, HeldOut

SCORED = np.abs(SCORES) < 2  # The quantiles whose loss counts, each by the normal density at its score.
DENSITY, CHANCES = softmax(-(SCORES[SCORED] ** 2) / 2), ndtr(SCORES[SCORED])[:, None]
ONE_STRETCH = 1 / 8  # The last windows share the calm or the storm of one time, which says little of the next.
LOW, MIDDLE, HIGH = np.searchsorted(SCORES, [-1, 0, 1])


def trials_of(held: HeldOut) -> Iterator[Trial]:
    """One for each shape of window and each set of experts that could answer. An expert's variants count as one."""
    names = list(dict.fromkeys(one.name for one in held.candidates))
    members = np.array([[one.name == name for one in held.candidates] for name in names])
    situations = np.vstack([held.ahead, held.availability[members.argmax(axis=1)] > 1 / 2]).T.tolist()
    for ahead, *present in dict.fromkeys(map(tuple, situations)):
        rows = np.array([one == [ahead, *present] for one in situations])
        shares = np.where(members[present], prior_log_weights(held.candidates, held.count, ahead), -np.inf)
        priors = np.logaddexp.reduce(shares, axis=1)
        quantiles = np.einsum("ec,ckm->ekm", np.exp(shares - priors[:, None]), held.quantiles[:, SCORED][:, :, rows])
        residuals = held.y[rows] - quantiles
        losses = 2 * (residuals * (CHANCES - (residuals < 0))).mean(axis=-1) @ DENSITY
        experts = tuple(name for name, used in zip(names, present, strict=True) if used)
        # Another series' windows share no luck with the target's, nor with each other.
        information = _information(held, rows) * (1 + held.peer)
        windows = len(set(held.runs[rows]))
        yield Trial(ahead, experts, tuple(priors.tolist()), tuple(losses.tolist()), information, windows, held.peer)


def residuals_of(held: HeldOut, offsets: Offsets, with_disagreement: bool) -> Iterator[Residuals]:
    """The hidden readings' normal scores under the ensemble, for each shape of window."""
    for ahead in np.unique(held.ahead).tolist():
        rows, names = held.ahead == ahead, [one.name for one in held.candidates]
        log_weights = prior_log_weights(held.candidates, held.count, ahead) + offsets.of(0, ahead, names)
        quantiles = held.quantiles[:, :, rows]
        present = scores_at(held.candidates, log_weights[:, None], held.availability[:, rows])
        weights = thinned(by_width(present, (quantiles[:, HIGH] - quantiles[:, LOW]) / 2))
        table = np.einsum("cm,ckm->km", weights, quantiles)
        # Where quantiles tie, as on a floor, a reading gets the score that is nearest to the middle.
        scores = [
            min(max(0, -np.interp(-y, -own[::-1], SCORES)), np.interp(y, own, SCORES))
            for y, own in zip(held.y[rows], table.T, strict=True)
        ]
        spread = disagreement(weights, quantiles[:, MIDDLE], (table[HIGH] - table[LOW]) / 2) * with_disagreement
        telling = np.maximum(weights, TINY_VARIANCE) * ~np.isnan(held.signals[:, rows])
        signal = (telling * np.nan_to_num(held.signals[:, rows])).sum(axis=0) / telling.sum(axis=0)
        signal = (signal + spread) / (1 + spread)
        information = _information(held, rows) * (ONE_STRETCH if ahead and not held.peer else 1.0)
        yield Residuals.of(ahead, scores / np.sqrt(1 + spread), signal, information)


def _information(held: HeldOut, rows: Flags) -> float:
    """Errors within a stretch go together, so one of n points is counted as √n."""
    return float(np.sqrt(np.bincount(held.runs[rows])).sum())
