"""A fitted structure, as it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated

from pydantic import Field

from pairgp.model.experts.structured.drivers import Driver
from pairgp.model.experts.structured.outliers import Outliers
from pairgp.model.experts.structured.parts.borrowed import Borrowed
from pairgp.model.experts.structured.parts.calendar import HolidayEffects, MonthTurn, Recurring, YearTurn
from pairgp.model.experts.structured.parts.disruption import Disruption
from pairgp.model.experts.structured.parts.effects import Effect
from pairgp.model.experts.structured.parts.level import Level
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.pulses import Pulses
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.experts.structured.parts.shifts import Shift
from pairgp.model.scales.output import OutputScale

EXPLOSIVE_LOG_DEVIATION = 1.3  # The deviation of the logs under steady growth by a factor of 100.
StoredPart = Annotated[
    Level
    | Shift
    | Disruption
    | Season
    | MonthTurn
    | YearTurn
    | HolidayEffects
    | Recurring
    | Pulses
    | Effect
    | Borrowed,
    Field(discriminator="kind"),
]


def level_of(parts: Sequence[StoredPart]) -> Level:
    return next(part for part in parts if isinstance(part, Level))


def with_level(parts: Sequence[StoredPart], straight: bool) -> list[StoredPart]:
    """Return the parts, with the level's prior set to straight or to wandering."""
    return [replace(part, straight=straight) if isinstance(part, Level) else part for part in parts]


@dataclass(frozen=True)
class Structure:
    """Parts on one scale, with a variance and a rate for each of their columns. The rates are per step."""

    timeline: Timeline
    parts: tuple[StoredPart, ...]
    scale: OutputScale
    variances: tuple[float, ...]
    rates: tuple[float, ...]
    noise: float
    outliers: Outliers
    evidence: float = 0.0
    """The log density of the series' values, in their own units."""
    hyperparameters: dict[str, float] = field(default_factory=dict)
    """The hyperparameters' logarithms, as a start for other fits."""
    excess: tuple[float, ...] = ()
    """How far the outliers carry the noise's quantiles beyond a Gaussian's, if they are common enough to matter."""
    drivers: tuple[Driver, ...] = ()

    @property
    def variant(self) -> str:
        """The name of the scale."""
        return "logs" if self.scale.log else "roots" if self.scale.root else "values"

    @property
    def has_deterministic_trend(self) -> bool:
        """Whether the level is a line in the values, or in logs that span too much for growth to be anything else."""
        is_explosive = self.scale.log and self.scale.deviation > EXPLOSIVE_LOG_DEVIATION
        return level_of(self.parts).straight and (self.variant == "values" or is_explosive)

    @property
    def seasons(self) -> list[Season]:
        """The seasons, without the one that contrasts days off with workdays."""
        return [part for part in self.parts if isinstance(part, Season) and part.days_off is None]
