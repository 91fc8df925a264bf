from typing import Any

from pydantic import ConfigDict, Field

from app.fits.schemas import FitView
from app.http.bodies import Name, RequestBody
from pairgp.model.answers.backtests import HoldoutKind
from pairgp.model.options import ModelOptions
from pairgp.model.questions import Level
from pairgp.model.results import BacktestResult

_EXAMPLE: dict[str, Any] = {"dataset_id": "the id of a dataset", "target": "old", "holdout": "gap"}


class NewBacktest(RequestBody):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    dataset_id: str
    target: Name
    sources: list[Name] | None = Field(None, fail_fast=True, description="Default: all. Only `ahead` hides them.")
    holdout: HoldoutKind = Field(
        "tail",
        description="The target's last points, a stretch inside, random ones, or `ahead`: every output's future.",
    )
    horizon: int | None = Field(None, ge=1, le=10**9, description="For `ahead`: the steps in each window.")
    known: list[Name] = Field(
        [], fail_fast=True, description="For `ahead`: sources whose future is known, such as a plan."
    )
    fraction: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="Of the target's inputs, in each window. Default: 0.2, and half over all windows at most.",
    )
    windows: int = Field(1, ge=1, le=20, description="Separate hold-outs, each with its own refit.")
    level: Level = 0.95
    model: ModelOptions = Field(default_factory=ModelOptions)


class BacktestView(FitView):
    target: str
    holdout: HoldoutKind
    fraction: float
    windows: int
    horizon: int | None
    known: list[str]
    level: float
    result: BacktestResult | None = Field(description="Null until it has succeeded, and in lists.")
