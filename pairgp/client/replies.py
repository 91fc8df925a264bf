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
    """The names of a dataset's inputs, and whether they are numbers or times."""

    names: list[str]
    kind: Literal["number", "datetime"]


class Output(Result):
    """One series of a dataset. `count` is its number of readings."""

    name: str
    count: int
    keys: dict[str, str] = Field(default_factory=dict)
    variable: str | None = None
    role: Role = "value"
    attributes: dict[str, float | str] | None = None
    exact: bool = False


class Dataset(Result):
    """A stored table. Each change to its readings makes a new `version`."""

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
    """The number of readings that a change added. This and the next three are set only in the reply to one."""
    changed: int | None = None
    withdrawn: int | None = None
    new_outputs: list[str] | None = None

    @property
    def meanings(self) -> dict[str, Meaning]:
        """What each series is about, by name."""
        return {
            output.name: Meaning(output.keys, output.variable, output.role, attributes=output.attributes)
            for output in self.outputs
        }


class Progress(Result):
    """How many of a job's pieces of work are done."""

    done: int
    total: int


class Job(Result):
    """A fit or a backtest, at any stage. `model` holds its options."""

    id: str
    dataset_id: str
    dataset_version: int
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: Progress
    model: dict[str, Any]
    error: Notice | None
    warnings: list[Notice]


class Fit(Job):
    """A job that fits one version of a dataset. It answers questions once its `status` is "succeeded"."""

    created_at: datetime
    targets: list[str] = Field(default_factory=list)


class StandingModel(Result):
    """A named model that refits itself. `fit_id` is the fit that answers, or None until one has succeeded."""

    name: str
    dataset_id: str
    fit_id: str | None
    pending_fit_id: str | None
    error: Notice | None
    record: dict[str, Any] | None = None
    refit_every: float | str | None = None
    checking: bool = False
    """Whether its record and rules have yet to catch up with the data."""
    warnings: list[Notice] = Field(default_factory=list)
    targets: list[str] | None = None
    sources: list[str] | None = None
    model: dict[str, Any] = Field(default_factory=dict)
    pinned_fit_id: str | None = None
    etag: str | None = None


class Version(Result):
    """One version of a dataset. `added`, `changed` and `withdrawn` count readings, and `key` names who made it."""

    version: int
    created_at: datetime | None
    key: str | None
    added: int
    changed: int
    withdrawn: int
    reverts_to: int | None


class Observation(Result):
    """One stored reading."""

    output: str
    x: Point
    y: float | str


class Caller(Result):
    """The name, team and role of the key that a request came with."""

    key: str | None
    team: str
    role: Literal["read", "write", "metrics"]


class AuditEntry(Result):
    """One change in a team's audit trail: when, by which key, and to what."""

    at: datetime
    key: str | None
    action: str
    resource: str
    request_id: str | None


class Pair(Result):
    """What a fit learned about a target and one source.

    `linked` says that the source informs the target, and `direct` that no other source explains that. `lag` is how far
    it leads, in the input's units or in seconds. `correlation` is at that lag, and `influence` is the source's share of
    the forecast. The other fields describe the pair's own Gaussian process.
    """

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
    """The quantile of probability `q` at each input."""

    q: float
    values: Array


class Expert(Result):
    """One expert's forecast, and its `weights`, at each input."""

    name: str
    weight: float
    mean: Array
    variance: Array
    weights: Array
    sources: dict[str, float] = Field(default_factory=dict)


class Component(Result):
    """One of the parts that add up to the mean, at each input."""

    name: str
    values: Array


class Forecast(Result):
    """One target's forecast at m inputs `x`, in the order asked. Each array has the shape (m,).

    `variance`, `lower`, `upper` and `quantiles` describe a new measurement, and `latent_variance` the noise-free curve.
    """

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
    """The sample paths, of shape (samples, m)."""
    fit_id: str | None = None
    dataset_version: int | None = None

    def columns(self) -> dict[str, Any]:
        """Return `x`, `mean`, `variance`, `latent_variance`, `lower`, `upper`, each quantile and `median`, by name."""
        names = ("x", "mean", "variance", "latent_variance", "lower", "upper")
        return (
            {name: getattr(self, name) for name in names}
            | {f"q{quantile.q}": quantile.values for quantile in self.quantiles}
            | {"median": self.median}
        )

    def to_frame(self) -> Any:
        """Return `columns` as a pandas frame, with a row for each input."""
        return Style().frame(self.columns())

    def plot(self) -> Any:
        """Return a Plotly figure of the mean and its interval."""
        return band_charts({self.target: [self.x, self.mean.tolist(), self.lower.tolist(), self.upper.tolist()]}, None)


class Backtest(BacktestResult):
    """A stored backtest of one target: its scores with the sources, alone, and of the naive forecast."""

    id: str


class TableBacktest(AccuracyReport):
    """A stored backtest of a whole table. It has the fields and methods of `AccuracyReport`."""

    id: str
