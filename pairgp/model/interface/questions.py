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
Horizon = Annotated[int, Field(ge=1, le=10**9, description="So many steps after the target's last point.")]
Step = Annotated[
    float | str,
    Field(
        union_mode="left_to_right",
        description="In place of the series' own: a number, or an ISO 8601 duration. For times, a number counts steps.",
    ),
]
Levels = Annotated[
    list[Annotated[list[str], Field(max_length=100)]],
    Field(
        max_length=100, description='Levels of totals, each a list of keys: `[[], ["region"]]` is all, and each region.'
    ),
]
Every = Annotated[
    float | str,
    Field(union_mode="left_to_right", description="Sums over periods, such as P1W or P1M. For numbers, a length."),
]
Combine = Annotated[
    Literal["sum", "mean"], Field(description="How `by` and `every` join values. Take the mean of shares or prices.")
]
Threshold = Annotated[float, Field(ge=-1e100, le=1e100)]
Goal = Literal["min", "max", "explore"]
MOST_SUGGESTIONS = 64
Direction = Literal["up", "down"]
BOUND = "A number; for times, ISO 8601 or epoch milliseconds."

# Pydantic sees these as plain lists. They are checked in bulk, and with plainer messages.
_POINT = {"anyOf": [{"type": "number"}, {"type": "string"}, {"type": "array", "items": {"type": "number"}}]}
RawPoints = Annotated[list[Any], WithJsonSchema({"type": "array", "items": _POINT})]


def checked_levels(by: object) -> list[list[str]]:
    """Each once. One key may be given by itself."""
    if by is None or isinstance(by, str):
        return [] if by is None else [[by]]
    if not isinstance(by, list | tuple):
        raise InvalidInput(f"by is {by!r}. Give lists of keys, such as [[], ['region']].")
    if not all(isinstance(one, list | tuple) for one in by):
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
    """As a query or a flag names it: by its keys, with commas between."""
    return [key.strip() for key in text.split(",") if key.strip()]


class Question(BaseModel):
    """`name` is the last step of its route."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    name: ClassVar[str]

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """From Python's values, such as arrays. Whatever answers it says what is wrong with them."""
        return cast(Self, cls.model_construct(**fields))


class Place(Question):
    x: RawPoints | None = Field(default=None, min_length=1, description="Of the dataset's kind and dimension.")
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
        return self.horizon or (0 if self.x is None else len(self.x))


class Predictions(Place):
    """The target's mean, variance and interval at each `x`."""

    name = "predictions"
    explain: bool = Field(default=False, description="Add each expert's weight and forecast.")
    components: bool = Field(
        default=False, description="Add the level, seasons, calendar and sources that make up `mean`."
    )
    quantiles: list[Chance] | None = Field(
        default=None, max_length=1000, fail_fast=True, description="Of a new measurement."
    )
    samples: int | None = Field(default=None, ge=1, description="Add this many joint paths of the noise-free curve.")
    measurements: bool = Field(default=False, description="The `samples` are of measurements, with their noise.")

    @property
    def cost(self) -> float:
        """As so many plain points, roughly. To explain, every expert is factorised anew."""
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
    start: float | str = Field(alias="from", description=BOUND)
    end: float | str = Field(alias="to", description=BOUND)
    level: Level = 0.95
    seed: Seed = 0


class Anomalies(Question):
    """Observations outside their leave-one-out interval. By chance alone, about 1 - `level` of them are."""

    name = "anomalies"
    level: Level = 0.95


class TableQuestion(Question):
    row: ClassVar[type]
    level: Level = 0.95

    @property
    def chances(self) -> list[float]:
        """Of the quantiles in each row."""
        return []


class Ahead(TableQuestion):
    horizon: Horizon
    step: Step | None = None


class Forecasts(Ahead):
    """Every target, `horizon` steps past the `origin`."""

    name, row = "forecasts", ForecastRow
    origin: float | str = Field(
        default="own",
        description="`own`: each series' last point. `table`: the last of any series but the drivers. Or a time.",
    )
    quantiles: list[Chance] = Field(default=[], max_length=1000, description="Chances. Each row lists its quantiles.")
    by: Levels = []
    every: Every | None = None
    combine: Combine = "sum"

    @property
    def sums(self) -> bool:
        return bool(self.by) or self.every is not None

    @property
    def chances(self) -> list[float]:
        return self.quantiles


class Filled(TableQuestion):
    """Every target at every input of the table, and at the steps that a regular table skips."""

    name, row = "filled", FilledRow


class Crossings(Ahead):
    """When each target reaches a limit, within `horizon` steps of its last point. Soonest first."""

    name, row = "crossings", CrossingRow
    threshold: Threshold
    direction: Direction = "up"


class Episodes(TableQuestion):
    """Stretches in which an output left what the others imply: a spike, a shift, a drift or a stuck reading."""

    name, row = "episodes", Episode


class Validation(TableQuestion):
    """Each expert's weight, and its loss on held-out windows. A fit of a release before 0.3.0 has no rows."""

    name, row = "validation", ValidationRow


class RemainingLife(Question):
    """Each unit that has not failed, soonest first."""

    name = "remaining-life"
    level: Level = 0.95
    within: float | str | None = Field(
        default=None,
        union_mode="left_to_right",
        description="Adds the chance of failing so soon: a length in the input's units, or an ISO 8601 duration.",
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
        description="For each input, `[low, high]`, or a category's values to choose from. Null is as in the data.",
    )
    level: Level = 0.95


class Importances(Question):
    """Sobol's indices of the forecast's mean, for each input."""

    name = "importance"


TABLE_QUESTIONS: tuple[type[TableQuestion], ...] = (Forecasts, Filled, Crossings, Episodes, Validation)
