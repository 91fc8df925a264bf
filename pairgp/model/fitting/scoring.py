"""From forecasts of held-out readings to the little that the weights stage needs of them."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from scipy.special import ndtr, softmax

from pairgp.model.fitting.calibration import Residuals
from pairgp.model.fitting.exponential_weights import THE_REST, Offsets, Trial, log_weights, variant_log_shares
from pairgp.model.fitting.mixing import SUREST, by_width, disagreement, scores_at, thinned
from pairgp.model.fitting.validation import SCORES, HeldOut
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Flags, Matrix

SCORED = np.abs(SCORES) < 2  # The quantiles whose loss counts, each by the normal density at its score.
DENSITY, CHANCES = softmax(-(SCORES[SCORED] ** 2) / 2), ndtr(SCORES[SCORED])[:, None]
ONE_STRETCH = 1 / 8  # The last windows share the calm or the storm of one time, which says little of the next.
LOW, MIDDLE, HIGH = np.searchsorted(SCORES, [-1, 0, 1])


def trials_of(held: HeldOut) -> Iterator[Trial]:
    """One for each shape of window and each set of experts that could answer. An expert's variants count as one."""
    names = list(dict.fromkeys(one.name for one in held.candidates if not one.rivals_all))
    members = np.array([[one.name == name for one in held.candidates] for name in names])
    shares = members * np.exp(variant_log_shares(held.candidates, held.count))
    situations = np.vstack([held.ahead, held.availability[members.argmax(axis=1)] > 1 / 2]).T.tolist()
    for ahead, *present in dict.fromkeys(map(tuple, situations)):
        rows = np.array([one == [ahead, *present] for one in situations])
        quantiles = np.einsum("ec,ckm->ekm", shares[present], held.quantiles[:, SCORED][:, :, rows])
        yield _trial(held, rows, ahead, list(compress(names, present)), quantiles)


def rivals_trials(held: HeldOut, offsets: Sequence[Offsets]) -> Iterator[Trial]:
    """Of the experts that rival all the others, against the blend of those, wherever they could all answer.

    Here and below, the `offsets` are those for gaps and those for questions ahead.
    """
    is_rival = np.array([one.rivals_all for one in held.candidates])
    rivals = [one.name for one in held.candidates if one.rivals_all]
    for ahead in (False, True) if rivals else ():
        if (rows := (held.ahead == ahead) & (held.availability[is_rival] > 1 / 2).all(axis=0)).any():
            _, blend = _blended(held, rows, ahead, offsets[ahead], held.availability * ~is_rival[:, None])
            quantiles = np.vstack([blend[None], held.quantiles[is_rival][:, :, rows]])[:, SCORED]
            yield _trial(held, rows, ahead, [THE_REST, *rivals], quantiles)


def _trial(held: HeldOut, rows: Flags, ahead: bool, experts: Sequence[str], quantiles: Matrix) -> Trial:
    residuals = held.y[rows] - quantiles
    losses = 2 * (residuals * (CHANCES - (residuals < 0))).mean(axis=-1) @ DENSITY
    # Another series' windows share no luck with the target's, nor with each other.
    information, windows = _information(held, rows) * (1 + held.peer), len(set(held.runs[rows]))
    return Trial(ahead, tuple(experts), tuple(losses.tolist()), information, windows, held.peer)


def _blended(held: HeldOut, rows: Flags, ahead: bool, offsets: Offsets, availability: Matrix) -> tuple[Matrix, Matrix]:
    """The candidates' weights, and the quantiles that those give."""
    logs, quantiles = log_weights(held.candidates, held.count, ahead, offsets), held.quantiles[:, :, rows]
    present = scores_at(held.candidates, logs[:, None], availability[:, rows])
    weights = thinned(by_width(present, np.maximum((quantiles[:, HIGH] - quantiles[:, LOW]) / 2, SUREST)))
    return weights, np.einsum("cm,ckm->km", weights, quantiles)


def residuals_of(held: HeldOut, offsets: Sequence[Offsets], with_disagreement: bool) -> Iterator[Residuals]:
    """The hidden readings' normal scores under the ensemble, for each shape of window."""
    for ahead in np.unique(held.ahead).tolist():
        quantiles = held.quantiles[:, :, (rows := held.ahead == ahead)]
        weights, table = _blended(held, rows, ahead, offsets[ahead], held.availability)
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
