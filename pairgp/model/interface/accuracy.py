"""How good a whole table's forecasts were, as the library, the client and the API all give it."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, PrivateAttr

from pairgp.errors import InvalidInput
from pairgp.frames import Style, key_columns
from pairgp.model.interface.results import Keys, Point, Result
from pairgp.model.plumbing.records import Record
from pairgp.notices import Notice


class Errors(Result):
    """Of some forecasts. A ratio is null where there is nothing to divide by."""

    mae: float = Field(description="The median's mean absolute error.")
    rmse: float = Field(description="The mean's root mean square error.")
    wape: float | None = Field(description="The median's absolute errors, over the sum of the readings' sizes.")
    mase: float | None = Field(description="The median's mean absolute error, over the naive one in each series' past.")
    bias: float | None = Field(description="The means less the readings, over that sum. Above zero is too high.")
    quantile_loss: float = Field(description="Twice the mean pinball loss at the nine deciles, in the readings' units.")
    coverage: float = Field(description="The share of the readings that lay in their intervals.")


class Accuracy(Errors):
    points: int = Field(description="How many forecasts were scored.")
    baseline: Errors = Field(description="Of the naive forecast: the last season or value, repeated.")


class OutputAccuracy(Accuracy):
    output: str
    keys: Keys


class StepAccuracy(Accuracy):
    step: int = Field(description="From 1. With `every`, it counts periods.")


class WindowAccuracy(Accuracy):
    window: int = Field(description="From 0, the earliest.")
    first: Point
    last: Point


class LevelAccuracy(Accuracy):
    by: list[str]
    outputs: list[OutputAccuracy] = Field(description="Its totals.")


class Comparison(Result):
    """One series or total: what was forecast, beside what came. Readings before the first window have no forecast."""

    output: str
    keys: Keys
    reason: Literal["total", "worst", "largest"]
    x: list[Point]
    y: list[float]
    window: list[int | None]
    median: list[float | None]
    lower: list[float | None]
    upper: list[float | None]
    baseline: list[float | None]


class AccuracyTables(Result):
    _style: Style = PrivateAttr(default_factory=Style)

    def styled(self, style: Style) -> Self:
        """Its frames then have the caller's kind, keys and inputs."""
        self._style = style
        return self

    def to_frame(self, by: Literal["output", "step", "window", "level", "total"] = "output") -> Any:
        """A row for each series, step, window, level or total. The naive forecast's columns begin with `baseline_`."""
        choices = {name[:-1]: own for name, own in self if name in ("outputs", "steps", "windows", "levels")}
        choices |= {"total": [one for level in choices["level"] for one in level.outputs]} if "level" in choices else {}
        if by not in choices:
            raise InvalidInput(f"by is {by!r}. Give one of {', '.join(map(repr, choices))}.")
        rows, first = choices[by], {"step": ["step"], "window": ["window", "first", "last"], "level": ["by"]}.get(by)
        columns = {name: [getattr(row, name) for row in rows] for name in first or ["output"]}
        headings = key_columns(() if first else rows, ("output", *Accuracy.model_fields))
        columns |= {heading: [row.keys.get(key) for row in rows] for heading, key in headings.items()}
        columns |= {name: [getattr(row, name) for row in rows] for name in (*Errors.model_fields, "points")}
        columns |= {f"baseline_{name}": [getattr(row.baseline, name) for row in rows] for name in Errors.model_fields}
        return self._style.frame(columns, ("first", "last") if first else (), headings)


class TableAccuracy(AccuracyTables, Record):
    """A backtest of a whole table. `overall`, `outputs`, `steps` and `windows` are of its series."""

    stored_as: ClassVar[str] = "result"
    overall: Accuracy
    outputs: list[OutputAccuracy]
    steps: list[StepAccuracy]
    windows: list[WindowAccuracy]
    levels: list[LevelAccuracy] = Field(description="One for each level of `by`.")
    level: float = Field(description="Of the intervals.")
    every: float | str | None
    combine: Literal["sum", "mean"] = "sum"
    comparable: bool = Field(description="The series are all of one variable, so their errors are in the same units.")
    comparisons: list[Comparison] = Field(description="A few, for charts: the first totals, the worst and the largest.")
    warnings: list[Notice]
