"""What a fit can be asked. HTTP, standing models, the client, the library and the command all put these questions.

`answers.asking` answers them. A question about the whole table gives rows, for each target in turn.
"""

from typing import Annotated, Any, ClassVar, Literal, Self, cast

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema, model_validator

from pairgp.errors import InvalidInput
from pairgp.model.interface.results import CrossingRow, Episode, FilledRow, ForecastRow, ValidationRow

Chance = Annotated[float, Field(ge=1e-12, le=1 - 1e-12)]
Level = Annotated[Chance, Field(description="The chance that a value falls in its interval.")]
Seed = Annotated[int, Field(ge=0, lt=2**63, description="The same seed gives the same draws.")]
Horizon = Annotated[
    int, Field(ge=1, le=10**9, description="The number of steps to forecast after the target's last point.")
]
Step = Annotated[
    float | str,
    Field(
        union_mode="left_to_right",
        description="The step to take in place of the series' own: a number, or an ISO 8601 duration. For times, a "
        "number counts the series' steps.",
    ),
]
Levels = Annotated[
    list[Annotated[list[str], Field(max_length=100)]],
    Field(
        max_length=100,
        description='The levels of totals, each a list of keys. `[[], ["region"]]` is the grand total and each region.',
    ),
]
Every = Annotated[
    float | str,
    Field(
        union_mode="left_to_right",
        description="Sum over periods of this length: a duration such as P1W or P1M, or for numeric inputs a number.",
    ),
]
Combine = Annotated[
    Literal["sum", "mean"], Field(description="How `by` and `every` join values. Take the mean of shares or prices.")
]
Threshold = Annotated[float, Field(ge=-1e100, le=1e100)]
Goal = Literal["min", "max", "explore"]
MOST_SUGGESTIONS = 64
Direction = Literal["up", "down"]
BOUND_DESCRIPTION = "Give a number or, for times, ISO 8601 text or epoch milliseconds."

# Pydantic sees these as plain lists. They are checked in bulk, and with plainer messages.
_POINT = {"anyOf": [{"type": "number"}, {"type": "string"}, {"type": "array", "items": {"type": "number"}}]}
RawPoints = Annotated[list[Any], WithJsonSchema({"type": "array", "items": _POINT})]


def checked_levels(by: object) -> list[list[str]]:
    """Return the option `by` as a list of distinct levels, each a list of keys. One key may be given by itself."""
    if by is None or isinstance(by, str):
        return [] if by is None else [[by]]
    if not isinstance(by, list | tuple):
        raise InvalidInput(f"by is {by!r}. Give lists of keys, such as [[], ['region']].")
    if not all(isinstance(level, list | tuple) for level in by):
        if len(by) == 1:
            return [[str(by[0])]]
        raise InvalidInput(
            f"by is {by!r}, which could be one level or several. Give a list for each level: [['a', 'b']] crosses "
            "two keys, and [['a'], ['b']] totals by each."
        )
    levels: dict[frozenset[str], list[str]] = {}
    for keys in by:
        levels.setdefault(frozenset(map(str, keys)), list(dict.fromkeys(map(str, keys))))
    return list(levels.values())


def check_subject(target: str | None, attributes: object, variable: str | None) -> None:
    if (target is None) == (attributes is None) or (variable is not None and attributes is None):
        raise InvalidInput("Say what to predict: give either `target`, or `attributes`, which may have a `variable`.")


def level_in(text: str) -> list[str]:
    """Return the keys of a level as a query or a flag names it, with commas between."""
    return [key.strip() for key in text.split(",") if key.strip()]


class Question(BaseModel):
    """The base of all questions. `name` is the last part of the question's route."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    name: ClassVar[str]

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """Build a question from Python values, such as arrays, without validation. Whatever answers it checks them."""
        return cast(Self, cls.model_construct(**fields))


class Place(Question):
    """A question about one target, at the inputs `x` or over the next `horizon` steps."""

    x: RawPoints | None = Field(
        default=None, min_length=1, description="The inputs to ask about, of the dataset's kind and dimension."
    )
    horizon: Horizon | None = None
    step: Step | None = None
    level: Level = 0.95
    seed: Seed = 0

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if (self.x is None) == (self.horizon is None) or (self.step is not None and self.horizon is None):
            raise ValueError("Give either `x`, or `horizon`, which may have a `step`")
        return self

    @property
    def size(self) -> int:
        """The number of inputs asked about."""
        return self.horizon or (0 if self.x is None else len(self.x))


class Predictions(Place):
    """The target's mean, variance and interval at each `x`."""

    name = "predictions"
    explain: bool = Field(default=False, description="Add each expert's weight and forecast.")
    components: bool = Field(
        default=False, description="Add the level, seasons, calendar and sources that make up `mean`."
    )
    quantiles: list[Chance] | None = Field(
        default=None, max_length=1000, fail_fast=True, description="Add a new measurement's quantiles at these chances."
    )
    samples: int | None = Field(default=None, ge=1, description="Add this many joint paths of the noise-free curve.")
    measurements: bool = Field(default=False, description="Draw the `samples` as measurements, with their noise.")

    @property
    def cost(self) -> float:
        """The rough cost, in plain predictions of one point. To explain, every expert is factorised anew."""
        points, extras = (min(count, 10**9) for count in (self.size, (self.samples or 0) + len(self.quantiles or ())))
        return points * (1 + extras / 20) + (points**2 / 100 if self.samples else 0) + 300 * self.explain


class Totals(Place):
    """The sum of one target's measurements at `x`, or over `horizon` steps."""

    name = "totals"


class FirstCrossing(Question):
    """The chance that the target reaches a limit, and when."""

    name = "crossings"
    threshold: Threshold
    direction: Direction = "up"
    start: float | str = Field(alias="from", description=BOUND_DESCRIPTION)
    end: float | str = Field(alias="to", description=BOUND_DESCRIPTION)
    level: Level = 0.95
    seed: Seed = 0


class Anomalies(Question):
    """The readings outside their leave-one-out interval. By chance alone, about 1 - `level` of all readings are."""

    name = "anomalies"
    level: Level = 0.95


class TableQuestion(Question):
    """A question about every target of a table. Its answer has rows of the type `row`."""

    row: ClassVar[type]
    level: Level = 0.95

    @property
    def chances(self) -> list[float]:
        """The chances of the quantiles in each row."""
        return []


class Ahead(TableQuestion):
    """A question about every target's next `horizon` steps."""

    horizon: Horizon
    step: Step | None = None


class Forecasts(Ahead):
    """The forecasts of every target for `horizon` steps after the `origin`."""

    name = "forecasts"
    row = ForecastRow
    origin: float | str = Field(
        default="own",
        description="Where the horizon starts: `own` for each series' last point, `table` for the last point of any "
        "series but the drivers, or a time.",
    )
    quantiles: list[Chance] = Field(
        default=[], max_length=1000, description="Add the quantiles at these chances to each row."
    )
    by: Levels = []
    every: Every | None = None
    combine: Combine = "sum"

    @property
    def sums(self) -> bool:
        """Whether it asks for totals, over keys or over periods."""
        return bool(self.by) or self.every is not None

    @property
    def chances(self) -> list[float]:
        return self.quantiles


class Filled(TableQuestion):
    """Every target's reading or estimate at every input of the table, and at the steps that a regular table skips."""

    name = "filled"
    row = FilledRow


class Crossings(Ahead):
    """When each target reaches a limit, within `horizon` steps of its last point. The soonest comes first."""

    name = "crossings"
    row = CrossingRow
    threshold: Threshold
    direction: Direction = "up"


class Episodes(TableQuestion):
    """The stretches in which an output departed from what the others imply: spikes, shifts, drifts and stuck runs."""

    name = "episodes"
    row = Episode


class Validation(TableQuestion):
    """Each expert's weight, and its loss on held-out windows. A fit of a release before 0.3.0 has no rows."""

    name = "validation"
    row = ValidationRow


class RemainingLife(Question):
    """The remaining life of each unit that has not failed. The soonest to fail comes first."""

    name = "remaining-life"
    level: Level = 0.95
    within: float | str | None = Field(
        default=None,
        union_mode="left_to_right",
        description="Add the chance of failing this soon: a length in the input's units, or an ISO 8601 duration.",
    )


class LifeAccuracy(Question):
    """A backtest of remaining life: each unit that failed, as forecast by a model that never saw it."""

    name = "life-accuracy"


class Suggestions(Question):
    """Where to measure a target next."""

    name = "suggestions"
    goal: Goal
    count: int = Field(default=1, ge=1, le=MOST_SUGGESTIONS)
    bounds: list[list[float | str] | None] | None = Field(
        default=None,
        description="For each input, give `[low, high]`, a category's values to choose from, or null for the data's.",
    )
    level: Level = 0.95


class Importances(Question):
    """Sobol's indices of the forecast's mean, for each input."""

    name = "importance"


TABLE_QUESTIONS: tuple[type[TableQuestion], ...] = (Forecasts, Filled, Crossings, Episodes, Validation)
