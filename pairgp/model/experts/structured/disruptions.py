"""Finds where a disruption began and ended."""

from collections.abc import Sequence

import numpy as np

from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.outliers import MEDIAN_RESIDUAL
from pairgp.model.experts.structured.parts.disruption import Disruption
from pairgp.model.experts.structured.parts.shifts import CLEAR_SCORE
from pairgp.model.experts.structured.structure import StoredPart
from pairgp.model.experts.structured.trials import StructureTrial, Trials
from pairgp.model.plumbing.arrays import Indices, Vector
from pairgp.model.scales.output import OutputScale

FEWEST_AFTER = 6  # The readings that must follow a disruption, to show that it is over.
FEWEST_DISRUPTED = 3  # The readings that it must cover.
MOST_DISRUPTED_SHARE = 1 / 3  # The largest share of the series that it may cover.
ONSET_RATIO = 1.5  # Its onset must be so many times any jump elsewhere. What comes often will come again.
ENDS_TRIED = 7  # The places that are tried for each end, in each round.


def with_disruption(
    trials: Trials, plain: StructureTrial, shifted: StructureTrial, scales: Sequence[OutputScale]
) -> StructureTrial:
    """Return `shifted` with a disruption added, if that clearly gains, and otherwise `shifted` itself.

    `plain` is the same trial with no shifts, whose residuals therefore show the onset.
    """
    count = len(trials.surveyed)
    x = trials.surveyed.x[:, 0]
    if not trials.robust or count < 4 * FEWEST_AFTER or count != len(trials.unthinned):
        return shifted
    # The onset is the largest jump, if that is clear and nothing elsewhere comes near it.
    residuals = trials.residuals(plain)
    jumps = np.abs(residuals.step_scores)
    error_size = np.median(np.abs(residuals.innovations)) / MEDIAN_RESIDUAL
    onset = 1 + int(jumps[1:].argmax())
    latest = min(onset + int(MOST_DISRUPTED_SHARE * count), count - 1 - FEWEST_AFTER)
    first = max(onset - max(FEWEST_DISRUPTED, count // 20), 0)
    last = latest
    elsewhere = np.delete(jumps, np.arange(first, max(last, onset) + 1))[1:].max(initial=0)
    if jumps[onset] < max(CLEAR_SCORE * error_size, ONSET_RATIO * elsewhere) or latest < onset + FEWEST_DISRUPTED:
        return shifted
    unsampled = trials.on_surveyed()

    def parts(first: int, last: int) -> list[StoredPart]:
        return [*shifted.parts, Disruption(float(x[first]), float(x[last]))]

    def cost(parts: Sequence[StoredPart], like: StructureTrial) -> float:
        return unsampled.run(parts, like.scale, like.hyperparameters, iterations=0).cost

    # Start from the longest disruption, and then move its end and its start in turn.
    disrupted = trials.on_scales(trials.run(parts(first, last), shifted.scale, {}), scales)[0]
    for _ in range(2):
        lasts = (
            onset + _geometric_lengths(FEWEST_DISRUPTED - 1, latest - onset)
            if last == latest
            else _ends_near(last, onset, latest)
        )
        last = min(lasts.tolist(), key=lambda end: cost(parts(first, end), disrupted))
        firsts = onset + 1 - _geometric_lengths(1, min(onset, int(MOST_DISRUPTED_SHARE * count)))
        first = min(firsts.tolist(), key=lambda start: cost(parts(start, last), disrupted))
        disrupted = trials.run(parts(first, last), disrupted.scale, disrupted.hyperparameters)
    gain = cost(shifted.parts, trials.on_scales(shifted, [disrupted.scale])[0]) - cost(disrupted.parts, disrupted)
    is_over = last < count - 1 - FEWEST_AFTER
    if is_over and gain > PENALTY + np.log(count) and _came_back(unsampled.level(disrupted), first, last):
        return disrupted
    return shifted


def _came_back(level: Vector, first: int, last: int) -> bool:
    """Return whether the level went further beyond both ends than they lie apart, and than it moves elsewhere."""
    inside = level[max(first - 1, 0) : last + 2]
    beyond = max(inside.max() - max(inside[0], inside[-1]), min(inside[0], inside[-1]) - inside.min())
    moves = np.delete(level[len(inside) :] - level[: -len(inside)], np.s_[max(first - len(inside), 0) : last + 1])
    elsewhere = np.abs(moves - np.median(moves)).max() if len(moves) else 0.0
    return bool(beyond > max(abs(inside[-1] - inside[0]), ONSET_RATIO * elsewhere))


def _geometric_lengths(shortest: int, longest: int) -> Indices:
    return np.unique(np.geomspace(shortest, longest, ENDS_TRIED).round().astype(np.int64))


def _ends_near(last: int, onset: int, latest: int) -> Indices:
    lasts = onset + (last - onset) * np.linspace(2 / 3, 3 / 2, ENDS_TRIED)
    return np.unique(np.clip(np.append(lasts, last).round().astype(np.int64), onset + FEWEST_DISRUPTED - 1, latest))
