from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.arrays import Point, RawPoints
from app.http.bodies import Name, RequestBody
from app.predictions.forecasters import Data
from pairgp.model.notices import Notice

Chance = Annotated[float, Field(ge=1e-12, le=1 - 1e-12)]
Level = Annotated[Chance, Field(description="The chance that a value falls in its interval.")]
Seed = Annotated[int, Field(ge=0, lt=2**63, description="The same seed gives the same draws.")]
WhichData = Annotated[Data, Field(description="`latest` conditions on the dataset's newest version, with no refit.")]
_BOUND = "A number; for times, ISO 8601 or epoch milliseconds."


class Question(RequestBody):
    target: Name
    x: RawPoints = Field(min_length=1, description="Of the dataset's kind and dimension.")
    level: Level = 0.95
    explain: bool = Field(False, description="Add each expert's weight and forecast.")
    quantiles: list[Chance] | None = Field(None, max_length=1000, fail_fast=True, description="Of a new measurement.")
    samples: int | None = Field(None, ge=1, description="Add this many joint paths of the noise-free curve.")
    seed: Seed = 0

    @property
    def cost(self) -> float:
        """As so many plain points, roughly. To explain, every expert is factorised anew."""
        points, extras = len(self.x), (self.samples or 0) + len(self.quantiles or ())
        return points * (1 + extras / 20) + (points**2 / 100 if self.samples else 0) + 300 * self.explain


class PredictionRequest(Question):
    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "x": [6, 7, 8], "level": 0.95}]})

    data: WhichData = "fitted"


class RowsQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    target: Name
    level: Level = 0.95
    data: WhichData = "fitted"
    format: Literal["json", "csv"] = "json"


class GridQuery(RowsQuery):
    start: str | None = Field(None, alias="from", description=f"{_BOUND} Default: where the data starts.")
    end: str | None = Field(None, alias="to", description=f"{_BOUND} Default: where the data ends.")
    points: int = Field(200, ge=1, description="Evenly spaced, both ends included.")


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
    weight: float
    mean: list[float]
    variance: list[float] = Field(description="Noise included.")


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
    experts: list[Expert] | None = Field(None, description="Present with `explain`.")
    quantiles: list[Quantile] | None = Field(None, description="Present with `quantiles`.")
    samples: list[list[float]] | None = Field(None, description="Present with `samples`: one list per path.")


class PredictionRow(BaseModel):
    x: Point
    mean: float
    variance: float
    lower: float
    upper: float
