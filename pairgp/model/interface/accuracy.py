"""How good a whole table's forecasts were, as the library, the client and the API all give it."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, PrivateAttr

from pairgp.errors import InvalidInput
from pairgp.frames import Style, key_columns
from pairgp.model.interface.results import Keys, Point, Result
from pairgp.model.plumbing.records import Record
from pairgp.notices import Notice


class Errors(Result):
    """The errors of some forecasts. A ratio is null where there is nothing to divide by.

    `mae` scores the forecast's median. In a single target's backtest, it scores the mean.
    """

    mae: float = Field(description="The mean absolute error of the forecast's median.")
    rmse: float = Field(description="The root mean square error of the forecast's mean.")
    wape: float | None = Field(
        description="The sum of the median's absolute errors, over the sum of the absolute readings."
    )
    mase: float | None = Field(
        description="The mean of the median's absolute errors, each over the naive error in its series' past."
    )
    bias: float | None = Field(
        description="The sum of the means less the readings, over that of the absolute readings. Above 0 is too high."
    )
    quantile_loss: float = Field(description="Twice the mean pinball loss at the nine deciles, in the readings' units.")
    coverage: float = Field(description="The share of the readings that lay in their intervals.")


class Accuracy(Errors):
    """The errors of the model's forecasts, with those of the naive forecast on the same readings."""

    points: int = Field(description="How many forecasts were scored.")
    baseline: Errors = Field(description="The errors of the naive forecast, which repeats the last season or value.")


class OutputAccuracy(Accuracy):
    """The scores of one series or one total."""

    output: str
    keys: Keys


class StepAccuracy(Accuracy):
    """The scores of all the series at one step ahead."""

    step: int = Field(description="The steps ahead, counted from 1. With `every`, it counts periods.")


class WindowAccuracy(Accuracy):
    """The scores of all the series in one window, whose scored inputs run from `first` to `last`."""

    window: int = Field(description="The window's number. The earliest is 0.")
    first: Point
    last: Point


class LevelAccuracy(Accuracy):
    """The scores of all the totals by the keys in `by`."""

    by: list[str]
    outputs: list[OutputAccuracy] = Field(description="The scores of each total of this level.")


class Comparison(Result):
    """The forecasts of one series or total, beside its readings. Those before the first window have no forecast."""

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
    """Scores that can be shown as data frames."""

    _style: Style = PrivateAttr(default_factory=Style)

    def styled(self, style: Style) -> Self:
        """Make its frames use the caller's frame library, key columns and kind of input, and return it."""
        self._style = style
        return self

    def to_frame(self, by: Literal["output", "step", "window", "level", "total"] = "output") -> Any:
        """Return a row for each series, step, window, level or total. The naive errors are named `baseline_…`."""
        choices = {name[:-1]: value for name, value in self if name in ("outputs", "steps", "windows", "levels")}
        if "level" in choices:
            choices["total"] = [total for level in choices["level"] for total in level.outputs]
        if by not in choices:
            raise InvalidInput(f"by is {by!r}. Give one of {', '.join(map(repr, choices))}.")
        rows = choices[by]
        leading = {"step": ["step"], "window": ["window", "first", "last"], "level": ["by"]}.get(by)
        columns = {name: [getattr(row, name) for row in rows] for name in leading or ["output"]}
        headings = key_columns(() if leading else rows, ("output", *Accuracy.model_fields))
        columns |= {heading: [row.keys.get(key) for row in rows] for heading, key in headings.items()}
        columns |= {name: [getattr(row, name) for row in rows] for name in (*Errors.model_fields, "points")}
        columns |= {f"baseline_{name}": [getattr(row.baseline, name) for row in rows] for name in Errors.model_fields}
        return self._style.frame(columns, ("first", "last") if leading else (), headings)


class TableAccuracy(AccuracyTables, Record):
    """The result of a whole table's backtest. Every `mae` in it scores the forecast's median.

    `overall`, `outputs`, `steps` and `windows` score the table's series, and `levels` its totals.
    """

    stored_as: ClassVar[str] = "result"
    overall: Accuracy
    outputs: list[OutputAccuracy]
    steps: list[StepAccuracy]
    windows: list[WindowAccuracy]
    levels: list[LevelAccuracy] = Field(description="The scores of the totals at each level of `by`.")
    level: float = Field(description="The chance that the intervals were meant to cover.")
    every: float | str | None
    combine: Literal["sum", "mean"] = "sum"
    comparable: bool = Field(description="Whether all the series are of one variable, and so in the same units.")
    comparisons: list[Comparison] = Field(
        description="A few forecasts to chart: those of the first totals, and of the worst and the largest series."
    )
    warnings: list[Notice]
