"""The protocol of a structure's parts, and what they are given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from pairgp.model.axis.cadence import Cadence, usual_step
from pairgp.model.axis.clock import Clock
from pairgp.model.axis.space import InputKind
from pairgp.model.experts.structured.drivers import MOST_STEPS_PER_READING, DriverSeries
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.markov.laws import Coefficients


@dataclass(frozen=True)
class Timeline:
    """The inputs that a structure was fitted to. Its lengths are counted in steps."""

    kind: InputKind
    zone: str
    first: float
    last: float
    step: float

    @classmethod
    def of(cls, x: Vector, kind: InputKind, zone: str | None) -> "Timeline":
        """Return the timeline of the sorted inputs `x`."""
        cadence = Cadence.of(x, kind, zone)
        step = max(
            cadence.length if cadence.unit != "plain" else usual_step(x),
            (x[-1] - x[0]) / (MOST_STEPS_PER_READING * len(x)),
        )
        return cls(kind, cadence.zone, float(x[0]), float(x[-1]), float(step))

    @property
    def span(self) -> float:
        """The length of the data, in steps."""
        return (self.last - self.first) / self.step + 1

    @property
    def extent(self) -> float:
        """The span in the input's units."""
        return self.span * self.step

    def steps(self, x: Vector) -> Vector:
        """Return how many steps each `x` lies after the first input."""
        return (x - self.first) / self.step


class Scene(Clock):
    """What is known at some inputs: the clock, and the sources. `curved` is for a scale of roots or logs."""

    def __init__(self, x: Vector, zone: str, drivers: Mapping[str, DriverSeries], curved: bool = False) -> None:
        super().__init__(x, zone)
        self.drivers = drivers
        self.curved = curved


class Part(Protocol):
    """Basis functions, with the prior of their coefficients. Fits store their parts, so `columns` may never change."""

    @property
    def name(self) -> str:
        """The name of the part's component in a forecast."""

    def columns(self, at: Scene, timeline: Timeline) -> Matrix:
        """Return the J basis functions at the scene's m inputs, in the shape (m, J)."""

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        """Return the priors of the J columns' coefficients, in order, for standardised values."""
