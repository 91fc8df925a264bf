"""Tracks how far each standing model's data has been checked, and the check that is under way.

A check is a job in the ledger. It can be dropped and started again at any time, and then stores nothing twice.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple

from pydantic import BaseModel
from sqlalchemy import Connection, bindparam, delete, func, select

from pairgp.model.interface.alerts import RULES, Recording, Rule
from pairgp.store.columns import EpochNow
from pairgp.store.database import upsert
from pairgp.store.schema import datasets, fits, models, watched, watches


@dataclass(frozen=True)
class Watch:
    """How far a model has been checked: the data up to `version`, with `fit_id`.

    If that is not the fit in use, every series is due. At `due_at`, by the clock, some series will have been silent for
    too long.
    """

    model: str
    version: int
    rules: dict[str, Any] = field(default_factory=dict)
    fit_id: str | None = None
    check_id: str | None = None
    due_at: float | None = None
    warnings: list[dict[str, str]] = field(default_factory=list)

    @property
    def parsed_rules(self) -> dict[str, Rule]:
        return RULES.validate_python(self.rules)


class Check(BaseModel):
    """A job that checks the versions after `since`, up to the job's own.

    `fits` has the version and the id of each of the model's fits, oldest first.
    """

    model: str
    since: int
    fits: list[tuple[int, str]]
    recording: Recording | None
    rules: dict[str, Rule]

    def fit_for(self, version: int) -> tuple[int, str] | None:
        """Return the newest fit that has seen nothing after `version`."""
        return next((fit for fit in reversed(self.fits) if fit[0] <= version), None)


class Watched(NamedTuple):
    """What a check leaves for one series.

    `errors` sums its recent forecasts' absolute errors, and `sizes` their readings' sizes. `memories` has each rule's
    state.
    """

    output: str
    errors: float
    sizes: float
    memories: Mapping[str, Any]


_WATCH = select(*(watches.c[column.name] for column in fields(Watch))).where(watches.c.model == bindparam("model"))
_MEMORIES = select(watched.c.memories).filter_by(model=bindparam("model"), output=bindparam("output"))
_IS_DUE = (
    watches.c.check_id.is_not(None)
    | (watches.c.version < datasets.c.version)
    | watches.c.fit_id.is_distinct_from(models.c.fit_id)
    | (watches.c.due_at < EpochNow())
)
_IN_USE = (fits.c.id == models.c.fit_id) & (fits.c.dataset_id == models.c.dataset_id)
_DUE = (
    select(watches.c.model)
    .join(models, models.c.name == watches.c.model)
    .join(datasets, datasets.c.id == models.c.dataset_id)
    .join(fits, _IN_USE)
    .where(_IS_DUE)
)


def read_watch(connection: Connection, model: str) -> Watch | None:
    row = connection.execute(_WATCH, {"model": model}).first()
    return Watch(*row) if row else None


def save_watch(connection: Connection, watch: Watch) -> None:
    """Store a watch. The caller must hold the model's lock."""
    upsert(connection, watches, [asdict(watch)])


def delete_watch(connection: Connection, model: str) -> None:
    for table in (watches, watched):
        connection.execute(delete(table).filter_by(model=model))


def models_to_check(connection: Connection) -> list[str]:
    return list(connection.scalars(_DUE))


def is_due(connection: Connection, model: str) -> bool:
    """Return whether a model has a check under way, or needs one."""
    return connection.scalar(_DUE.where(watches.c.model == model)) is not None


def load_check(connection: Connection, check_id: str) -> Check:
    request = connection.execute(select(fits.c.request).filter_by(id=check_id)).scalar_one()
    return Check.model_validate_json(request["check"])


def load_memories(connection: Connection, model: str, output: str) -> dict[str, Any]:
    return connection.scalar(_MEMORIES, {"model": model, "output": output}) or {}


def save_watched(connection: Connection, model: str, series: Sequence[Watched]) -> None:
    upsert(connection, watched, [{"model": model, **state._asdict()} for state in series])


def recent_wapes(connection: Connection) -> list[tuple[str, float]]:
    """Return each model's weighted absolute percentage error over its recent forecasts, as a fraction."""
    sums = select(watched.c.model, func.sum(watched.c.errors), func.sum(watched.c.sizes)).group_by(watched.c.model)
    return [(model, errors / sizes) for model, errors, sizes in connection.execute(sums) if sizes]
