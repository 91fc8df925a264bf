"""A standing model's record, rules and events, as the API and the client both know them."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, TypeAdapter
from pydantic.json_schema import SkipJsonSchema

from pairgp.model.axis.durations import seconds_in
from pairgp.model.interface.accuracy import Accuracy, AccuracyTables, OutputAccuracy, StepAccuracy
from pairgp.model.interface.questions import Direction, Horizon, Level, Threshold
from pairgp.model.interface.results import Keys, Result


def _checked_span(span: float | str) -> float | str:
    if not 0 < length_of(span) <= 1e100:
        raise ValueError("Give a duration such as PT6H or P7D, or for numeric inputs a number above zero")
    return span


Span = Annotated[float | str, AfterValidator(_checked_span)]
RuleKind = Literal["crossing", "episode", "silent", "accuracy", "life"]


def length_of(span: float | str) -> float:
    """In the input's units, which for times are seconds."""
    return seconds_in(span) if isinstance(span, str) else span


class _Setting(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Recording(_Setting):
    horizon: Horizon
    level: Level = 0.95
    keep: int = Field(default=1000, ge=1, le=10**6, description="So many of each target's latest forecasts.")


class _Rule(_Setting):
    targets: list[str] | None = Field(default=None, min_length=1, description="Default: all the model's.")
    notify: str | None = Field(default=None, description="The name of an address in PAIRGP_WEBHOOKS.")

    def covers(self, output: str) -> bool:
        return self.targets is None or output in self._targets

    @cached_property
    def _targets(self) -> frozenset[str]:
        return frozenset(self.targets or ())


class CrossingRule(_Rule):
    """The chance of reaching `threshold` within `horizon` steps is over `probability`."""

    kind: Literal["crossing"]
    threshold: Threshold
    horizon: Horizon
    direction: Direction = "up"
    probability: float = Field(default=0.5, ge=0.01, le=0.99)


class EpisodeRule(_Rule):
    """A series spikes, sticks, shifts or drifts."""

    kind: Literal["episode"]


class SilentRule(_Rule):
    """A series has had no reading for `after`."""

    kind: Literal["silent"]
    after: Span = Field(description="An ISO 8601 duration, or for numeric inputs a number.")
    clock: bool = Field(default=False, description="Count to now, and not to the dataset's newest reading.")


class AccuracyRule(_Rule):
    """Recent forecasts miss by more than their intervals allow. The model needs a `record`."""

    kind: Literal["accuracy"]


class LifeRule(_Rule):
    """A unit's chance of failing `within` so long is over `probability`. Its `targets` are units."""

    kind: Literal["life"]
    within: Span = Field(description="An ISO 8601 duration, or a number in the input's units.")
    probability: float = Field(default=0.5, ge=0.01, le=0.99)


Rule = Annotated[CrossingRule | EpisodeRule | SilentRule | AccuracyRule | LifeRule, Field(discriminator="kind")]
RULES = TypeAdapter(dict[str, Rule])


class Alert(Result):
    """A rule as it is stored. The fields of other kinds are null."""

    name: str
    kind: RuleKind
    targets: list[str] | None
    notify: str | None
    threshold: float | None = None
    horizon: int | None = None
    direction: Direction | None = None
    probability: float | None = None
    after: float | str | None = None
    clock: bool | None = None
    within: float | str | None = None
    etag: SkipJsonSchema[str | None] = Field(default=None, exclude=True)
    """The client takes it from beside the rule, as it is no part of what a PUT sends."""


class Delivery(Result):
    """Of an event's messages: the first that has not arrived, or else the last."""

    address: str = Field(description="Its name.")
    type: Literal["event.opened", "event.closed"]
    status: Literal["pending", "delivered", "failed"]
    attempts: int
    error: str | None = Field(description="Why the last attempt failed.")


class Event(Result):
    """One fault of one series. `opened_at` and `closed_at` are by the clock."""

    id: str
    rule: str
    kind: RuleKind
    output: str
    opened_at: datetime
    closed_at: datetime | None
    message: str
    since: float | datetime = Field(description="The input at which it began, as far as was known when it opened.")
    delivery: Delivery | None = Field(default=None, description="Null if its rule notifies nobody.")


@dataclass(frozen=True)
class HistoryRow:
    """What was forecast from `origin`, so many steps ahead. `y` is the reading that came, if any has."""

    output: str
    origin: float | datetime
    x: float | datetime
    mean: float
    median: float
    lower: float
    upper: float
    y: float | None
    step: int
    keys: Keys = field(default_factory=dict, hash=False)
    fit_id: str | None = None
    """The fit that made it. Releases before 0.4.0 did not record that."""


class RecordAccuracy(AccuracyTables):
    """Of the recorded forecasts whose readings have come."""

    overall: Accuracy | None = Field(description="Null until one has.")
    outputs: list[OutputAccuracy]
    steps: list[StepAccuracy]
