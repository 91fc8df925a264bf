"""The service's replies, typed. Times are datetimes in UTC, and columns of numbers are arrays."""

from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainValidator

from pairgp.model.notices import Notice

Array = Annotated[NDArray[np.float64], PlainValidator(lambda values: np.asarray(values, dtype=np.float64))]
Point = float | datetime | list[float]


class Reply(BaseModel):
    model_config = ConfigDict(frozen=True)


class Input(Reply):
    names: list[str]
    kind: Literal["number", "datetime"]


class Output(Reply):
    name: str
    count: int


class Dataset(Reply):
    id: str
    name: str | None
    version: int
    input: Input
    outputs: list[Output]
    warnings: list[Notice]
    reading: dict[str, Any] | None = None
    """How a file was understood."""


class Progress(Reply):
    done: int
    total: int


class Job(Reply):
    id: str
    dataset_id: str
    dataset_version: int
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: Progress
    model: dict[str, Any]
    error: Notice | None
    warnings: list[Notice]


class Fit(Job):
    pass


class Pair(Reply):
    target: str
    source: str
    linked: bool
    shared_scale: float
    correlation: float
    weight: float
    penalty_strength: float
    log_likelihood: float
    parameters: dict[str, Any]


class Quantile(Reply):
    q: float
    values: Array


class Expert(Reply):
    name: str
    weight: float
    mean: Array
    variance: Array


class Forecast(Reply):
    """One entry per `x`, in the order asked."""

    target: str
    x: list[Point]
    level: float
    mean: Array
    variance: Array
    latent_variance: Array
    lower: Array
    upper: Array
    warnings: list[Notice]
    quantiles: list[Quantile] = []
    experts: list[Expert] = []
    samples: Array | None = None
    """One row per path."""

    def columns(self) -> dict[str, Any]:
        """Ready for `pandas.DataFrame`."""
        names = ("x", "mean", "variance", "latent_variance", "lower", "upper")
        return {name: getattr(self, name) for name in names} | {f"q{one.q}": one.values for one in self.quantiles}


class Anomaly(Reply):
    x: Point
    y: float
    expected: float
    lower: float
    upper: float


class Crossing(Reply):
    """A quantile past the end of the range is None."""

    probability: float
    median: float | datetime | None
    lower: float | datetime | None
    upper: float | datetime | None
    warnings: list[Notice]


class Scores(Reply):
    mae: float
    rmse: float
    crps: float
    coverage: float


class HeldOutRow(Reply):
    window: int
    x: Point
    y: float
    mean: float
    lower: float
    upper: float
    single_output_mean: float
    single_output_lower: float
    single_output_upper: float


class Backtest(Reply):
    """The scores with the sources, and of the target alone."""

    id: str
    model: Scores
    single_output: Scores
    rows: list[HeldOutRow]
