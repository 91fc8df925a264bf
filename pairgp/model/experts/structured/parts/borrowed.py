"""A season that an older series has shown, and the target is too young to show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law

SIZE_TOLERANCE = 0.25  # How far the target's season may differ from its expected size, as a share of that.


@dataclass(frozen=True)
class Borrowed:
    """The sources' average `shape`: a coefficient for each column of their `seasons`, on their `timelines`."""

    sources: tuple[str, ...]
    seasons: tuple[Season, ...]
    shape: tuple[float, ...]
    timelines: tuple[Timeline, ...]
    expected: float = 0.0
    """The season's prior size in the target, if that is taken to be like its sources, and otherwise zero."""
    kind: Literal["borrowed"] = "borrowed"

    @property
    def name(self) -> str:
        return self.seasons[0].name

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        waves = [
            season.columns(at, source_timeline)
            for season, source_timeline in zip(self.seasons, self.timelines, strict=True)
        ]
        curve: Matrix = np.hstack(waves) @ np.array(self.shape)[:, None]
        return curve

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        size = SIZE_TOLERANCE * self.expected or 1.0
        return [Coefficients(1, Law.of(Hyperparameter(f"{self.name} of {self.sources[0]!r}", size, 0.7)))]


def prior_mean(parts: Sequence[object], at: Clock, timeline: Timeline) -> Vector:
    """Return what a structure expects before any reading. Only a borrowed season has a part in that."""
    mean = np.zeros(len(at.x))
    for part in parts:
        if isinstance(part, Borrowed) and part.expected:
            mean += part.expected * part.columns(at, timeline)[:, 0]
    return mean
