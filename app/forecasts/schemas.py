"""The body of POST /v1/forecasts."""

from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from app.datasets.schemas import NewOutput
from app.http.bodies import Name
from app.predictions.schemas import Scenario
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.questions import Predictions

_EXAMPLE: dict[str, Any] = {
    "outputs": [
        {"name": "new", "x": [0, 1, 2, 3], "y": [0.0, 0.5, 0.85, 1.0]},
        {"name": "old", "x": [0, 1, 2, 3, 4, 5, 6], "y": [0.0, 1.0, 1.7, 2.0, 1.8, 1.2, 0.3]},
    ],
    "target": "new",
    "x": [4, 5],
}


class NewForecast(Predictions, Scenario):
    """Holds the series to fit, and what to predict from them."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    target: Name | None = None
    targets: list[Name] | None = Field(
        None,
        min_length=1,
        fail_fast=True,
        description="Takes the place of `target`. The reply is then rows, like those of a fit's `forecasts`.",
    )
    outputs: list[NewOutput] = Field(min_length=1, fail_fast=True)
    model: ModelOptions = Field(default_factory=ModelOptions)
    wait: float | None = Field(None, ge=0, description="Means the same as the query parameter.")

    @model_validator(mode="after")
    def _check_targets(self) -> Self:
        if (self.target is None) == (self.targets is None):
            raise ValueError("Give either `target` or `targets`")
        if self.targets and (self.explain or self.components or self.quantiles or self.samples):
            raise ValueError("Rows have no `explain`, `components`, `quantiles` or `samples`. Give one `target`")
        return self
