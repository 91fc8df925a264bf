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

CLEAR_STEP = 5.0  # Deviations.
SHORT_SERIES = 0.7  # Of √n, which is the most that a step can score in a short series.


@dataclass(frozen=True)
class Shift:
    """Somewhere after the reading at `before`, and by that at `after`."""

    before: float
    after: float
    kind: Literal["shift"] = "shift"
    name = "level"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        return np.interp(at.x, [self.before, self.after], [0.0, 1.0])[:, None]

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        return [Coefficients(1, Law(factor=2.0))]


def likeliest_shift(x: Matrix, found: Residuals) -> Shift | None:
    """A glitch looks like two shifts, so a shift must explain more than any reading near it being wrong."""
    steps, residuals = np.abs(found.step_scores), np.abs(found.weights) / np.sqrt(found.diagonal)
    rows = np.arange(FEWEST_TO_FIT, len(x) - FEWEST_TO_FIT + 1)
    rows = rows[(steps[rows] > maximum_filter1d(residuals, 2 * FEWEST_TO_FIT)[rows]) & (x[rows, 0] > x[rows - 1, 0])]
    if not len(rows) or steps[row := rows[steps[rows].argmax()]] < min(CLEAR_STEP, SHORT_SERIES * np.sqrt(len(x))):
        return None
    return Shift(float(x[row - 1, 0]), float(x[row, 0]))
