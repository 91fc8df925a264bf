from pydantic import BaseModel, ConfigDict, Field

from app.arrays import Point, RawPoints
from app.http.bodies import Name, RequestBody
from pairgp.model.notices import Notice


class PredictionRequest(RequestBody):
    model_config = ConfigDict(json_schema_extra={"examples": [{"target": "new", "x": [6, 7, 8], "level": 0.95}]})

    target: Name
    x: RawPoints = Field(min_length=1, description="Of the dataset's kind and dimension.")
    level: float = Field(0.95, gt=0, lt=1, description="The chance that a new measurement falls in the interval.")
    explain: bool = Field(False, description="Add each expert's weight and forecast.")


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
