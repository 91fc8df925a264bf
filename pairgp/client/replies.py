"""The service's replies, typed. Times are datetimes in UTC, and columns of numbers are arrays."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from pairgp.frames import Style, band_charts
from pairgp.model.inputs.meaning import Meaning, Role
from pairgp.model.interface.results import Array, BacktestResult, Point, Result
from pairgp.notices import Notice
from pairgp.report.accuracy import AccuracyReport


class Input(Result):
    names: list[str]
    kind: Literal["number", "datetime"]


class Output(Result):
    name: str
    count: int
    keys: dict[str, str] = Field(default_factory=dict)
    variable: str | None = None
    role: Role = "value"
    attributes: dict[str, float | str] | None = None
    exact: bool = False


class Dataset(Result):
    id: str
    name: str | None
    version: int
    input: Input
    outputs: list[Output]
    warnings: list[Notice]
    reading: dict[str, Any] | None = None
    """How a file was understood."""
    time_zone: str | None = None
    added: int | None = None
    """After a change: how many readings it added, `changed` and `withdrawn`."""
    changed: int | None = None
    withdrawn: int | None = None
    new_outputs: list[str] | None = None

    @property
    def meanings(self) -> dict[str, Meaning]:
        return {one.name: Meaning(one.keys, one.variable, one.role, attributes=one.attributes) for one in self.outputs}


class Progress(Result):
    done: int
    total: int


class Job(Result):
    id: str
    dataset_id: str
    dataset_version: int
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: Progress
    model: dict[str, Any]
    error: Notice | None
    warnings: list[Notice]


class Fit(Job):
    created_at: datetime
    targets: list[str] = Field(default_factory=list)


class StandingModel(Result):
    name: str
    dataset_id: str
    fit_id: str | None
    pending_fit_id: str | None
    error: Notice | None
    record: dict[str, Any] | None = None
    refit_every: float | str | None = None
    checking: bool = False
    """Its record and rules have yet to catch up with the data."""
    warnings: list[Notice] = Field(default_factory=list)
    targets: list[str] | None = None
    sources: list[str] | None = None
    model: dict[str, Any] = Field(default_factory=dict)
    pinned_fit_id: str | None = None
    etag: str | None = None


class Version(Result):
    """`added`, `changed` and `withdrawn` count readings."""

    version: int
    created_at: datetime | None
    key: str | None
    added: int
    changed: int
    withdrawn: int
    reverts_to: int | None


class Observation(Result):
    output: str
    x: Point
    y: float | str


class Caller(Result):
    key: str | None
    team: str
    role: Literal["read", "write", "metrics"]


class AuditEntry(Result):
    at: datetime
    key: str | None
    action: str
    resource: str
    request_id: str | None


class Pair(Result):
    target: str
    source: str
    linked: bool
    shared_scale: float
    correlation: float
    weight: float
    penalty_strength: float
    log_likelihood: float
    parameters: dict[str, Any]
    lag: float
    direct: bool
    influence: float


class Quantile(Result):
    q: float
    values: Array


class Expert(Result):
    name: str
    weight: float
    mean: Array
    variance: Array
    weights: Array
    sources: dict[str, float] = Field(default_factory=dict)


class Component(Result):
    name: str
    values: Array


class Forecast(Result):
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
    median: Array
    components: list[Component] = Field(default_factory=list)
    quantiles: list[Quantile] = Field(default_factory=list)
    experts: list[Expert] = Field(default_factory=list)
    samples: Array | None = None
    """One row per path."""
    fit_id: str | None = None
    dataset_version: int | None = None

    def columns(self) -> dict[str, Any]:
        """Ready for `pandas.DataFrame`."""
        names = ("x", "mean", "variance", "latent_variance", "lower", "upper")
        return (
            {name: getattr(self, name) for name in names}
            | {f"q{one.q}": one.values for one in self.quantiles}
            | {"median": self.median}
        )

    def to_frame(self) -> Any:
        return Style().frame(self.columns())

    def plot(self) -> Any:
        """A Plotly figure."""
        return band_charts({self.target: [self.x, self.mean.tolist(), self.lower.tolist(), self.upper.tolist()]}, None)


class Backtest(BacktestResult):
    """The scores with the sources, and of the target alone."""

    id: str


class TableBacktest(AccuracyReport):
    id: str
