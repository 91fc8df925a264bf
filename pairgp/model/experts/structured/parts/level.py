"""The level: a constant, a trend that fades, a bend, a wandering part and a short memory."""

from dataclasses import dataclass
from math import sqrt
from typing import Literal

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.volatility import Volatility
from pairgp.model.process.markov.laws import Coefficients, Knob, Law

FADE = 3.0  # Beyond the data, the trend adds at most as much as over this many spans.
BEND_RATIO = 0.25  # Of the bend's two lengths. The difference of two exponentials has a slope, which it forgets.
MEMORY = 5  # The column of the short memory.


@dataclass(frozen=True)
class Level:
    """With `straight`, the prior expects a line with wiggles around it, and not a path that wanders."""

    straight: bool = False
    volatility: Volatility | None = None
    """Of the noise, and of the short memory."""
    kind: Literal["level"] = "level"
    name = "level"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        place = (timeline.steps(at.x) + 0.5) / timeline.span
        inside = np.clip(place, 0, 1)
        columns = np.ones((len(place), 6))
        columns[:, 1] = sqrt(12) * (inside - 0.5 + FADE * np.tanh((place - inside) / FADE))
        columns[:, MEMORY] = np.sqrt(self.noise_factor(at, timeline))
        return columns

    def noise_factor(self, at: Clock, timeline: Timeline) -> Vector:
        return self.volatility.factor(at, timeline) if self.volatility else np.ones(len(at.x))

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        span = timeline.span
        if self.straight:
            trend, wander = Knob("trend", 0.7, 0.7), Knob("wander", 0.2, 1.2)
            bend, bend_length = Knob("bend", 0.1, 1.2), Knob("bend length", span * 0.07, 1.0)
        else:
            trend, wander = Knob("trend", 0.25, 0.7), Knob("wander", 1.3, 1.2)
            bend, bend_length = Knob("bend", 0.3, 0.8), Knob("bend length", span / 2, 0.3)
        slow = 1 / sqrt(1 - BEND_RATIO)
        return [
            Coefficients(1, Law(factor=3.0)),
            Coefficients(1, Law.of(trend)),
            Coefficients(1, Law.of(bend, slow), Law.of(bend_length)),
            Coefficients(1, Law.of(bend, slow * sqrt(BEND_RATIO)), Law.of(bend_length, BEND_RATIO), sign=-1.0),
            Coefficients(
                1,
                Law.of(wander),
                Law.of(Knob("wander length", 6 * span, 1.0)),
            ),
            Coefficients(
                1,
                Law.of(Knob("memory", 0.2, 1.2)),
                Law.of(Knob("memory length", 3.0, 0.9)),
            ),
        ]
