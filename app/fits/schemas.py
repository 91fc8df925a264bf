"""The bodies and replies of the routes for fits."""

from datetime import datetime
from typing import Any

import orjson
from pydantic import BaseModel, ConfigDict, Field

from app.http.bodies import Name, RequestBody
from pairgp.model.inputs.options import ModelOptions
from pairgp.notices import Notice
from pairgp.store.fits import Fit, Status

_EXAMPLE: dict[str, Any] = {"dataset_id": "the id of a dataset", "targets": ["new"]}


class NewFit(RequestBody):
    """Asks for a fit of a dataset, or a refit of an earlier fit."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    dataset_id: str | None = Field(None, description="This is required, unless there is a parent.")
    parent_fit_id: str | None = Field(
        None,
        description="Refits after an append, keeping that fit's options, targets and sources, and its unchanged pairs.",
    )
    targets: list[Name] | None = Field(
        None,
        min_length=1,
        fail_fast=True,
        description="Selects the outputs to predict. The default is all but the drivers.",
    )
    sources: list[Name] | None = Field(
        None,
        fail_fast=True,
        description="Selects the outputs to learn from. The default is all. `[]` fits each target alone.",
    )
    model: ModelOptions = Field(default_factory=ModelOptions)


class Progress(BaseModel):
    """Counts a fit's pairs, or a backtest's fits."""

    done: int
    total: int


class FitView(BaseModel):
    """Describes a fit: what was asked for, and how far it has come."""

    id: str
    dataset_id: str
    dataset_version: int
    status: Status
    progress: Progress
    model: dict[str, Any] = Field(description="Shows every option as it was resolved.")
    error: Notice | None
    warnings: list[Notice]
    created_at: datetime
    finished_at: datetime | None
    targets: list[str]
    options: dict[str, Any] = Field(
        description="Repeats the `model` as it was asked for, to start a similar fit or backtest with."
    )
    sources: list[str] | None = Field(description="Repeats the sources as they were asked for. Null means all.")
    asked_targets: list[str] | None = Field(
        description="Repeats the targets as they were asked for. Null means all, later ones too."
    )


class PairView(BaseModel):
    """Describes what a fit learned about one target and one source."""

    model_config = ConfigDict(extra="allow")

    target: str
    source: str
    linked: bool = Field(description="The source is shown to inform the target.")
    shared_scale: float = Field(description="This is ξ₀, the scale of the shared latent process.")
    correlation: float
    weight: float
    penalty_strength: float
    log_likelihood: float
    parameters: dict[str, Any]
    lag: float = Field(
        description="The source leads the target by this much, in the input's units, or in seconds for times."
    )
    direct: bool = Field(description="The pair is linked, and no other sources explain the link.")
    influence: float = Field(description="The source has this share of the forecast, through all the experts.")


class Node(BaseModel):
    """Stands for one output in a fit's graph."""

    name: str


class Edge(BaseModel):
    """Stands for one linked pair in a fit's graph."""

    source: str
    target: str
    correlation: float
    lag: float
    direct: bool


class Graph(BaseModel):
    """Shows which outputs inform which."""

    nodes: list[Node]
    edges: list[Edge]


def fit_view(fit: Fit) -> dict[str, Any]:
    return {
        "id": fit.id,
        "dataset_id": fit.dataset_id,
        "dataset_version": fit.dataset_version,
        "status": fit.status,
        "progress": {"done": fit.pairs_done, "total": fit.pairs_total},
        "model": fit.model,
        "error": fit.error,
        "warnings": fit.warnings,
        "created_at": fit.created_at,
        "finished_at": fit.finished_at,
        "targets": fit.targets,
        "options": orjson.loads(fit.request["options"]),
        "sources": fit.request["sources"],
        "asked_targets": fit.request["targets"],
    }
