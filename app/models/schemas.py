"""The bodies and replies of the routes for standing models."""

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
    Path(pattern=NAME_PATTERN, description="A name has up to 100 letters, digits, dots, dashes and underscores."),
    AfterValidator(model_id),
]
"""A model's name in a path. A route gets it joined to the caller's team, as it is stored."""


class NewModel(RequestBody):
    """Holds a standing model's settings."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"dataset_id": "the id of a dataset", "record": {"horizon": 7}}]}
    )

    dataset_id: str
    targets: list[Name] | None = Field(
        None,
        min_length=1,
        fail_fast=True,
        description="Selects the outputs to predict. The default is all, later ones too.",
    )
    sources: list[Name] | None = Field(
        None, fail_fast=True, description="Selects the outputs to learn from. The default is all, later ones too."
    )
    model: ModelOptions = Field(default_factory=ModelOptions)
    record: Recording | None = Field(
        None, description="Keeps each target's forecast whenever the target reaches a later input."
    )
    refit_every: Span | None = Field(
        None, description="Refits this often: a duration by the data's own times, or for numeric inputs a length."
    )
    pinned_fit_id: str | None = Field(
        None, description="Names a fit of the dataset that is to answer, whatever fits follow."
    )


class ModelView(BaseModel):
    """Describes a standing model: its settings, and the fit that answers for it."""

    name: str
    dataset_id: str
    fit_id: str | None = Field(description="Names the fit in use. It is null until one has succeeded.")
    pending_fit_id: str | None = Field(description="Names the fit that is to replace the one in use.")
    targets: list[str] | None
    sources: list[str] | None
    model: dict[str, Any] = Field(
        description="Repeats the options of the fit that answers, or of one that is to replace it, as they were given."
    )
    error: Notice | None = Field(description="Says why the latest fit did not succeed.")
    record: Recording | None
    refit_every: float | str | None
    checking: bool = Field(description="The record and rules have yet to catch up with the data.")
    warnings: list[Notice] = Field(description="These say what the last check could not do.")
    pinned_fit_id: str | None
    etag: str = Field(description="Repeats the `ETag` header. It changes with the settings, and not with a refit.")


class ModelFitView(FitView):
    """Describes one of a standing model's fits."""

    in_use: bool


def model_etag(model: StandingModel) -> str:
    return etag_of([model.dataset_id, model.request, model.pinned_fit_id])


def model_view(model: StandingModel, in_use: Mapping[str, Any], watch: Watch | None, checking: bool) -> dict[str, Any]:
    """Return a model in the shape of `ModelView`.

    `in_use` has the targets, sources and options to report, where they are not those last asked for.
    """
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
