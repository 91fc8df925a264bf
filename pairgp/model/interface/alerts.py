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
    """Return a span in the input's units, which for times are seconds."""
    return seconds_in(span) if isinstance(span, str) else span


class _Setting(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Recording(_Setting):
    """Which forecasts a standing model records, so that they can be scored as readings come."""

    horizon: Horizon
    level: Level = 0.95
    keep: int = Field(default=1000, ge=1, le=10**6, description="How many of each target's latest forecasts are kept.")


class _Rule(_Setting):
    targets: list[str] | None = Field(
        default=None, min_length=1, description="The targets to watch. By default, all the model's are."
    )
    notify: str | None = Field(default=None, description="The name of the address in PAIRGP_WEBHOOKS to notify.")

    def covers(self, output: str) -> bool:
        return self.targets is None or output in self._targets

    @cached_property
    def _targets(self) -> frozenset[str]:
        return frozenset(self.targets or ())


class CrossingRule(_Rule):
    """Opens an event when the chance of reaching `threshold` within `horizon` steps is over `probability`."""

    kind: Literal["crossing"]
    threshold: Threshold
    horizon: Horizon
    direction: Direction = "up"
    probability: float = Field(default=0.5, ge=0.01, le=0.99)


class EpisodeRule(_Rule):
    """Opens an event when a series spikes, sticks, shifts or drifts."""

    kind: Literal["episode"]


class SilentRule(_Rule):
    """Opens an event when a series has had no reading for longer than `after`."""

    kind: Literal["silent"]
    after: Span = Field(
        description="The longest silence allowed: an ISO 8601 duration, or for numeric inputs a number."
    )
    clock: bool = Field(
        default=False, description="Count the silence up to now, not up to the dataset's newest reading."
    )


class AccuracyRule(_Rule):
    """Opens an event when recent forecasts miss by more than their intervals allow. The model needs a `record`."""

    kind: Literal["accuracy"]


class LifeRule(_Rule):
    """Opens an event when a unit's chance of failing `within` so long is over `probability`. `targets` are units."""

    kind: Literal["life"]
    within: Span = Field(description="How far ahead to look: an ISO 8601 duration, or a number in the input's units.")
    probability: float = Field(default=0.5, ge=0.01, le=0.99)


Rule = Annotated[CrossingRule | EpisodeRule | SilentRule | AccuracyRule | LifeRule, Field(discriminator="kind")]
RULES = TypeAdapter(dict[str, Rule])


class Alert(Result):
    """A rule as it is stored. The fields that belong to other kinds of rule are null."""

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
    """The rule's version. The client reads it from beside the rule, as it is no part of what a PUT sends."""


class Delivery(Result):
    """The state of the first of an event's messages that has not arrived, or else of its last."""

    address: str = Field(description="The name of the address.")
    type: Literal["event.opened", "event.closed"]
    status: Literal["pending", "delivered", "failed"]
    attempts: int
    error: str | None = Field(description="Why the last attempt failed.")


class Event(Result):
    """One fault of one series. `opened_at` and `closed_at` are clock times, not inputs of the data."""

    id: str
    rule: str
    kind: RuleKind
    output: str
    opened_at: datetime
    closed_at: datetime | None
    message: str
    since: float | datetime = Field(description="The input at which the fault began, as known when the event opened.")
    delivery: Delivery | None = Field(
        default=None, description="The state of its messages. It is null if its rule notifies nobody."
    )


@dataclass(frozen=True)
class HistoryRow:
    """A forecast that was made at `origin` for `step` steps ahead. `y` is the reading that came, if any has."""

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
    """The scores of the recorded forecasts whose readings have come. Every `mae` scores the forecast's median."""

    overall: Accuracy | None = Field(description="The scores of all the series. It is null until a reading has come.")
    outputs: list[OutputAccuracy]
    steps: list[StepAccuracy]
