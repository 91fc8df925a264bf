"""The work ledger: tasks that are queued or leased. A finished task is deleted.

The ledger is the only record of what remains to be done, so a lost or repeated message does no harm.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import ColumnElement, Connection, Double, bindparam, delete, exists, func, insert, select, update

from pairgp.store.columns import EpochNow
from pairgp.store.database import Database
from pairgp.store.fits import UNFINISHED
from pairgp.store.schema import fits, tasks

Item = Sequence[str]
"""The outputs that one piece of work is about: two for a pair, none for the plan, otherwise one."""


class Stage(StrEnum):
    PLAN = "plan"
    OUTPUTS = "outputs"
    PAIRS = "pairs"
    TARGETS = "targets"
    WINDOWS = "windows"
    """A backtest's only stage. Its items are a variant and a window's number."""


@dataclass(frozen=True)
class Claim:
    task_id: int
    holder: str
    attempt: int
    failures: int
    """The earlier attempts that count against the task."""
    stage: Stage
    items: Sequence[Item]
    fit_id: str
    dataset_id: str
    dataset_version: int


class LeaseLost(Exception):
    """The task went to another worker, or its fit was cancelled or deleted."""


_QUEUED = tasks.c.holder.is_(None)
_LEASE_END = EpochNow() + bindparam("seconds", type_=Double)
_HELD = (tasks.c.id == bindparam("task"), tasks.c.holder == bindparam("by"), tasks.c.attempt == bindparam("number"))
_LOCK_FIT = update(fits).where(fits.c.id == bindparam("fit"), UNFINISHED)

_NEXT_FIT = (
    select(fits.c.id)
    .where(UNFINISHED, exists().where(tasks.c.fit_id == fits.c.id, _QUEUED))
    .order_by(fits.c.id != bindparam("preferred"), fits.c.served_at, fits.c.id)
    .limit(1)
)
_SERVE_FIT = _LOCK_FIT.values(status="running", served_at=bindparam("now")).returning(
    fits.c.dataset_id, fits.c.dataset_version
)
_FIRST_QUEUED = select(func.min(tasks.c.id)).where(tasks.c.fit_id == bindparam("fit"), _QUEUED).correlate(None)
_TAKE_TASK = (
    update(tasks)
    .where(tasks.c.id == _FIRST_QUEUED.scalar_subquery(), _QUEUED)
    .values(holder=bindparam("by"), attempt=tasks.c.attempt + 1, lease_until=_LEASE_END)
    .returning(tasks.c.id, tasks.c.attempt, tasks.c.excused, tasks.c.stage, tasks.c.batch)
)
_COUNT = _LOCK_FIT.values(
    open_tasks=fits.c.open_tasks + bindparam("opened"), pairs_done=fits.c.pairs_done + bindparam("pairs")
).returning(fits.c.open_tasks)
_STILL_HELD = select(tasks.c.id).where(*_HELD)
_RENEW = update(tasks).where(*_HELD).values(lease_until=_LEASE_END)
_DROP = delete(tasks).where(*_HELD)


def enqueue(connection: Connection, fit_id: str, stage: Stage, batches: Sequence[Sequence[Item]]) -> None:
    connection.execute(_COUNT, {"fit": fit_id, "opened": len(batches), "pairs": 0}).one()
    connection.execute(insert(tasks), [{"fit_id": fit_id, "stage": stage, "attempt": 0, "batch": b} for b in batches])


def claim_next(database: Database, holder: str, lease_seconds: float, preferred: str = "") -> Claim | None:
    """Leases a task of the fit that was served longest ago, so that a small fit never queues behind a large one.

    The `preferred` fit comes first, if it has a task queued.
    """
    while True:
        with database.read() as connection:  # Looking first keeps idle workers off SQLite's write lock.
            fit_id = connection.scalar(_NEXT_FIT, {"preferred": preferred})
        if fit_id is None:
            return None
        with database.write() as connection:
            fit = connection.execute(_SERVE_FIT, {"fit": fit_id, "now": time.time()}).first()
            task = connection.execute(_TAKE_TASK, {"fit": fit_id, "by": holder, "seconds": lease_seconds}).first()
        if fit and task:
            failures = task.attempt - 1 - task.excused
            return Claim(task.id, holder, task.attempt, failures, Stage(task.stage), task.batch, fit_id, *fit)


def check_held(connection: Connection, claim: Claim) -> None:
    if connection.scalar(_STILL_HELD, _held(claim)) is None:
        raise LeaseLost


def renew(connection: Connection, claim: Claim, lease_seconds: float) -> bool:
    return bool(connection.execute(_RENEW, {**_held(claim), "seconds": lease_seconds}).rowcount)


def finish(connection: Connection, claim: Claim, pairs_done: int = 0) -> bool:
    """Deletes the task and keeps its fit locked. True if it was the last of its stage.

    Raises LeaseLost, which must roll the transaction back, unless the claim still holds.
    """
    open_tasks = connection.scalar(_COUNT, {"fit": claim.fit_id, "opened": -1, "pairs": pairs_done})
    if open_tasks is None or not connection.execute(_DROP, _held(claim)).rowcount:
        raise LeaseLost
    return bool(open_tasks == 0)


def give_back(connection: Connection, claim: Claim) -> None:
    """Queues the task again. The attempt does not count, even if its lease has run out meanwhile."""
    connection.execute(update(tasks).where(tasks.c.id == claim.task_id).values(excused=tasks.c.excused + 1))
    connection.execute(update(tasks).where(*_HELD).values(holder=None, lease_until=None), _held(claim))


def release_expired(connection: Connection) -> int:
    return _release(connection, tasks.c.lease_until < EpochNow(), refund=False)


def release_holder(connection: Connection, holder: str, *, refund: bool) -> int:
    """Queues a dead worker's task again. With `refund`, it was stopped on purpose and the attempt does not count."""
    return _release(connection, tasks.c.lease_until.is_not(None) & (tasks.c.holder == holder), refund=refund)


def count_queued(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(tasks).where(_QUEUED)).scalar_one()


def _release(connection: Connection, which: ColumnElement[bool], *, refund: bool) -> int:
    # This takes no fit lock, so it must never wait for a task: a locked one is being finished or dropped anyway.
    free = select(tasks.c.id).where(which).with_for_update(skip_locked=True).correlate(None)
    values = {"holder": None, "lease_until": None, "excused": tasks.c.excused + int(refund)}
    return connection.execute(update(tasks).where(tasks.c.id.in_(free)).values(values)).rowcount


def _held(claim: Claim) -> dict[str, int | str]:
    return {"task": claim.task_id, "by": claim.holder, "number": claim.attempt}
