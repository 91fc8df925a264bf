"""A fitted structure, as it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from pairgp.model.experts.contest import Standing
from pairgp.model.experts.structured.doubts import Doubts
from pairgp.model.experts.structured.feeds import Driver
from pairgp.model.experts.structured.parts.borrowed import Borrowed
from pairgp.model.experts.structured.parts.calendar import Holidays, MonthTurn, YearTurn
from pairgp.model.experts.structured.parts.effects import Effect
from pairgp.model.experts.structured.parts.level import Level
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.experts.structured.parts.shifts import Shift
from pairgp.model.scales.output import OutputScale

StoredPart = Annotated[
    Level | Shift | Season | MonthTurn | YearTurn | Holidays | Effect | Borrowed, Field(discriminator="kind")
]


def level_of(parts: Sequence[StoredPart]) -> Level:
    return next(part for part in parts if isinstance(part, Level))


@dataclass(frozen=True)
class Variant:
    """The parts on one scale and under one prior: a variance and a rate per column, the rates per step."""

    scale: OutputScale
    variances: tuple[float, ...]
    rates: tuple[float, ...]
    noise: float
    weight: float


@dataclass(frozen=True)
class Structure:
    """The variants' weights sum to one."""

    timeline: Timeline
    parts: tuple[StoredPart, ...]
    variants: tuple[Variant, ...]
    standing: Standing
    doubts: Doubts
    widening: float
    """The factor on the forecasts' deviations, for what the knobs' best values do not know."""
    tails: float
    knobs: dict[str, float] = field(default_factory=dict)
    """The logarithms of the main variant's, as a start for other fits."""
    robust: bool = True
    """Whether readings may be doubted."""
    drivers: tuple[Driver, ...] = ()

    @property
    def seasons(self) -> list[Season]:
        return [part for part in self.parts if isinstance(part, Season) and part.days_off is None]
