"""A stretch in which a series left its usual course and then came back: a lockdown, a strike, a rebuilding."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.priors import LARGE, MEDIUM, TINY
from pairgp.model.experts.structured.parts.level import bend_of
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law


@dataclass(frozen=True)
class Disruption:
    """A further wandering level from the input `first` to `last`. The series may come back to another level."""

    first: float
    last: float
    kind: Literal["disruption"] = "disruption"
    name = "level"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        inside = (self.first - timeline.step / 2 <= at.x) & (at.x <= self.last + timeline.step / 2)
        return np.column_stack([inside] * 4 + [at.x > self.last + timeline.step / 2]).astype(np.float64)

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        steps = (self.last - self.first) / timeline.step + 1
        bend, length, wander, memory, lasting = (
            Hyperparameter(f"disruption {name}", *prior)
            for name, prior in (
                ("bend", LARGE),
                ("length", (steps / 2, 1.0)),
                ("wander", MEDIUM),
                ("memory", (steps, 2.0)),
                ("lasting", TINY),
            )
        )
        during = [Coefficients(1, Law.of(wander), Law.of(memory)), Coefficients(1, Law(factor=LARGE[0]))]
        return [*bend_of(bend, length), *during, Coefficients(1, Law.of(lasting))]
