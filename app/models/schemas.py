from typing import Annotated, Any

from fastapi import Path
from pydantic import BaseModel, ConfigDict, Field

from app.http.bodies import Name, RequestBody
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.alerts import Recording, Span
from pairgp.notices import Notice
from pairgp.store.models import StandingModel
from pairgp.store.watches import Watch

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$"
ModelName = Annotated[
    str, Path(pattern=NAME_PATTERN, description="Up to 100 letters, digits, dots, dashes and underscores.")
]


class NewModel(RequestBody):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"dataset_id": "the id of a dataset", "record": {"horizon": 7}}]}
    )

    dataset_id: str
    targets: list[Name] | None = Field(None, min_length=1, fail_fast=True, description="Default: all, later ones too.")
    sources: list[Name] | None = Field(None, fail_fast=True, description="Default: all, later ones too.")
    model: ModelOptions = Field(default_factory=ModelOptions)
    record: Recording | None = Field(None, description="Keep each target's forecast whenever it reaches a later input.")
    refit_every: Span | None = Field(None, description="A duration by the data's own times, or for numbers a length.")


class ModelView(BaseModel):
    name: str
    dataset_id: str
    fit_id: str | None = Field(description="The fit in use. Null until one has succeeded.")
    pending_fit_id: str | None = Field(description="The fit that is to replace it.")
    targets: list[str] | None
    sources: list[str] | None
    model: dict[str, Any] = Field(description="The options as they were given.")
    error: Notice | None = Field(description="Why its latest fit did not succeed.")
    record: Recording | None
    refit_every: float | str | None
    checking: bool = Field(description="Its record and rules have yet to catch up with the data.")
    warnings: list[Notice] = Field(description="What its last check could not do.")


def model_view(model: StandingModel, watch: Watch | None, checking: bool) -> dict[str, Any]:
    names = ("name", "dataset_id", "fit_id", "pending_fit_id", "error")
    checked = {"checking": checking, "warnings": watch.warnings if watch else []}
    return (
        {name: getattr(model, name) for name in names} | {"record": None, "refit_every": None} | model.request | checked
    )
