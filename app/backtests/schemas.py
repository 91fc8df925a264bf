from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from app.fits.schemas import FitView
from app.http.bodies import Name, RequestBody
from pairgp.model.answers.backtesting.holdouts import HoldoutKind
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.model.interface.questions import Combine, Every, Level, Levels
from pairgp.model.interface.results import BacktestResult
from pairgp.store.fits import MOST_WINDOWS

_EXAMPLE: dict[str, Any] = {"dataset_id": "the id of a dataset", "target": "old", "holdout": "gap"}


class NewBacktest(RequestBody):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    dataset_id: str
    target: Name | None = Field(None, description="With none, the whole table is tested ahead.")
    targets: list[Name] | None = Field(
        None, min_length=1, fail_fast=True, description="For a whole table. Default: all but the drivers."
    )
    by: Levels = Field([])
    every: Every | None = None
    combine: Combine = "sum"
    sources: list[Name] | None = Field(None, fail_fast=True, description="Default: all. Only `ahead` hides them.")
    holdout: HoldoutKind = Field(
        "tail",
        description="The target's last points, a stretch inside, random ones, or `ahead`: every output's future. "
        "A whole table takes only `ahead`, which is its default.",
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
    windows: int = Field(1, ge=1, le=MOST_WINDOWS, description="Separate hold-outs, each with its own refit.")
    level: Level = 0.95
    model: ModelOptions = Field(default_factory=ModelOptions)

    @model_validator(mode="after")
    def _check_scope(self) -> Self:
        if self.target is not None and (self.targets or self.by or self.every is not None):
            raise ValueError("`targets`, `by` and `every` are for a whole table. Leave them out, or leave out `target`")
        return self


class _AnyBacktestView(FitView):
    holdout: HoldoutKind
    fraction: float
    windows: int
    horizon: int | None
    known: list[str]
    level: float


class BacktestView(_AnyBacktestView):
    target: str
    result: BacktestResult | None = Field(description="Null until it has succeeded, and in lists.")


class TableBacktestView(_AnyBacktestView):
    target: None
    by: list[list[str]]
    every: float | str | None
    combine: Combine
    result: TableAccuracy | None = Field(description="Null until it has succeeded, and in lists.")


AnyBacktestView = BacktestView | TableBacktestView
