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
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    dataset_id: str | None = Field(None, description="Required, unless there is a parent.")
    parent_fit_id: str | None = Field(
        None,
        description="Refit after an append: keeps that fit's options, targets and sources, and its unchanged pairs.",
    )
    targets: list[Name] | None = Field(
        None, min_length=1, fail_fast=True, description="The outputs to predict. Default: all but the drivers."
    )
    sources: list[Name] | None = Field(
        None, fail_fast=True, description="The outputs to learn from. Default: all. `[]` fits each target alone."
    )
    model: ModelOptions = Field(default_factory=ModelOptions)


class Progress(BaseModel):
    """Counts a fit's pairs, or a backtest's fits."""

    done: int
    total: int


class FitView(BaseModel):
    id: str
    dataset_id: str
    dataset_version: int
    status: Status
    progress: Progress
    model: dict[str, Any] = Field(description="Every resolved choice.")
    error: Notice | None
    warnings: list[Notice]
    created_at: datetime
    finished_at: datetime | None
    targets: list[str]
    options: dict[str, Any] = Field(
        description="The `model` as it was asked for, to start a like fit or backtest with."
    )
    sources: list[str] | None = Field(description="As they were asked for. Null is all.")
    asked_targets: list[str] | None = Field(description="As they were asked for. Null is all, later ones too.")


class PairView(BaseModel):
    model_config = ConfigDict(extra="allow")

    target: str
    source: str
    linked: bool = Field(description="The source is shown to inform the target.")
    shared_scale: float = Field(description="ξ₀, the scale of the shared latent process.")
    correlation: float
    weight: float
    penalty_strength: float
    log_likelihood: float
    parameters: dict[str, Any]
    lag: float = Field(description="How far the source leads the target: in the input's units, or seconds for times.")
    direct: bool = Field(description="Linked, and no other sources explain the link.")
    influence: float = Field(description="The source's share of the forecast through all the experts.")


class Node(BaseModel):
    name: str


class Edge(BaseModel):
    source: str
    target: str
    correlation: float
    lag: float
    direct: bool


class Graph(BaseModel):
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
