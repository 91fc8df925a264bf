"""Sudden and lasting changes of level."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import maximum_filter1d

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.process.markov.laws import Coefficients, Law
from pairgp.model.process.markov.residuals import Residuals
from pairgp.model.process.points import FEWEST_TO_FIT

CLEAR_SCORE = 5.0  # The deviations by which a step or a pulse must stand out.
SHORT_SERIES_SHARE = 0.7  # Or this share of √n, if that is less: √n is the most that a step can score among n points.


@dataclass(frozen=True)
class Shift:
    """A change of level between the readings at the inputs `before` and `after`."""

    before: float
    after: float
    kind: Literal["shift"] = "shift"
    name = "level"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        return np.interp(at.x, [self.before, self.after], [0.0, 1.0])[:, None]

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        return [Coefficients(1, Law(factor=2.0))]


def likeliest_shift(x: Matrix, residuals: Residuals) -> Shift | None:
    """Return the clearest shift in the residuals, if any is clear.

    A glitch looks like two shifts, so a shift must explain more than any reading near it being wrong.
    """
    step_scores = np.abs(residuals.step_scores)
    point_scores = np.abs(residuals.weights) / np.sqrt(residuals.diagonal)
    rows = np.arange(FEWEST_TO_FIT, len(x) - FEWEST_TO_FIT + 1)
    rows = rows[
        (step_scores[rows] > maximum_filter1d(point_scores, 2 * FEWEST_TO_FIT)[rows]) & (x[rows, 0] > x[rows - 1, 0])
    ]
    if not len(rows):
        return None
    row = rows[step_scores[rows].argmax()]
    if step_scores[row] < min(CLEAR_SCORE, SHORT_SERIES_SHARE * np.sqrt(len(x))):
        return None
    return Shift(float(x[row - 1, 0]), float(x[row, 0]))
