"""The work ledger: tasks that are queued or leased. A finished task is deleted.

The ledger is the only record of what remains to be done, so a lost or repeated message does no harm.
Workers on one fit do not wait for each other: only the last few tasks of a stage lock the fit's row.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Integer,
    bindparam,
    delete,
    func,
    insert,
    literal_column,
    select,
    update,
)

from pairgp.model.plumbing.checkpoints import Stopped
from pairgp.model.stages.job import Item
from pairgp.store.columns import EpochNow
from pairgp.store.database import Database
from pairgp.store.fits import UNFINISHED
from pairgp.store.gates import PassGate
from pairgp.store.ids import window_id
from pairgp.store.schema import fits, tasks
from pairgp.store.workers import forget_worker

COUNTED_STAGE = "pairs"
"""The stage whose items a fit's progress counts."""


@dataclass(frozen=True)
class Claim:
    """A worker's lease on one task. `holder` names the worker, and `attempt` tells this lease from any later one."""

    task_id: int
    holder: str
    attempt: int
    failures: int
    """The earlier attempts that count against the task."""
    stage: str
    items: Sequence[Item]
    fit_id: str
    dataset_id: str
    dataset_version: int
    window: int | None = None
    """Which run the task is for, in a backtest."""

    @property
    def results_id(self) -> str:
        """Return the id of the fit that the task's plan and results are stored under."""
        return self.fit_id if self.window is None else window_id(self.fit_id, self.window)


class LeaseLost(Stopped):
    """The task went to another worker, or its fit was cancelled or deleted."""


_FITS_TRIED = 8  # Waiting fits that one claim looks at.
_ONE = literal_column("1", Integer)  # With a parameter for its limit, PostgreSQL plans a statement anew each time.
_QUEUED = tasks.c.holder.is_(None)
_LEASE_END = EpochNow() + bindparam("seconds", type_=Double)
_HELD = (tasks.c.id == bindparam("task"), tasks.c.holder == bindparam("by"), tasks.c.attempt == bindparam("number"))
_THIS_FIT = fits.c.id == bindparam("fit")
_ITS_TASKS = select(tasks.c.id).where(tasks.c.fit_id == bindparam("fit")).limit(_ONE).correlate(None)

_FIRST_QUEUED = select(tasks.c.id).where(tasks.c.fit_id == fits.c.id, _QUEUED).order_by(tasks.c.holder, tasks.c.id)
_HELD_TASKS = select(func.count()).where(tasks.c.fit_id == fits.c.id, tasks.c.holder.is_not(None)).scalar_subquery()
_UNFINISHED_FITS = (
    select(
        *fits.c["id", "status", "dataset_id", "dataset_version", "served_at"],
        # Not EXISTS, for which PostgreSQL may read every queued task.
        _FIRST_QUEUED.limit(_ONE).scalar_subquery().label("first_queued"),
        func.sum(_HELD_TASKS).over(partition_by=fits.c.team).label("team_workers"),
        func.max(fits.c.served_at).over(partition_by=fits.c.team).label("team_served_at"),
    )
    .where(UNFINISHED)
    .subquery()
)
_WAITING_FITS = (
    select(*_UNFINISHED_FITS.c["id", "status", "dataset_id", "dataset_version"])
    .where(_UNFINISHED_FITS.c.first_queued.is_not(None))
    .order_by(*_UNFINISHED_FITS.c["team_workers", "team_served_at", "served_at", "id"])
    .limit(literal_column(str(_FITS_TRIED)))
)
_FITS_OF_IDLE_TEAMS = _WAITING_FITS.where(_UNFINISHED_FITS.c.team_workers == 0)
_FREE_FIT = select(fits.c.id).where(_THIS_FIT, UNFINISHED).with_for_update(key_share=True, skip_locked=True)
_SERVE_FIT = (
    update(fits)
    .where(fits.c.id == _FREE_FIT.correlate(None).scalar_subquery())
    .values(status="running", served_at=bindparam("now"))
)
_FREE_TASK = (
    _ITS_TASKS.where(_QUEUED).order_by(tasks.c.holder, tasks.c.id).with_for_update(key_share=True, skip_locked=True)
)
_TAKE_TASK = (
    update(tasks)
    .where(tasks.c.id == _FREE_TASK.scalar_subquery())
    .values(holder=bindparam("by"), attempt=tasks.c.attempt + 1, lease_until=_LEASE_END)
    .returning(tasks.c.id, tasks.c.attempt, tasks.c.excused, tasks.c.stage, tasks.c.batch, tasks.c.window_number)
)
# FOR KEY SHARE lets the task be claimed and renewed, but not deleted. The one that will be claimed last is chosen.
_PIN_TASK = _ITS_TASKS.order_by(tasks.c.holder.desc(), tasks.c.id.desc()).with_for_update(
    read=True, key_share=True, skip_locked=True
)
_IN_WINDOW = tasks.c.window_number == bindparam("window")
_ITS_WINDOWS_TASKS = _ITS_TASKS.where(_IN_WINDOW)
_PIN_WINDOWS_TASK = _PIN_TASK.where(_IN_WINDOW)
_LOCK_FIT = select(fits.c.id).where(_THIS_FIT).with_for_update(key_share=True)
_ISSUE = update(fits).where(_THIS_FIT).values(pairs_issued=fits.c.pairs_issued + bindparam("pairs"))
_ADD_TASKS = insert(tasks).values(attempt=0, queued_at=EpochNow())
_STILL_HELD = select(tasks.c.id).where(*_HELD)
_RENEW = update(tasks).where(*_HELD).values(lease_until=_LEASE_END)
_DROP = delete(tasks).where(*_HELD, PassGate(tasks.c.fit_id))


def enqueue(
    connection: Connection, fit_id: str, stage: str, batches: Sequence[Sequence[Item]], window: int | None = None
) -> None:
    """Queue a task for each batch of a stage's items."""
    if pairs := _add_tasks(connection, fit_id, stage, batches, window):
        connection.execute(_ISSUE, {"fit": fit_id, "pairs": pairs})


def claim_next(database: Database, holder: str, lease_seconds: float, *, for_idle_team: bool = False) -> Claim | None:
    """Call `take_next` in a transaction of its own."""
    if database.is_sqlite:  # Looking first keeps idle workers off the write lock.
        with database.read() as connection:
            if not connection.execute(_FITS_OF_IDLE_TEAMS if for_idle_team else _WAITING_FITS).all():
                return None
    with database.write() as connection:
        return take_next(connection, holder, lease_seconds, for_idle_team=for_idle_team)


def take_next(
    connection: Connection, holder: str, lease_seconds: float, *, for_idle_team: bool = False
) -> Claim | None:
    """Lease a task of the team that has the fewest workers, and of its fit that was served longest ago.

    So a small fit never queues behind a large one, nor one team's behind another's many. With `for_idle_team`, only a
    team that has no worker at all is served. This never waits for a lock.
    """
    waiting = connection.execute(_FITS_OF_IDLE_TEAMS if for_idle_team else _WAITING_FITS).all()
    for fit_id, status, dataset_id, version in waiting:
        if claim := _take(connection, holder, lease_seconds, fit_id, dataset_id, version):
            if status == "queued" or len(waiting) > 1:  # A fit that has the workers to itself takes no turns.
                connection.execute(_SERVE_FIT, {"fit": fit_id, "now": time.time()})
            return claim
    return None


def take_another(connection: Connection, last: Claim, lease_seconds: float) -> Claim | None:
    """Lease another task of the same fit, out of turn."""
    return _take(connection, last.holder, lease_seconds, last.fit_id, last.dataset_id, last.dataset_version)


def check_held(connection: Connection, claim: Claim) -> None:
    if connection.scalar(_STILL_HELD, _claim_parameters(claim)) is None:
        raise LeaseLost


@contextmanager
def reading_for(database: Database, claim: Claim) -> Iterator[Connection]:
    """Open a snapshot in which the claim still holds. Otherwise what the task reads may have been deleted."""
    with database.read() as connection:
        check_held(connection, claim)
        yield connection


def renew(connection: Connection, claim: Claim, lease_seconds: float) -> bool:
    """Extend a lease, and return whether the claim still held."""
    return bool(connection.execute(_RENEW, {**_claim_parameters(claim), "seconds": lease_seconds}).rowcount)


def finish(connection: Connection, claim: Claim) -> bool:
    """Delete a finished task, and return whether it was its stage's last.

    That is true for exactly one task of a stage, and its fit is then locked. Each run of a backtest has its own stages.
    Unless the claim still holds, this raises `LeaseLost`, which must roll the transaction back.
    """
    _drop(connection, claim)
    fit = {"fit": claim.fit_id, "window": claim.window}
    pin, others = (_PIN_TASK, _ITS_TASKS) if claim.window is None else (_PIN_WINDOWS_TASK, _ITS_WINDOWS_TASKS)
    # A pinned task cannot be finished until this commits, so whoever finishes it will see that this one is gone.
    if connection.scalar(pin, fit) is not None:
        return False
    if connection.dialect.name == "sqlite":
        return True
    # Any others are being finished at this moment. They take turns, and the last sees that none is left.
    connection.execute(_LOCK_FIT, fit)
    return connection.scalar(others, fit) is None


def split(connection: Connection, claim: Claim) -> int:
    """Replace a batch with one task per item, to find the item that kills its worker, and return their number."""
    _drop(connection, claim)
    _add_tasks(connection, claim.fit_id, claim.stage, [[item] for item in claim.items], claim.window)
    return len(claim.items)


def give_back(connection: Connection, claim: Claim) -> None:
    """Queue a task again. The attempt does not count, even if its lease has run out meanwhile."""
    connection.execute(update(tasks).where(tasks.c.id == claim.task_id).values(excused=tasks.c.excused + 1))
    connection.execute(update(tasks).where(*_HELD).values(holder=None, lease_until=None), _claim_parameters(claim))


def release_expired(connection: Connection) -> int:
    """Queue again the tasks whose leases have run out, and return their number."""
    return _release(connection, tasks.c.lease_until < EpochNow(), refund=False)


def release_holder(connection: Connection, holder: str, *, refund: bool) -> int:
    """Queue a dead worker's task again. With `refund`, it was stopped on purpose and the attempt does not count."""
    forget_worker(connection, holder)
    return _release(connection, tasks.c.lease_until.is_not(None) & (tasks.c.holder == holder), refund=refund)


def count_queued(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(tasks).where(_QUEUED)).scalar_one()


def oldest_task_seconds(connection: Connection) -> float:
    """Return how long ago the oldest task that is still queued or running was made, or 0 if there is none."""
    return connection.scalar(select(EpochNow() - func.min(tasks.c.queued_at))) or 0.0


def _release(connection: Connection, which: ColumnElement[bool], *, refund: bool) -> int:
    # This passes no gate, so it must never wait for a task: a locked one is being finished or dropped anyway.
    free = select(tasks.c.id).where(which).with_for_update(key_share=True, skip_locked=True).correlate(None)
    values = {"holder": None, "lease_until": None, "excused": tasks.c.excused + int(refund)}
    return connection.execute(update(tasks).where(tasks.c.id.in_(free)).values(values)).rowcount


def _take(
    connection: Connection, holder: str, lease_seconds: float, fit_id: str, dataset_id: str, version: int
) -> Claim | None:
    task = connection.execute(_TAKE_TASK, {"fit": fit_id, "by": holder, "seconds": lease_seconds}).first()
    if task is None:
        return None
    task_id, attempt, excused, stage, items, window = task
    return Claim(task_id, holder, attempt, attempt - 1 - excused, stage, items, fit_id, dataset_id, version, window)


def _add_tasks(
    connection: Connection, fit_id: str, stage: str, batches: Sequence[Sequence[Item]], window: int | None
) -> int:
    """Insert tasks, and return how much of their fit's progress they stand for."""
    shared = {"fit_id": fit_id, "stage": stage, "window_number": window}
    is_counted = stage == COUNTED_STAGE and window is None
    rows = [{**shared, "batch": batch, "pairs": len(batch) if is_counted else 0} for batch in batches]
    connection.execute(_ADD_TASKS, rows)
    return sum(map(len, batches)) if is_counted else 0


def _drop(connection: Connection, claim: Claim) -> None:
    if not connection.execute(_DROP, _claim_parameters(claim)).rowcount:
        raise LeaseLost


def _claim_parameters(claim: Claim) -> dict[str, int | str]:
    return {"task": claim.task_id, "by": claim.holder, "number": claim.attempt}
