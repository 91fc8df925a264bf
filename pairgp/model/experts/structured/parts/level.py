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

FADE = 3.0  # Beyond the data, the trend adds at most as much as over this many spans.
BEND_RATIO = 0.25  # Of the bend's two lengths. The difference of two exponentials has a slope, which it forgets.
CONSTANT = 3.0  # The deviation of the constant, which leaves it free.
# Priors, as a median and the deviation of its logarithm. Those of lengths are in spans of the data. They were chosen on
# the M1, M3 and tourism competitions.
WANDERING = {"trend": (0.25, 0.7), "wander": (1.3, 1.2), "bend": (0.3, 0.8), "bend length": (0.5, 0.3)}
STRAIGHT = {"trend": (0.7, 0.7), "wander": SMALL, "bend": TINY, "bend length": (0.07, 1.0)}
_PLACES = np.linspace(0, 1, 33)
WANDER_SPANS, MEMORY_STEPS = 6.0, 3.0


@dataclass(frozen=True)
class Level:
    """With `straight`, the prior expects a line with wiggles around it, and not a path that wanders."""

    straight: bool = False
    volatility: Volatility | None = None
    """Of the noise, and of the short memory."""
    plateau: tuple[float, float] | None = None
    """Where the trend levels off, and the width of that turn, in spans."""
    kind: Literal["level"] = "level"
    name = "level"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        place = (timeline.steps(at.x) + 1 / 2) / timeline.span
        inside, ones = np.clip(place, 0, 1), np.ones(len(place))
        trend = sqrt(12) * (inside - 1 / 2 + FADE * np.tanh((place - inside) / FADE))  # Of deviation 1 over the data.
        trend = levelling(place, np.array([self.plateau]))[0] if self.plateau else trend
        return np.column_stack([ones, trend, ones, ones, ones, np.sqrt(self.noise_factor(at, timeline))])

    def noise_factor(self, at: Clock, timeline: Timeline) -> Vector:
        return self.volatility.factor(at, timeline) if self.volatility else np.ones(len(at.x))

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        trend, wander, bend, bend_length = (
            Hyperparameter(name, median * (timeline.span if name.endswith("length") else 1), spread)
            for name, (median, spread) in (STRAIGHT if self.straight else WANDERING).items()
        )
        memory = Hyperparameter("memory", *SMALL)
        return [
            Coefficients(1, Law(factor=CONSTANT)),
            Coefficients(1, Law.of(trend)),
            *bend_of(bend, bend_length),
            Coefficients(1, Law.of(wander), Law.of(Hyperparameter("wander length", WANDER_SPANS * timeline.span, 1.0))),
            Coefficients(1, Law.of(memory), Law.of(Hyperparameter("memory length", MEMORY_STEPS, 1.0))),
        ]


def levelling(place: Vector, plateaus: Matrix) -> Matrix:
    """Return a logistic's logarithm for each turn and width, with mean 0 and deviation 1 over the data."""
    turn, width = plateaus.T[:, :, None]
    over_the_data, asked = (-np.logaddexp(0, (turn - one) / width) for one in (_PLACES, np.maximum(place, -FADE)))
    trends: Matrix = (asked - over_the_data.mean(axis=1, keepdims=True)) / over_the_data.std(axis=1, keepdims=True)
    return trends


def bend_of(size: Hyperparameter, length: Hyperparameter) -> list[Coefficients]:
    """For two equal columns."""
    slow = 1 / sqrt(1 - BEND_RATIO)
    return [
        Coefficients(1, Law.of(size, slow), Law.of(length)),
        Coefficients(1, Law.of(size, slow * sqrt(BEND_RATIO)), Law.of(length, BEND_RATIO), sign=-1.0),
    ]
