"""A season that an older series has shown, and the target is too young to show."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law


@dataclass(frozen=True)
class Borrowed:
    """The sources' average `shape`: a coefficient for each column of their `seasons`, on their `timelines`."""

    sources: tuple[str, ...]
    seasons: tuple[Season, ...]
    shape: tuple[float, ...]
    timelines: tuple[Timeline, ...]
    kind: Literal["borrowed"] = "borrowed"

    @property
    def name(self) -> str:
        return self.seasons[0].name

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        waves = [season.columns(at, own) for season, own in zip(self.seasons, self.timelines, strict=True)]
        curve: Matrix = np.hstack(waves) @ np.array(self.shape)[:, None]
        return curve

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        return [Coefficients(1, Law.of(Hyperparameter(f"{self.name} of {self.sources[0]!r}", 1.0, 0.7)))]
