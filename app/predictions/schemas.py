"""The bodies, parameters and replies of questions to a fit."""

from dataclasses import dataclass
from functools import cache
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, create_model, field_validator, model_validator

from app.arrays import JsonPoint, RawReadings
from app.http.bodies import Name, RequestBody
from app.predictions.forecasters import Data
from pairgp.model.interface import results
from pairgp.model.interface.questions import (
    BOUND_DESCRIPTION,
    Anomalies,
    Filled,
    FirstCrossing,
    Forecasts,
    Horizon,
    Level,
    Predictions,
    RawPoints,
    RemainingLife,
    Step,
    Suggestions,
    TableQuestion,
    Totals,
    level_in,
)
from pairgp.notices import Notice, OutputNotice

WhichData = Annotated[Data, Field(description="`latest` conditions on the dataset's newest version, with no refit.")]


class FutureDriver(RequestBody):
    """Gives one driver's values in a scenario."""

    name: Name
    x: RawPoints
    y: RawReadings = Field(
        description="These replace the driver's own values at those inputs. Null leaves one as it is."
    )


class Scenario(RequestBody):
    future: list[FutureDriver] | None = Field(
        None, fail_fast=True, description="Gives drivers' values for this request only."
    )


class _OfOne(Scenario):
    target: Name
    data: WhichData = "fitted"


class TotalRequest(Totals, _OfOne):
    """Asks for the sum of one target's measurements."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "horizon": 3}]})


class PredictionRequest(Predictions, Scenario):
    """Asks for predictions of one target, or of a series that does not exist yet."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "x": [6, 7, 8], "level": 0.95}]})

    target: Name | None = None
    data: WhichData = "fitted"
    attributes: dict[Name, float | Name | None] | None = Field(
        None, description="Takes the place of `target`, and describes a series that does not exist yet."
    )
    variable: Name | None = Field(
        None, description="Names that series' variable, if several variables have attributes."
    )


class SuggestionRequest(Suggestions, RequestBody):
    """Asks where to measure a target next."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "goal": "explore", "count": 2}]})

    target: Name
    data: WhichData = "fitted"


class CrossingRequest(FirstCrossing, _OfOne):
    """Asks whether and when a target reaches a limit."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"target": "new", "threshold": 0, "direction": "down", "from": 5, "to": 9}]}
    )


class ForecastsRequest(Forecasts, Scenario):
    """Asks for forecasts of a fit's targets."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"horizon": 3, "origin": "table", "quantiles": [0.9]}]})

    targets: list[Name] | None = Field(
        None, min_length=1, fail_fast=True, description="Selects the targets. The default is all of the fit's."
    )
    data: WhichData = "fitted"


CsvStyle = Annotated[
    Literal["iso", "original"],
    Field(description="`original` gives the CSV the dataset's zone, and its file's dates, separator and decimal mark."),
]


class _Query(BaseModel):
    style: CsvStyle = "iso"
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    data: WhichData = "fitted"
    format: Literal["json", "csv", "full"] = Field(
        "json", description="`full` is `{rows, warnings}`. The header `Pairgp-Warnings` always lists the codes."
    )


class RowsQuery(_Query):
    target: Name


class AnomaliesQuery(Anomalies, RowsQuery):
    pass


class LifeQuery(RemainingLife, _Query):
    warnings: bool = Field(False, description="Gives the CSV a column with the codes of each unit's warnings.")


class _TableQuery(_Query):
    target: list[Name] = Field(
        [], description="Selects a target, and may be repeated. The default is all of the fit's."
    )
    warnings: bool = Field(False, description="Gives the CSV a column with the codes of each series' warnings.")


class _FilledQuery(_TableQuery):
    layout: Literal["long", "wide", "original"] = Field(
        "long", description="`wide` gives the CSV a column per output. `original` is the uploaded table, as CSV."
    )


class ForecastsQuery(Forecasts, _TableQuery):
    by: list[str] = Field(  # type: ignore[assignment]
        [],
        max_length=100,
        description="Adds a level of totals: its keys, with commas between, or nothing for the grand total. It may be "
        "repeated.",
    )

    @field_validator("by")
    @classmethod
    def _as_levels(cls, by: list[str]) -> Any:
        return list(map(level_in, by))


def query_of(question: type[TableQuestion]) -> type[BaseModel]:
    """Return the model of the query parameters with which a question about the whole table is asked."""
    if question is Forecasts:
        return ForecastsQuery
    base = _FilledQuery if question is Filled else _TableQuery
    return create_model(f"{question.__name__}Query", __base__=(question, base))


@cache
def full_view(row_type: Any) -> type[BaseModel]:
    """Return the model of a `{rows, warnings}` reply with that type of row."""
    return create_model(f"{row_type.__name__}s", rows=list[row_type], warnings=list[OutputNotice])


class GridQuery(RowsQuery):
    level: Level = 0.95
    start: str | None = Field(
        None,
        alias="from",
        description=f"Sets the start of the range. {BOUND_DESCRIPTION} The default is where the data starts.",
    )
    end: str | None = Field(
        None,
        alias="to",
        description=f"Sets the end of the range. {BOUND_DESCRIPTION} The default is where the data ends.",
    )
    points: int = Field(200, ge=1, description="Predicts at this many evenly spaced points, both ends included.")
    horizon: Horizon | None = None
    step: Step | None = None

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if self.horizon and (self.start or self.end):
            raise ValueError("Give `horizon`, or `from` and `to`, but not both")
        if (self.horizon or self.step is not None) and self.points != 200:
            raise ValueError("`points` does not go with `horizon` or `step`. Give one or the other")
        return self

    @property
    def size(self) -> float:
        """The number of points, or infinity if that depends on the data's range."""
        return self.horizon or (self.points if self.step is None else inf)


class Quantile(BaseModel):
    """Holds the quantile `q` at each `x`."""

    q: float
    values: list[float]


class Expert(BaseModel):
    """Shows one expert's prediction, and its weight in the blend."""

    name: str
    weight: float = Field(description="This is the average of `weights`.")
    mean: list[float]
    variance: list[float] = Field(description="The variance includes the noise.")
    weights: list[float] = Field(description="Gives the expert's weight at each `x`.")
    sources: dict[str, float] = Field(
        description="Gives each source's part of `weight`, for the sources that the expert reads here."
    )


class Component(BaseModel):
    """Holds one additive part of the mean at each `x`."""

    name: str
    values: list[float]


class PredictionView(BaseModel):
    """Holds a prediction, with one entry per `x`, in the order asked."""

    target: str
    x: list[JsonPoint]
    level: float
    mean: list[float]
    variance: list[float] = Field(description="This is the variance of a new measurement.")
    latent_variance: list[float] = Field(description="This is the variance without the noise.")
    lower: list[float]
    upper: list[float]
    warnings: list[Notice]
    median: list[float]
    components: list[Component] | None = Field(
        None, description="These are present if `components` was asked for. They add up to `mean`."
    )
    experts: list[Expert] | None = Field(None, description="These are present if `explain` was asked for.")
    quantiles: list[Quantile] | None = Field(None, description="These are present if `quantiles` was asked for.")
    samples: list[list[float]] | None = Field(
        None, description="These are present if `samples` was asked for, with one list per path."
    )


@dataclass(frozen=True)
class PredictionRow:
    x: results.Point
    mean: float
    variance: float
    lower: float
    upper: float
    median: float
