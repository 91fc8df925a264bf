from typing import Any

from pydantic import ConfigDict, Field

from app.datasets.schemas import NewOutput
from app.predictions.schemas import Question
from pairgp.model.options import ModelOptions

_EXAMPLE: dict[str, Any] = {
    "outputs": [
        {"name": "new", "x": [0, 1, 2, 3], "y": [0.0, 0.5, 0.85, 1.0]},
        {"name": "old", "x": [0, 1, 2, 3, 4, 5, 6], "y": [0.0, 1.0, 1.7, 2.0, 1.8, 1.2, 0.3]},
    ],
    "target": "new",
    "x": [4, 5],
}


class NewForecast(Question):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    outputs: list[NewOutput] = Field(min_length=1, fail_fast=True)
    model: ModelOptions = Field(default_factory=ModelOptions)
    wait: float | None = Field(None, ge=0, description="The same as the query parameter.")
