"""Reduces forecasts of held-out readings to what the weights stage needs: trials, and sums of normal scores."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from scipy.special import ndtr, softmax

from pairgp.model.fitting.calibration import ScoreSums
from pairgp.model.fitting.exponential_weights import THE_REST, Offsets, Trial, log_weights, variant_log_shares
from pairgp.model.fitting.mixing import (
    LEAST_FORECAST_DEVIATION,
    disagreement,
    log_weights_at,
    penalise_width,
    sparse_weights,
)
from pairgp.model.fitting.validation import VALIDATION_SCORES, HeldOut
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Flags, Matrix

IN_LOSS = np.abs(VALIDATION_SCORES) < 2  # The quantiles whose loss counts.
QUANTILE_WEIGHTS = softmax(-(VALIDATION_SCORES[IN_LOSS] ** 2) / 2)  # The normal density at their scores.
QUANTILE_LEVELS = ndtr(VALIDATION_SCORES[IN_LOSS])[:, None]
# A target's own windows ahead are adjacent, so their errors are correlated. Calibration discounts them by this factor.
OWN_AHEAD_INFORMATION = 1 / 8
LOW_ROW, MEDIAN_ROW, HIGH_ROW = np.searchsorted(VALIDATION_SCORES, [-1, 0, 1])


def trials_of(held: HeldOut) -> Iterator[Trial]:
    """Yield a trial for each shape of window and each set of experts that could answer. Variants count as one."""
    names = list(dict.fromkeys(candidate.name for candidate in held.candidates if not candidate.rivals_all))
    members = np.array([[candidate.name == name for candidate in held.candidates] for name in names])
    shares = members * np.exp(variant_log_shares(held.candidates, held.count))
    situations = np.vstack([held.ahead, held.availability[members.argmax(axis=1)] > 1 / 2]).T.tolist()
    for ahead, *present in dict.fromkeys(map(tuple, situations)):
        rows = np.array([situation == [ahead, *present] for situation in situations])
        quantiles = np.einsum("ec,ckm->ekm", shares[present], held.quantiles[:, IN_LOSS][:, :, rows])
        yield _trial(held, rows, ahead, list(compress(names, present)), quantiles)


def rivals_trials(held: HeldOut, offsets: Sequence[Offsets]) -> Iterator[Trial]:
    """Yield the rivals' trials against the blend of the other experts, wherever all the rivals could answer.

    `offsets` holds those for gaps, and then those for questions ahead.
    """
    is_rival = np.array([candidate.rivals_all for candidate in held.candidates])
    rivals = [candidate.name for candidate in held.candidates if candidate.rivals_all]
    for ahead in (False, True) if rivals else ():
        rows = (held.ahead == ahead) & (held.availability[is_rival] > 1 / 2).all(axis=0)
        if rows.any():
            _, blend = _blended(held, rows, ahead, offsets[ahead], held.availability * ~is_rival[:, None])
            quantiles = np.vstack([blend[None], held.quantiles[is_rival][:, :, rows]])[:, IN_LOSS]
            yield _trial(held, rows, ahead, [THE_REST, *rivals], quantiles)


def _trial(held: HeldOut, rows: Flags, ahead: bool, experts: Sequence[str], quantiles: Matrix) -> Trial:
    """Score `quantiles` of shape (experts, levels, points) by twice the pinball loss, which is about the CRPS."""
    residuals = held.y[rows] - quantiles
    losses = 2 * (residuals * (QUANTILE_LEVELS - (residuals < 0))).mean(axis=-1) @ QUANTILE_WEIGHTS
    # A peer's windows count double: their errors are independent of the target's, and of each other.
    information = _information(held, rows) * (2 if held.peer else 1)
    windows = len(set(held.runs[rows]))
    return Trial(ahead, tuple(experts), tuple(losses.tolist()), information, windows, held.peer)


def _blended(held: HeldOut, rows: Flags, ahead: bool, offsets: Offsets, availability: Matrix) -> tuple[Matrix, Matrix]:
    """Return the candidates' weights at those rows, and the weighted average of their quantiles."""
    logs = log_weights(held.candidates, held.count, ahead, offsets)
    quantiles = held.quantiles[:, :, rows]
    present = log_weights_at(held.candidates, logs[:, None], availability[:, rows])
    weights = sparse_weights(
        penalise_width(
            present, np.maximum((quantiles[:, HIGH_ROW] - quantiles[:, LOW_ROW]) / 2, LEAST_FORECAST_DEVIATION)
        )
    )
    return weights, np.einsum("cm,ckm->km", weights, quantiles)


def residuals_of(held: HeldOut, offsets: Sequence[Offsets], with_disagreement: bool) -> Iterator[ScoreSums]:
    """Yield the sums of the hidden readings' normal scores under the ensemble, for each shape of window."""
    for ahead in np.unique(held.ahead).tolist():
        rows = held.ahead == ahead
        quantiles = held.quantiles[:, :, rows]
        weights, blend = _blended(held, rows, ahead, offsets[ahead], held.availability)
        # Where quantiles tie, as on a floor, a reading gets the score that is nearest to the middle.
        scores = [
            min(max(0, -np.interp(-y, -column[::-1], VALIDATION_SCORES)), np.interp(y, column, VALIDATION_SCORES))
            for y, column in zip(held.y[rows], blend.T, strict=True)
        ]
        spread = (
            disagreement(weights, quantiles[:, MEDIAN_ROW], (blend[HIGH_ROW] - blend[LOW_ROW]) / 2) * with_disagreement
        )
        curve_weights = np.maximum(weights, TINY_VARIANCE) * ~np.isnan(held.signals[:, rows])
        signal = (curve_weights * np.nan_to_num(held.signals[:, rows])).sum(axis=0) / curve_weights.sum(axis=0)
        signal = (signal + spread) / (1 + spread)
        information = _information(held, rows) * (OWN_AHEAD_INFORMATION if ahead and not held.peer else 1.0)
        yield ScoreSums.of(ahead, scores / np.sqrt(1 + spread), signal, information)


def _information(held: HeldOut, rows: Flags) -> float:
    """Return the number of independent points. Errors within a run are correlated, so n of them count as √n."""
    return float(np.sqrt(np.bincount(held.runs[rows])).sum())
