"""Answers as the library and the client both give them, and as the API describes them. Times are datetimes in UTC."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from itertools import groupby
from math import isnan
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainValidator

from pairgp.frames import Style
from pairgp.model.axis.space import CategoryTexts, InputKind
from pairgp.model.axis.times import as_datetime
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.plumbing.records import Record
from pairgp.notices import Notice

Array = Annotated[NDArray[np.float64], PlainValidator(lambda values: np.asarray(values, dtype=np.float64))]
Point = float | datetime | list[float | str]
Keys = Annotated[dict[str, str], Field(description="The keys that say what the series is about, such as its store.")]
Codes = Annotated[list[str], Field(description="The codes of its series' warnings.")]


def as_points(x: Matrix, kind: InputKind, levels: CategoryTexts | None = None) -> list[Point]:
    """Return inputs of shape (n, D) as the user knows them: times, numbers, or lists with a category's text."""
    if kind == "datetime":
        return [as_datetime(seconds) for seconds in x[:, 0].tolist()]
    if levels:
        return [[levels.get(value, value) for value in row] for row in x.tolist()]
    return list((x[:, 0] if x.shape[1] == 1 else x).tolist())


class Result(BaseModel):
    model_config = ConfigDict(frozen=True)


class Anomaly(Result):
    """A reading `y` that lies outside the interval which all the other points give it."""

    x: Point
    y: float
    expected: float
    lower: float
    upper: float


EpisodeKind = Literal["spike", "shift", "drift", "stuck"]


class Episode(Result):
    """A stretch in which an output departed from what the others imply, from its first reading to its last."""

    model_config = ConfigDict(populate_by_name=True)

    output: str
    start: Point = Field(alias="from")
    end: Point = Field(alias="to")
    kind: EpisodeKind
    size: float = Field(
        description="How far off it was, in its own units: the last miss of a drift, the median miss or "
        "the jump of a shift, or else the largest miss."
    )
    keys: Keys = {}

    def __hash__(self) -> int:
        return hash((self.output, self.kind, self.size))


class Crossing(Result):
    """When the noise-free curve first crosses a threshold. A quantile past the end of the range is null."""

    probability: float = Field(description="The chance that the curve crosses within the range.")
    median: float | datetime | None
    lower: float | datetime | None
    upper: float | datetime | None
    warnings: list[Notice]
    crossed: bool = Field(False, description="Whether it is most likely past the threshold already at the start.")


class Scores(Result):
    """The scores of a single target's backtest.

    `mae` and `rmse` both score the forecast's mean, whereas `mae` in a whole table's backtest scores the median. `crps`
    is the continuous ranked probability score. All three are in the target's units. `coverage` is the share of the
    readings that lay in their intervals.
    """

    mae: float
    rmse: float
    crps: float
    coverage: float


class HeldOutRow(Result):
    """A hidden reading `y`, with its forecasts by the model, by the target alone and by the naive baseline."""

    window: int
    x: Point
    y: float
    mean: float
    lower: float
    upper: float
    single_output_mean: float
    single_output_lower: float
    single_output_upper: float
    baseline_mean: float | None = None


class BacktestResult(Result, Record):
    """The result of a single target's backtest. Every `mae` in it scores the forecast's mean."""

    stored_as: ClassVar[str] = "result"
    model: Scores
    single_output: Scores = Field(description="The scores of a fit with the same options but no sources.")
    baseline: Scores | None = Field(
        None,
        description="The scores of the naive forecast: the last season or value repeated, or a straight line across a "
        "gap. It is null in a backtest made by 0.1.0.",
    )
    rows: list[HeldOutRow] = Field(description="The scored readings: at most 1,000 per window, evenly spread.")

    def to_frame(self) -> Any:
        """Return the `rows` as a data frame."""
        return Style().frame({name: [getattr(row, name) for row in self.rows] for name in HeldOutRow.model_fields})


class Total(Result):
    """The forecast of a sum of measurements."""

    mean: float
    median: float
    lower: float
    upper: float
    warnings: list[Notice]


@dataclass(frozen=True)
class ForecastRow:
    """The forecast of one series or total at one input."""

    output: str
    x: Point
    mean: float
    median: float
    lower: float
    upper: float
    keys: Keys = field(default_factory=dict, hash=False)
    warnings: Codes = field(default_factory=list, hash=False)
    quantiles: Annotated[
        list[float] | None,
        Field(exclude_if=lambda value: value is None, description="The quantiles in the order asked, if any were."),
    ] = field(default=None, hash=False)


@dataclass(frozen=True)
class FilledRow:
    """One series' value at one input: its reading or, if it was `filled`, the forecast's mean and interval."""

    output: str
    x: Point
    y: float
    filled: bool
    lower: float
    upper: float
    keys: Keys = field(default_factory=dict, hash=False)
    warnings: Codes = field(default_factory=list, hash=False)


@dataclass(frozen=True)
class CrossingRow:
    """When one output first crosses a threshold.

    `remaining` is `median` less the output's last input, in seconds for times. An `overdue` output has missed three of
    its steps or more, counted to the table's newest reading.
    """

    output: str
    probability: float
    median: float | datetime | None
    lower: float | datetime | None
    upper: float | datetime | None
    remaining: float | None
    crossed: bool
    keys: Keys = field(default_factory=dict, hash=False)
    warnings: Codes = field(default_factory=list, hash=False)
    last_read: float | datetime | None = None
    overdue: bool = False


@dataclass(frozen=True)
class ValidationRow:
    """How one expert did for one target.

    `weight` is its share where the target is likely to be asked. `loss` is its mean quantile loss on so many held-out
    `windows` like that, in the target's units, or null if it was scored on none.
    """

    output: str
    expert: str
    weight: float
    loss: float | None
    windows: int
    keys: Keys = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class LifeRow:
    """The remaining life of a unit, counted from its last reading, in the input's units or in seconds.

    A quantile that the data cannot bound is null. `probability` is the chance of failing `within` the span, if that was
    asked.
    """

    keys: Keys = field(hash=False)
    age: float
    median: float | None
    lower: float | None
    upper: float | None
    probability: float | None = None
    warnings: Codes = field(default_factory=list, hash=False)


@dataclass(frozen=True)
class LifeAccuracyRow:
    """The scores of forecasts made from `least` to `most` before a failure, by models that never saw the unit.

    `mae` and `bias` score the median remaining life, leaving out the share of forecasts in which it was `unbounded`.
    `mae_by_age` is the mean absolute error of a forecast from age alone. `coverage` is that of the 95% interval.
    """

    least: float
    most: float
    units: int
    mae: float | None
    bias: float | None
    mae_by_age: float
    coverage: float
    unbounded: float


@dataclass(frozen=True)
class Suggestion:
    """Where to measure next, and the forecast there. `gain` is in the target's units."""

    x: Point
    mean: float
    lower: float
    upper: float
    gain: float


@dataclass(frozen=True)
class Importance:
    """The share of the mean's variance that an input explains: by itself (`first`), and with interactions (`total`)."""

    input: str
    first: float
    total: float


def column_names(row_type: Any) -> list[str]:
    """Return the names of a row type's fields that are one cell each."""
    names = row_type.model_fields if issubclass(row_type, Result) else [column.name for column in fields(row_type)]
    return [name for name in names if name not in ("keys", "warnings", "quantiles")]


def wide_table(rows: Iterable[FilledRow], input_names: Sequence[str]) -> tuple[list[str], Iterator[list[Any]]]:
    """Return a header, and a row per input with a column per output. Repeats of an input take further rows.

    Each output's `rows` must come together, in order.
    """
    places: dict[tuple[Any, ...], int] = {}
    columns: dict[str, tuple[array[int], array[float]]] = {}
    for name, output_rows in groupby(rows, lambda row: row.output):
        at, values = columns[name] = array("q"), array("d")
        for x, repeats in groupby(output_rows, lambda row: row.x):
            for repeat, row in enumerate(repeats):
                at.append(places.setdefault((*x, repeat) if isinstance(x, list) else (x, repeat), len(places)))
                values.append(row.y)
    table = np.full((len(places), len(columns)), np.nan)
    for column, (at, values) in zip(table.T, columns.values(), strict=True):
        column[at] = values
    lines = ([*key[:-1], *(None if isnan(y) else y for y in table[places[key]].tolist())] for key in _in_order(places))
    return [*input_names, *columns], lines


def _in_order(inputs: Iterable[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Sort inputs, with numbers before texts, as a category may hold both."""
    return sorted(inputs, key=lambda values: [(isinstance(value, str), value) for value in values])
