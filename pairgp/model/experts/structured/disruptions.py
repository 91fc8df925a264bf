"""Finds where a disruption began and ended."""

from collections.abc import Sequence

import numpy as np

from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.outliers import MEDIAN_RESIDUAL
from pairgp.model.experts.structured.parts.disruption import Disruption
from pairgp.model.experts.structured.parts.shifts import CLEAR_STEP
from pairgp.model.experts.structured.structure import StoredPart
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.plumbing.arrays import Indices, Vector
from pairgp.model.scales.output import OutputScale

FEWEST_AFTER, SHORTEST = 6, 3  # Readings.
LONGEST = 1 / 3  # Of the series.
UNMATCHED = 1.5  # Its onset is so many times any jump elsewhere. What comes often will come again.
TRIES = 7


def with_disruption(trials: Trials, plain: Trial, shifted: Trial, scales: Sequence[OutputScale]) -> Trial:
    """`plain` has no shifts, and so shows the onset. The result is `shifted`, unless a disruption does better."""
    count, x = len(trials.series), trials.series.x[:, 0]
    if not trials.robust or not 4 * FEWEST_AFTER <= count == len(trials.unthinned):
        return shifted
    residuals = trials.residuals(plain)
    jumps, usual = np.abs(residuals.step_scores), np.median(np.abs(residuals.innovations)) / MEDIAN_RESIDUAL
    onset = 1 + int(jumps[1:].argmax())
    latest = min(onset + int(LONGEST * count), count - 1 - FEWEST_AFTER)
    first, last = max(onset - max(SHORTEST, count // 20), 0), latest
    elsewhere = np.delete(jumps, np.arange(first, max(last, onset) + 1))[1:].max(initial=0)
    if jumps[onset] < max(CLEAR_STEP * usual, UNMATCHED * elsewhere) or latest < onset + SHORTEST:
        return shifted
    whole = trials.whole()

    def parts(first: int, last: int) -> list[StoredPart]:
        return [*shifted.parts, Disruption(float(x[first]), float(x[last]))]

    def cost(parts: Sequence[StoredPart], like: Trial) -> float:
        return whole.run(parts, like.scale, like.hyperparameters, 0).cost

    found = trials.on_scales(trials.run(parts(first, last), shifted.scale, {}), scales)[0]
    for _ in range(2):
        lasts = onset + _spread(SHORTEST - 1, latest - onset) if last == latest else _near(last, onset, latest)
        last = min(lasts.tolist(), key=lambda one: cost(parts(first, one), found))
        firsts = onset + 1 - _spread(1, min(onset, int(LONGEST * count)))
        first = min(firsts.tolist(), key=lambda one: cost(parts(one, last), found))
        found = trials.run(parts(first, last), found.scale, found.hyperparameters)
    gain = cost(shifted.parts, trials.on_scales(shifted, [found.scale])[0]) - cost(found.parts, found)
    is_over = last < count - 1 - FEWEST_AFTER
    return (
        found if is_over and gain > PENALTY + np.log(count) and _came_back(whole.level(found), first, last) else shifted
    )


def _came_back(level: Vector, first: int, last: int) -> bool:
    """Whether it went further beyond both ends than they lie apart, and than it goes elsewhere in such a time."""
    own = level[max(first - 1, 0) : last + 2]
    beyond = max(own.max() - max(own[0], own[-1]), min(own[0], own[-1]) - own.min())
    moves = np.delete(level[len(own) :] - level[: -len(own)], np.s_[max(first - len(own), 0) : last + 1])
    elsewhere = np.abs(moves - np.median(moves)).max() if len(moves) else 0.0
    return bool(beyond > max(abs(own[-1] - own[0]), UNMATCHED * elsewhere))


def _spread(shortest: int, longest: int) -> Indices:
    return np.unique(np.geomspace(shortest, longest, TRIES).round().astype(np.int64))


def _near(last: int, onset: int, latest: int) -> Indices:
    lasts = onset + (last - onset) * np.linspace(2 / 3, 3 / 2, TRIES)
    return np.unique(np.clip(np.append(lasts, last).round().astype(np.int64), onset + SHORTEST - 1, latest))
