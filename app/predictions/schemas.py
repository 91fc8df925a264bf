from math import inf
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.arrays import Point, RawPoints
from app.http.bodies import Name, RequestBody
from app.predictions.forecasters import Data
from pairgp.model.notices import Notice

Chance = Annotated[float, Field(ge=1e-12, le=1 - 1e-12)]
Level = Annotated[Chance, Field(description="The chance that a value falls in its interval.")]
Seed = Annotated[int, Field(ge=0, lt=2**63, description="The same seed gives the same draws.")]
WhichData = Annotated[Data, Field(description="`latest` conditions on the dataset's newest version, with no refit.")]
Horizon = Annotated[int, Field(ge=1, le=10**9, description="So many steps after the target's last point.")]
Step = Annotated[
    float | str,
    Field(
        description="In place of the series' own: a number, or an ISO 8601 duration. With times, a number counts steps."
    ),
]
_BOUND = "A number; for times, ISO 8601 or epoch milliseconds."


class Place(RequestBody):
    target: Name
    x: RawPoints | None = Field(None, min_length=1, description="Of the dataset's kind and dimension.")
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
        return self.horizon or len(self.x or ())


class TotalRequest(Place):
    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "horizon": 3}]})

    data: WhichData = "fitted"


class Question(Place):
    explain: bool = Field(False, description="Add each expert's weight and forecast.")
    components: bool = Field(False, description="Add the level, seasons, calendar and sources that make up `mean`.")
    quantiles: list[Chance] | None = Field(None, max_length=1000, fail_fast=True, description="Of a new measurement.")
    samples: int | None = Field(None, ge=1, description="Add this many joint paths of the noise-free curve.")

    @property
    def cost(self) -> float:
        """As so many plain points, roughly. To explain, every expert is factorised anew."""
        points, extras = (min(count, 10**9) for count in (self.size, (self.samples or 0) + len(self.quantiles or ())))
        return points * (1 + extras / 20) + (points**2 / 100 if self.samples else 0) + 300 * self.explain


class PredictionRequest(Question):
    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "x": [6, 7, 8], "level": 0.95}]})

    data: WhichData = "fitted"


class _Query(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    level: Level = 0.95
    data: WhichData = "fitted"
    format: Literal["json", "csv"] = "json"


class RowsQuery(_Query):
    target: Name


class TableQuery(_Query):
    target: list[Name] = Field([], description="Repeatable. Default: all the fit's targets.")


class AheadQuery(TableQuery):
    horizon: Horizon
    step: Step | None = Field(None, union_mode="left_to_right")


class CrossingsQuery(AheadQuery):
    threshold: float = Field(ge=-1e100, le=1e100)
    direction: Literal["up", "down"] = "up"


class FilledQuery(TableQuery):
    layout: Literal["long", "wide"] = Field("long", description="`wide` gives the CSV a column per output.")


class GridQuery(RowsQuery):
    start: str | None = Field(None, alias="from", description=f"{_BOUND} Default: where the data starts.")
    end: str | None = Field(None, alias="to", description=f"{_BOUND} Default: where the data ends.")
    points: int = Field(200, ge=1, description="Evenly spaced, both ends included.")
    horizon: Horizon | None = None
    step: Step | None = Field(None, union_mode="left_to_right")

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


class CrossingRequest(RequestBody):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"target": "new", "threshold": 0, "direction": "down", "from": 5, "to": 9}]}
    )

    target: Name
    threshold: float = Field(ge=-1e100, le=1e100)
    direction: Literal["up", "down"] = "up"
    start: float | str = Field(alias="from", description=_BOUND)
    end: float | str = Field(alias="to", description=_BOUND)
    level: Level = 0.95
    seed: Seed = 0
    data: WhichData = "fitted"


class Quantile(BaseModel):
    q: float
    values: list[float]


class Expert(BaseModel):
    name: str
    weight: float = Field(description="The average of `weights`.")
    mean: list[float]
    variance: list[float] = Field(description="Noise included.")
    weights: list[float] = Field(description="At each `x`.")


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


class PredictionRow(BaseModel):
    x: Point
    mean: float
    variance: float
    lower: float
    upper: float
    median: float
