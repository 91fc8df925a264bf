"""Single steps of a long cycle that stand out each time, such as a backup at three on Mondays.

No season has so many harmonics.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.experts.structured.outliers import MEDIAN_RESIDUAL
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import LASTING_CYCLES, MOST_HARMONICS, STEP_ROUNDING
from pairgp.model.experts.structured.parts.shifts import CLEAR_SCORE
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law
from pairgp.model.process.markov.residuals import Residuals

FEWEST_TIMES = 3  # A step of the cycle must have stood out so many times,
PULSE_AGREEMENT = 0.75  # and on this share of its times.
MOST_PULSES = 24  # A cycle in which more steps stand out gets none.


@dataclass(frozen=True)
class Pulses:
    """A column for each of the `places` in a cycle of that `length`, on the local clock. Each is a `step` wide."""

    length: float
    step: float
    places: tuple[float, ...]
    size: float
    kind: Literal["pulses"] = "pulses"
    name = "calendar recurring"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        offsets = (_times(at, self.length)[:, None] - self.places + self.step / 2) % self.length
        return np.where(offsets < self.step, self.size, 0.0)

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        lasts = Hyperparameter("pulses length", LASTING_CYCLES * self.length / timeline.step, 2.0)
        return [Coefficients(len(self.places), Law(factor=2.0), Law.of(lasts))]


def likeliest_pulses(at: Clock, timeline: Timeline, lengths: Sequence[float], residuals: Residuals) -> Pulses | None:
    """Return the pulses of the first cycle among those `lengths` whose residuals show any."""
    scores = residuals.weights / np.sqrt(residuals.diagonal)
    scores *= np.sign(scores[np.abs(scores).argmax()])  # A peak makes its neighbours look like dips.
    stands_out = scores > CLEAR_SCORE * (np.median(np.abs(scores)) / MEDIAN_RESIDUAL + TINY_VARIANCE)
    if np.count_nonzero(stands_out) < FEWEST_TIMES:
        return None
    for length in dict.fromkeys(lengths):
        count = round(length / timeline.step)
        if not 2 * MOST_HARMONICS < count < len(scores) or abs(length / timeline.step - count) > STEP_ROUNDING:
            continue
        times = _times(at, length)
        slots = np.rint((times - times[-1]) / timeline.step).astype(np.int64) % count
        times_out = np.bincount(slots, stands_out)
        pulse_slots = np.flatnonzero((times_out >= FEWEST_TIMES) & (times_out >= PULSE_AGREEMENT * np.bincount(slots)))
        if 0 < len(pulse_slots) <= MOST_PULSES:
            size = float(np.median(np.abs(residuals.left_out[np.isin(slots, pulse_slots)])))
            return Pulses(length, timeline.step, tuple((times[-1] + timeline.step * pulse_slots).tolist()), size)
    return None


def _times(at: Clock, length: float) -> Vector:
    return at.x if length % DAY else at.seconds
