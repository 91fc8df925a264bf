"""The level: a constant, a trend that fades, a bend, a wandering part and a short memory."""

from dataclasses import dataclass
from math import sqrt
from typing import Literal

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.priors import SMALL, TINY
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.volatility import Volatility
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law

TREND_FADE_SPANS = 3.0  # Beyond the data, the trend adds at most as much as over this many spans.
# The ratio of the bend's two lengths. The difference of two exponentials has a slope, which it forgets.
BEND_RATIO = 0.25
INTERCEPT_DEVIATION = 3.0  # The constant's prior deviation, which is wide enough to leave it free.
# Priors, as a median and the deviation of its logarithm. Those of lengths are in spans of the data. They were chosen on
# the M1, M3 and tourism competitions.
WANDERING_PRIORS = {"trend": (0.25, 0.7), "wander": (1.3, 1.2), "bend": (0.3, 0.8), "bend length": (0.5, 0.3)}
STRAIGHT_PRIORS = {"trend": (0.7, 0.7), "wander": SMALL, "bend": TINY, "bend length": (0.07, 1.0)}
_DATA_POSITIONS = np.linspace(0, 1, 33)
WANDER_SPANS = 6.0  # The prior median of the wandering part's length, in spans of the data.
MEMORY_STEPS = 3.0  # The prior median of the short memory's length, in steps.


@dataclass(frozen=True)
class Level:
    """A series' level. If it is `straight`, the prior expects a line with wiggles, and not a path that wanders."""

    straight: bool = False
    volatility: Volatility | None = None
    """How the variance of the noise, and of the short memory, changes."""
    plateau: tuple[float, float] | None = None
    """Where the trend levels off, and the width of that turn, in spans."""
    kind: Literal["level"] = "level"
    name = "level"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        """Return columns for the constant, the trend, the bend (two), the wandering part and the short memory."""
        position = (timeline.steps(at.x) + 1 / 2) / timeline.span
        inside = np.clip(position, 0, 1)
        ones = np.ones(len(position))
        # The trend has a deviation of 1 over the data.
        trend = sqrt(12) * (inside - 1 / 2 + TREND_FADE_SPANS * np.tanh((position - inside) / TREND_FADE_SPANS))
        trend = levelling(position, np.array([self.plateau]))[0] if self.plateau else trend
        return np.column_stack([ones, trend, ones, ones, ones, np.sqrt(self.noise_factor(at, timeline))])

    def noise_factor(self, at: Clock, timeline: Timeline) -> Vector:
        """Return the factor on the noise's variance at each input."""
        return self.volatility.factor(at, timeline) if self.volatility else np.ones(len(at.x))

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        trend, wander, bend, bend_length = (
            Hyperparameter(name, median * (timeline.span if name.endswith("length") else 1), spread)
            for name, (median, spread) in (STRAIGHT_PRIORS if self.straight else WANDERING_PRIORS).items()
        )
        memory = Hyperparameter("memory", *SMALL)
        return [
            Coefficients(1, Law(factor=INTERCEPT_DEVIATION)),
            Coefficients(1, Law.of(trend)),
            *bend_of(bend, bend_length),
            Coefficients(1, Law.of(wander), Law.of(Hyperparameter("wander length", WANDER_SPANS * timeline.span, 1.0))),
            Coefficients(1, Law.of(memory), Law.of(Hyperparameter("memory length", MEMORY_STEPS, 1.0))),
        ]


def levelling(position: Vector, plateaus: Matrix) -> Matrix:
    """Return a trend that levels off, for each turn and width in `plateaus`, in the shape (plateaus, m).

    It is a logistic's logarithm, with mean 0 and deviation 1 over the data. `position` is in spans from the start.
    """
    turn, width = plateaus.T[:, :, None]
    over_the_data, asked = (
        -np.logaddexp(0, (turn - positions) / width)
        for positions in (_DATA_POSITIONS, np.maximum(position, -TREND_FADE_SPANS))
    )
    trends: Matrix = (asked - over_the_data.mean(axis=1, keepdims=True)) / over_the_data.std(axis=1, keepdims=True)
    return trends


def bend_of(size: Hyperparameter, length: Hyperparameter) -> list[Coefficients]:
    """Return the priors of a smooth bend, which is the difference of two exponential kernels on two equal columns."""
    slow = 1 / sqrt(1 - BEND_RATIO)
    return [
        Coefficients(1, Law.of(size, slow), Law.of(length)),
        Coefficients(1, Law.of(size, slow * sqrt(BEND_RATIO)), Law.of(length, BEND_RATIO), sign=-1.0),
    ]
