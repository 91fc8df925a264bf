from dataclasses import dataclass
from functools import cache
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, create_model, field_validator, model_validator

from app.arrays import Point, RawReadings
from app.http.bodies import Name, RequestBody
from app.predictions.forecasters import Data
from pairgp.model.interface import results
from pairgp.model.interface.questions import (
    BOUND,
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
    name: Name
    x: RawPoints
    y: RawReadings = Field(description="In place of the driver's own values at those inputs. Null leaves one as it is.")


class Scenario(RequestBody):
    future: list[FutureDriver] | None = Field(
        None, fail_fast=True, description="Drivers' values, for this request only."
    )


class _OfOne(Scenario):
    target: Name
    data: WhichData = "fitted"


class TotalRequest(Totals, _OfOne):
    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "horizon": 3}]})


class PredictionRequest(Predictions, Scenario):
    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "x": [6, 7, 8], "level": 0.95}]})

    target: Name | None = None
    data: WhichData = "fitted"
    attributes: dict[Name, float | Name | None] | None = Field(
        None, description="In place of `target`: those of a series that does not exist yet."
    )
    variable: Name | None = Field(None, description="Of that series, if several variables have attributes.")


class SuggestionRequest(Suggestions, RequestBody):
    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "goal": "explore", "count": 2}]})

    target: Name
    data: WhichData = "fitted"


class CrossingRequest(FirstCrossing, _OfOne):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"target": "new", "threshold": 0, "direction": "down", "from": 5, "to": 9}]}
    )


class ForecastsRequest(Forecasts, Scenario):
    model_config = ConfigDict(json_schema_extra={"examples": [{"horizon": 3, "origin": "table", "quantiles": [0.9]}]})

    targets: list[Name] | None = Field(None, min_length=1, fail_fast=True, description="Default: all the fit's.")
    data: WhichData = "fitted"


Style = Annotated[
    Literal["iso", "original"],
    Field(description="`original` gives the CSV the dataset's zone, and its file's dates, separator and decimal mark."),
]


class _Query(BaseModel):
    style: Style = "iso"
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
    target: list[Name] = Field([], description="Repeatable. Default: all the fit's targets.")
    warnings: bool = Field(False, description="Gives the CSV a column with the codes of each series' warnings.")


class _FilledQuery(_TableQuery):
    layout: Literal["long", "wide", "original"] = Field(
        "long", description="`wide` gives the CSV a column per output. `original` is the uploaded table, as CSV."
    )


class ForecastsQuery(Forecasts, _TableQuery):
    by: list[str] = Field(  # type: ignore[assignment]
        [],
        max_length=100,
        description="A level of totals: its keys, with commas between, or nothing for the grand total. Repeatable.",
    )

    @field_validator("by")
    @classmethod
    def _as_levels(cls, by: list[str]) -> Any:
        return list(map(level_in, by))


def query_of(question: type[TableQuestion]) -> type[BaseModel]:
    if question is Forecasts:
        return ForecastsQuery
    own = _FilledQuery if question is Filled else _TableQuery
    return create_model(f"{question.__name__}Query", __base__=(question, own))


@cache
def full_view(row_type: Any) -> type[BaseModel]:
    return create_model(f"{row_type.__name__}s", rows=list[row_type], warnings=list[OutputNotice])


class GridQuery(RowsQuery):
    level: Level = 0.95
    start: str | None = Field(None, alias="from", description=f"{BOUND} Default: where the data starts.")
    end: str | None = Field(None, alias="to", description=f"{BOUND} Default: where the data ends.")
    points: int = Field(200, ge=1, description="Evenly spaced, both ends included.")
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
        """Unknown until the data's range is."""
        return self.horizon or (self.points if self.step is None else inf)


class Quantile(BaseModel):
    q: float
    values: list[float]


class Expert(BaseModel):
    name: str
    weight: float = Field(description="The average of `weights`.")
    mean: list[float]
    variance: list[float] = Field(description="Noise included.")
    weights: list[float] = Field(description="At each `x`.")
    sources: dict[str, float] = Field(description="Each source's part of `weight`, for those that it reads here.")


class Component(BaseModel):
    name: str
    values: list[float]


class PredictionView(BaseModel):
    """One entry per `x`, in the order asked."""

    target: str
    x: list[Point]
    level: float
    mean: list[float]
    variance: list[float] = Field(description="Of a new measurement.")
    latent_variance: list[float] = Field(description="Without the noise.")
    lower: list[float]
    upper: list[float]
    warnings: list[Notice]
    median: list[float]
    components: list[Component] | None = Field(None, description="Present with `components`. They add up to `mean`.")
    experts: list[Expert] | None = Field(None, description="Present with `explain`.")
    quantiles: list[Quantile] | None = Field(None, description="Present with `quantiles`.")
    samples: list[list[float]] | None = Field(None, description="Present with `samples`: one list per path.")


@dataclass(frozen=True)
class PredictionRow:
    x: results.Point
    mean: float
    variance: float
    lower: float
    upper: float
    median: float
