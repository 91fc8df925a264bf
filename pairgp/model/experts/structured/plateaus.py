"""Finds where a trend has levelled off. Without that, the level's slope would return to the trend of the whole past."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.parts.level import levelling
from pairgp.model.experts.structured.structure import level_of
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix
from pairgp.model.scales.output import OutputScale

FEWEST_LEVEL, LEAST_LEVEL = 5, 0.1  # Steps, and spans, for which it must have been level.
TURNS, WIDTHS = 24, np.geomspace(0.005, 0.16, 6)  # That are tried. Widths are in spans.
PROMISING = 0.25  # Of what a straight line leaves unexplained. A plateau that leaves more is not fitted.


def with_plateau(trials: Trials, plain: Trial, scales: Sequence[OutputScale]) -> Trial:
    """The result is `plain`, unless a trend that levels off does clearly better on some scale."""
    timeline, level = trials.timeline, level_of(plain.parts)
    if len(trials.sample) < 3 * FEWEST_LEVEL:
        return plain
    place = (timeline.steps(trials.scene.x) + 1 / 2) / timeline.span
    latest = 1 - max(FEWEST_LEVEL / timeline.span, LEAST_LEVEL)
    turns = np.linspace(0, latest, TURNS)[1:]
    plateaus = np.column_stack([(turns[:, None] - WIDTHS).ravel(), np.tile(WIDTHS, len(turns))])
    values = plain.scale.map.restore(trials.level(plain))
    curves = np.array([scale.map.apply(np.clip(values, trials.sample.y.min(), None)) for scale in scales])
    left = _unexplained(curves, np.column_stack([place, levelling(place, plateaus).T]))
    found = []
    for scale, own in zip(scales, left[:, 1:], strict=True):
        if own.min() < PROMISING * left[:, 0].min():
            levelled = replace(level, plateau=tuple(plateaus[own.argmin()].tolist()))
            found.append(trials.run([levelled if part == level else part for part in plain.parts], scale, {}))
    best = min(found, key=lambda trial: trial.cost, default=None)
    return best if best and best.cost < trials.on_scales(plain, scales)[0].cost - PENALTY else plain


def _unexplained(curves: Matrix, trends: Matrix) -> Matrix:
    """Return the share of each curve's variance that a line in each trend leaves."""
    curves, trends = curves - curves.mean(axis=1, keepdims=True), trends - trends.mean(axis=0)
    sizes = np.outer(np.square(curves).sum(axis=1), np.square(trends).sum(axis=0))
    left: Matrix = 1 - (curves @ trends) ** 2 / (sizes + SMALLEST_DEVIATION)
    return left
