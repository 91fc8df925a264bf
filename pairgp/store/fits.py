"""Queries on a fit's own row: what was asked, how far it has come, and how it ended."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime
from typing import Any, Literal, NotRequired, TypedDict

from sqlalchemy import Connection, Row, bindparam, delete, func, insert, select, update

from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.plumbing.records import FORMAT
from pairgp.notices import Notice
from pairgp.store.datasets import Dataset
from pairgp.store.errors import FitNotFinished, FitNotFound, FitUnusable
from pairgp.store.gates import shut_gate
from pairgp.store.ids import is_id, new_id, window_id
from pairgp.store.schema import datasets, fits, tasks
from pairgp.store.teams import is_visible

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
JobKind = Literal["fit", "backtest", "check"]

MAX_WARNINGS = 200  # Warnings that one fit lists.
MAX_BACKTEST_WINDOWS = 20  # Windows of one backtest.
UNFINISHED = (fits.c.status == "queued") | (fits.c.status == "running")


class FitRequest(TypedDict):
    """What to fit, as plain data. `options` is the JSON of the model options, before any preset is applied."""

    outputs: list[str]
    targets: list[str] | None
    sources: list[str] | None
    options: str
    drivers: NotRequired[list[str]]
    """The `outputs` that are no targets unless they are named."""
    parent: NotRequired[str]
    """The id of the fit that a refit continues."""
    holdout: NotRequired[dict[str, Any]]
    level: NotRequired[float]
    table: NotRequired[str]
    """The JSON of the `Backtest`, for a backtest of a whole table."""
    check: NotRequired[str]
    """The JSON of the `Check`, for a standing model's check."""
    standing: NotRequired[dict[str, Any]]
    """A standing model's targets, sources and options as they were given, for one of its fits."""


@dataclass(frozen=True)
class Fit:
    """A stored job, which is a fit, a backtest or a check, without its results."""

    id: str
    dataset_id: str
    dataset_version: int
    status: Status
    pairs_done: int
    pairs_total: int
    model: dict[str, Any]
    error: Notice | None
    warnings: tuple[Notice, ...]
    created_at: datetime
    finished_at: datetime | None
    request: FitRequest

    @property
    def targets(self) -> list[str]:
        drivers = set(self.request.get("drivers", ()))
        return self.request["targets"] or [name for name in self.request["outputs"] if name not in drivers]


@dataclass(frozen=True)
class FinishedFit:
    """A fit that succeeded, and the version of the dataset that it was fitted to."""

    id: str
    dataset_id: str
    dataset_version: int
    input: InputSpace
    latest_version: int

    def version_for(self, data: Literal["fitted", "latest"] | int) -> int:
        """Return the version of the dataset that a question's `data` names."""
        return data if isinstance(data, int) else self.latest_version if data == "latest" else self.dataset_version


_OPEN_PAIRS = select(func.coalesce(func.sum(tasks.c.pairs), 0)).where(tasks.c.fit_id == fits.c.id).scalar_subquery()
_PAIRS_DONE = fits.c.pairs_issued - _OPEN_PAIRS
_FITS = select(*(fits.c[field.name] for field in fields(Fit) if field.name in fits.c), _PAIRS_DONE.label("pairs_done"))
_THIS_FIT = (fits.c.id == bindparam("fit")) & is_visible(fits)
_OF_KIND = fits.c.kind == bindparam("of_kind")
_FIT = _FITS.where(_THIS_FIT, _OF_KIND)
_UPDATE = update(fits).where(_THIS_FIT)
_END = _UPDATE.where(UNFINISHED).values(pairs_issued=_PAIRS_DONE)
_DROP_TASKS = delete(tasks).where(tasks.c.fit_id == bindparam("fit"))
_COUNT_UNFINISHED = select(func.count()).select_from(fits).where(UNFINISHED, fits.c.kind != "check")
_LOCK_WARNINGS = select(fits.c.warnings).where(_THIS_FIT).with_for_update(key_share=True)
_FINISHED = (
    select(fits.c.status, fits.c.format_version, fits.c.dataset_id, fits.c.dataset_version)
    .add_columns(datasets.c.input_kind, datasets.c.input_names, datasets.c.version)
    .join_from(fits, datasets)
    .where(_THIS_FIT, fits.c.kind == "fit")
)


def create_fit(connection: Connection, dataset: Dataset, request: FitRequest, pairs: int) -> Fit:
    """Store a queued fit, backtest or check, as the request implies. The caller queues its tasks."""
    model = ModelOptions.model_validate_json(request["options"]).resolved().model_dump(mode="json")
    fit = Fit(
        new_id(), dataset.id, dataset.version, "queued", 0, pairs, model, None, (), datetime.now(UTC), None, request
    )
    bookkeeping = {"format_version": FORMAT, "pairs_issued": 0, "served_at": 0.0, "team": dataset.team}
    kind = "check" if "check" in request else "backtest" if "holdout" in request else "fit"
    connection.execute(insert(fits), vars(fit) | bookkeeping | {"kind": kind})
    return fit


def create_window_fit(connection: Connection, backtest_id: str, number: int) -> None:
    """Add the row that the records of one run of a backtest are stored under. Its tasks are the backtest's."""
    backtest = connection.execute(select(fits).where(_THIS_FIT), {"fit": backtest_id}).one()._asdict()
    changes = {"id": window_id(backtest_id, number), "kind": "window", "status": "succeeded", "warnings": []}
    connection.execute(insert(fits), backtest | changes | {"request": {}})


def drop_window_fits(connection: Connection, backtest_id: str) -> None:
    """Delete the rows of a backtest's runs, of which each window has up to two."""
    connection.execute(
        delete(fits).where(fits.c.id.in_([window_id(backtest_id, run) for run in range(2 * MAX_BACKTEST_WINDOWS)]))
    )


def read_fit(connection: Connection, fit_id: str, kind: JobKind = "fit") -> Fit:
    row = connection.execute(_FIT, {"fit": fit_id, "of_kind": kind}).first() if is_id(fit_id) else None
    if row is None:
        raise FitNotFound(fit_id, kind)
    return _fit_from_row(row)


def read_finished_fit(connection: Connection, fit_id: str) -> FinishedFit:
    """Return a fit, or raise unless it has results that this release can read."""
    row = connection.execute(_FINISHED, {"fit": fit_id}).first() if is_id(fit_id) else None
    if row is None:
        raise FitNotFound(fit_id)
    if row.status in ("queued", "running"):
        raise FitNotFinished(f"The fit is still {row.status}. Wait for it with GET /v1/fits/{fit_id}?wait=30.")
    if row.status != "succeeded":
        raise FitUnusable(f"The fit ended as {row.status}, so it has no results. Start another with POST /v1/fits.")
    if row.format_version > FORMAT:
        raise FitUnusable("The fit was stored by a newer release of pairgp. Upgrade, or fit again.")
    space = InputSpace(row.input_kind, tuple(row.input_names))
    return FinishedFit(fit_id, row.dataset_id, row.dataset_version, space, row.version)


def hold_fit(connection: Connection, fit_id: str) -> None:
    """Keep a fit from being deleted until this transaction ends."""
    if is_id(fit_id):
        connection.execute(
            select(fits.c.id).where(_THIS_FIT).with_for_update(read=True, key_share=True), {"fit": fit_id}
        )


def read_request(connection: Connection, fit_id: str) -> FitRequest:
    request: FitRequest | None = connection.scalar(select(fits.c.request).where(_THIS_FIT), {"fit": fit_id})
    if request is None:
        raise FitNotFound(fit_id)
    return request


def list_fits(
    connection: Connection, limit: int, before: str | None, dataset_id: str | None, kind: JobKind
) -> list[Fit]:
    """Return a page of the caller's jobs of one kind, newest first."""
    query = _FITS.where(fits.c.kind == kind, is_visible(fits)).order_by(fits.c.id.desc()).limit(limit)
    if before:
        query = query.where(fits.c.id < before)
    if dataset_id:
        query = query.where(fits.c.dataset_id == dataset_id)
    return [_fit_from_row(row) for row in connection.execute(query)]


def read_fits(connection: Connection, ids: Collection[str]) -> list[Fit]:
    """Return the fits with these ids that still exist, newest first."""
    return [
        _fit_from_row(row) for row in connection.execute(_FITS.where(fits.c.id.in_(ids)).order_by(fits.c.id.desc()))
    ]


def count_unfinished(connection: Connection, team: str | None = None) -> int:
    """Count the fits and backtests that are queued or running, in one team or in all."""
    return connection.execute(_COUNT_UNFINISHED.filter_by(team=team) if team else _COUNT_UNFINISHED).scalar_one()


def update_fit(connection: Connection, fit_id: str, values: Mapping[str, Any]) -> None:
    connection.execute(_UPDATE, {"fit": fit_id, **values})


def count_done(connection: Connection, fit_id: str) -> int:
    """Add one to a job's progress, and return the new count."""
    counted = _UPDATE.values(pairs_issued=fits.c.pairs_issued + 1).returning(fits.c.pairs_issued)
    return int(connection.execute(counted, {"fit": fit_id}).scalar_one())


def add_warnings(connection: Connection, fit_id: str, warnings: Iterable[Notice]) -> None:
    """Merge warnings into a fit's list, which is sorted so that it does not depend on which worker came first."""
    if added := {(warning.code, warning.message) for warning in warnings}:
        stored = connection.execute(_LOCK_WARNINGS, {"fit": fit_id}).scalar_one()
        merged = sorted(added.union((warning["code"], warning["message"]) for warning in stored))
        if len(merged) > MAX_WARNINGS:
            overflow = ("more_warnings", f"Only the first {MAX_WARNINGS} warnings are listed.")
            merged = [*[warning for warning in merged if warning != overflow][:MAX_WARNINGS], overflow]
        update_fit(connection, fit_id, {"warnings": [{"code": code, "message": text} for code, text in merged]})


def end_fit(connection: Connection, fit_id: str, status: Status, error: Notice | None = None) -> None:
    """End a fit and drop its tasks. A fit that has already ended stays as it is."""
    if _is_visible_fit(connection, fit_id):
        shut_gate(connection, fit_id)
        values = {"status": status, "error": error and asdict(error), "finished_at": datetime.now(UTC)}
        connection.execute(_END, {"fit": fit_id, **values})
        connection.execute(_DROP_TASKS, {"fit": fit_id})
        drop_window_fits(connection, fit_id)


def delete_fit(connection: Connection, fit_id: str, kind: JobKind = "fit") -> None:
    if not _is_visible_fit(connection, fit_id):
        raise FitNotFound(fit_id, kind)
    shut_gate(connection, fit_id)
    if not connection.execute(delete(fits).where(_THIS_FIT, _OF_KIND), {"fit": fit_id, "of_kind": kind}).rowcount:
        raise FitNotFound(fit_id, kind)
    drop_window_fits(connection, fit_id)


def _is_visible_fit(connection: Connection, fit_id: str) -> bool:
    return is_id(fit_id) and connection.scalar(select(fits.c.id).where(_THIS_FIT), {"fit": fit_id}) is not None


def _fit_from_row(row: Row[*tuple[Any, ...]]) -> Fit:
    values = row._asdict()
    values.update(
        error=row.error and Notice(**row.error), warnings=tuple(Notice(**warning) for warning in row.warnings)
    )
    return Fit(**values)
