"""The bodies and replies of the routes for backtests."""

from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from app.fits.schemas import FitView
from app.http.bodies import Name, RequestBody
from pairgp.model.answers.backtesting.holdouts import HoldoutKind
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.model.interface.questions import Combine, Every, Level, Levels
from pairgp.model.interface.results import BacktestResult
from pairgp.store.fits import MAX_BACKTEST_WINDOWS

_EXAMPLE: dict[str, Any] = {"dataset_id": "the id of a dataset", "target": "old", "holdout": "gap"}


class NewBacktest(RequestBody):
    """Asks for a backtest of one target, or of a whole table."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    dataset_id: str
    target: Name | None = Field(
        None, description="Names the one output to test. With none, the whole table is tested ahead."
    )
    targets: list[Name] | None = Field(
        None,
        min_length=1,
        fail_fast=True,
        description="Selects the outputs to test in a whole table. The default is all but the drivers.",
    )
    by: Levels = Field([])
    every: Every | None = None
    combine: Combine = "sum"
    sources: list[Name] | None = Field(
        None,
        fail_fast=True,
        description="Selects the outputs to learn from. The default is all. Only `ahead` hides them.",
    )
    holdout: HoldoutKind = Field(
        "tail",
        description="Hides the target's last points, a stretch inside, random ones, or with `ahead`, every output's "
        "future. A whole table takes only `ahead`, which is its default.",
    )
    horizon: int | None = Field(
        None, ge=1, le=10**9, description="Sets the steps in each window of an `ahead` hold-out."
    )
    known: list[Name] = Field(
        [],
        fail_fast=True,
        description="Names the sources whose future is known in an `ahead` hold-out, such as a plan.",
    )
    fraction: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="Sets the share of the target's inputs that each window hides. The default is 0.2, and half over "
        "all windows at most.",
    )
    windows: int = Field(
        1, ge=1, le=MAX_BACKTEST_WINDOWS, description="Sets the number of separate hold-outs, each with its own refit."
    )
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
    """Describes a backtest of one target."""

    target: str
    result: BacktestResult | None = Field(
        description="The result is null until the backtest has succeeded, and in lists."
    )


class TableBacktestView(_AnyBacktestView):
    """Describes a backtest of a whole table."""

    target: None
    by: list[list[str]]
    every: float | str | None
    combine: Combine
    result: TableAccuracy | None = Field(
        description="The result is null until the backtest has succeeded, and in lists."
    )


AnyBacktestView = BacktestView | TableBacktestView
