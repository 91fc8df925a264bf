from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import Path
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.fits.schemas import FitView
from app.http.bodies import Name, RequestBody
from app.http.conditions import etag_of
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.alerts import Recording, Span
from pairgp.notices import Notice
from pairgp.store.models import StandingModel
from pairgp.store.teams import NAME_PATTERN, model_id, name_of_model
from pairgp.store.watches import Watch

ModelName = Annotated[
    str,
    Path(pattern=NAME_PATTERN, description="Up to 100 letters, digits, dots, dashes and underscores."),
    AfterValidator(model_id),
]
"""A route gets it with the caller's team, as it is stored."""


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
    pinned_fit_id: str | None = Field(None, description="A fit of the dataset that is to answer, whatever fits follow.")


class ModelView(BaseModel):
    name: str
    dataset_id: str
    fit_id: str | None = Field(description="The fit in use. Null until one has succeeded.")
    pending_fit_id: str | None = Field(description="The fit that is to replace it.")
    targets: list[str] | None
    sources: list[str] | None
    model: dict[str, Any] = Field(
        description="The options of the fit that answers, or of one that is to replace it, as they were given."
    )
    error: Notice | None = Field(description="Why its latest fit did not succeed.")
    record: Recording | None
    refit_every: float | str | None
    checking: bool = Field(description="Its record and rules have yet to catch up with the data.")
    warnings: list[Notice] = Field(description="What its last check could not do.")
    pinned_fit_id: str | None
    etag: str = Field(description="As in the header. It changes with its settings, and not with a refit.")


class ModelFitView(FitView):
    in_use: bool


def model_etag(model: StandingModel) -> str:
    return etag_of([model.dataset_id, model.request, model.pinned_fit_id])


def model_view(model: StandingModel, in_use: Mapping[str, Any], watch: Watch | None, checking: bool) -> dict[str, Any]:
    """`in_use` has the targets, sources and options to report, where they are not those last asked for."""
    stored = {
        name: getattr(model, name) for name in ("dataset_id", "fit_id", "pending_fit_id", "error", "pinned_fit_id")
    }
    checked = {"checking": checking, "warnings": watch.warnings if watch else [], "etag": model_etag(model)}
    return {
        "name": name_of_model(model.name),
        **stored,
        "record": None,
        "refit_every": None,
        **model.request,
        **in_use,
        **checked,
    }
