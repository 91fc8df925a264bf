"""Finds where a trend has levelled off. Without that, the level's slope would return to the trend of the whole past."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.parts.level import levelling
from pairgp.model.experts.structured.structure import level_of
from pairgp.model.experts.structured.trials import StructureTrial, Trials
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix
from pairgp.model.scales.output import OutputScale

FEWEST_LEVEL_STEPS = 5  # A series must have been level for so many steps,
LEAST_LEVEL_SHARE = 0.1  # and for this share of its span.
TURNS_TRIED = 24  # Places at which the trend may level off.
TURN_WIDTHS = np.geomspace(0.005, 0.16, 6)  # As shares of the span.
PROMISING_RATIO = 0.25  # A plateau is fitted only if it leaves under this share of what a line leaves unexplained.


def with_plateau(trials: Trials, plain: StructureTrial, scales: Sequence[OutputScale]) -> StructureTrial:
    """Return a trial whose trend levels off, if that does clearly better on some scale, and otherwise `plain`."""
    timeline = trials.timeline
    level = level_of(plain.parts)
    if len(trials.sample) < 3 * FEWEST_LEVEL_STEPS:
        return plain
    position = (timeline.steps(trials.scene.x) + 1 / 2) / timeline.span
    latest = 1 - max(FEWEST_LEVEL_STEPS / timeline.span, LEAST_LEVEL_SHARE)
    turns = np.linspace(0, latest, TURNS_TRIED)[1:]
    plateaus = np.column_stack([(turns[:, None] - TURN_WIDTHS).ravel(), np.tile(TURN_WIDTHS, len(turns))])
    values = plain.scale.map.restore(trials.level(plain))
    curves = np.array([scale.map.apply(np.clip(values, trials.sample.y.min(), None)) for scale in scales])
    unexplained = _unexplained(curves, np.column_stack([position, levelling(position, plateaus).T]))
    fits = []
    for scale, by_plateau in zip(scales, unexplained[:, 1:], strict=True):
        if by_plateau.min() < PROMISING_RATIO * unexplained[:, 0].min():
            levelled = replace(level, plateau=tuple(plateaus[by_plateau.argmin()].tolist()))
            fits.append(trials.run([levelled if part == level else part for part in plain.parts], scale, {}))
    best = min(fits, key=lambda trial: trial.cost, default=None)
    return best if best and best.cost < trials.on_scales(plain, scales)[0].cost - PENALTY else plain


def _unexplained(curves: Matrix, trends: Matrix) -> Matrix:
    """Return the share of each curve's variance that a line in each trend leaves."""
    curves = curves - curves.mean(axis=1, keepdims=True)
    trends = trends - trends.mean(axis=0)
    sizes = np.outer(np.square(curves).sum(axis=1), np.square(trends).sum(axis=0))
    shares: Matrix = 1 - (curves @ trends) ** 2 / (sizes + SMALLEST_DEVIATION)
    return shares
