"""The loop that both runtimes run: claim a task, compute it, record it."""

import gc
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass, field
from functools import cached_property, partial

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from pairgp.model.plumbing.checkpoints import checked_by
from pairgp.store import ledger
from pairgp.store.database import Database, is_outage
from pairgp.store.ids import new_id
from worker import stages
from worker.compute import BY_NAME, Done, compute, failure
from worker.lease import Renewer
from worker.logs import logging_about

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3  # A batch that has lost its worker this often is split, and a single item is given up.
LONG_TASK_SECONDS = 2.0  # Garbage is collected after a task that took longer.
TURN_SECONDS = 0.2  # How long a worker stays with one fit before it looks at the others.
CLAIM_CHECK_SECONDS = 0.5  # How often a running task checks that its claim still holds.
# A task that is paused for idle teams resumes after this long, once the task then running has ended.
MAKE_WAY_SECONDS = 2.0


@dataclass(frozen=True)
class Runner:
    """One worker. `holder` names it in the ledger, and `on_ended` is called with the id of each job that it ends."""

    database: Database
    lease_seconds: float
    cores: int
    """How many workers a small stage is shared among."""
    ring: Callable[[int], None]
    """Wakes up to this many other workers."""
    on_ended: Callable[[str], None] = lambda fit_id: None
    holder: str = field(default_factory=new_id)

    def drain(self, seconds: float = math.inf) -> bool:
        """Run tasks until none is queued. Return False if the time ran out first."""
        turn_started = time.monotonic()
        deadline = turn_started + seconds

        def take_next(connection: Connection, last: ledger.Claim) -> ledger.Claim | None:
            nonlocal turn_started
            if (now := time.monotonic()) > deadline:
                return None
            # Turns are equal in time, or each short task of a small fit would wait for a long one of a large fit.
            stays = now - turn_started < TURN_SECONDS
            if stays and (claim := ledger.take_another(connection, last, self.lease_seconds)):
                return claim
            turn_started = now
            return ledger.take_next(connection, self.holder, self.lease_seconds)

        try:
            while claim := self._claim():
                while claim:
                    claim = self._run(claim, take_next)
                if time.monotonic() > deadline:
                    return False
        except Exception as error:  # The sweeper wakes a worker for the task again.
            if is_outage(error):
                log.warning("The database is unavailable, so the work waits for it: %s", error)
            else:
                log.exception("A task was interrupted and will be tried again")
        return True

    def announce(self) -> None:
        """Begin to say that this worker is alive, as its first claim would."""
        self._renewer.settle()

    def run_next(self) -> str | None:
        """Run one task, if there is one, and return its fit's id."""
        if claim := self._claim():
            self._run(claim, lambda *_: None)
        return claim.fit_id if claim else None

    @cached_property
    def _renewer(self) -> Renewer:
        return Renewer(self.database, self.lease_seconds, self.holder)

    def _claim(self) -> ledger.Claim | None:
        self._renewer.settle()
        return ledger.claim_next(self.database, self.holder, self.lease_seconds)

    def _run(
        self, claim: ledger.Claim, take_next: Callable[[Connection, ledger.Claim], ledger.Claim | None]
    ) -> ledger.Claim | None:
        """Run and record a task. Return the next claim, which is made in the transaction that records this one."""
        try:
            with logging_about(fit_id=claim.fit_id, stage=claim.stage):
                started = time.monotonic()
                record = self._work(claim)
                with self.database.write() as connection:
                    opened = record(connection, claim)
                    following = take_next(connection, claim)
                seconds = time.monotonic() - started
                log.debug("A task ended", extra={"fields": {"seconds": round(seconds, 3)}})
                if seconds > LONG_TASK_SECONDS:  # Its few, large arrays would not bring on a collection by themselves.
                    gc.collect()
        except ledger.LeaseLost:
            log.debug("Dropped a task of fit %s, which is no longer this worker's", claim.fit_id)
            return None
        except Exception as error:
            if is_outage(error):  # Or a full disk would use up the attempts of one sound task after another.
                self._renewer.give_back(claim)
            raise
        if opened == stages.ENDED:
            self.on_ended(claim.fit_id)
            log.info("The fit ended", extra={"fields": {"fit_id": claim.fit_id}})
        else:
            took_one = following is not None and following.fit_id == claim.fit_id
            unclaimed = opened - 1 if took_one else opened
            if unclaimed > 0:
                self.ring(unclaimed)
        return following

    def _watch(self, claim: ledger.Claim) -> Callable[[], None]:
        """Return a check that stops a long task whose fit has gone, and pauses it for a team that has no worker."""
        due = time.monotonic() + CLAIM_CHECK_SECONDS

        def check() -> None:
            nonlocal due
            if time.monotonic() > due:
                with suppress(SQLAlchemyError), self.database.read() as connection:  # The work can outlast an outage.
                    ledger.check_held(connection, claim)
                paused_at = time.monotonic()
                if len(self._renewer.claims) == 1:
                    Context().run(self._serve_idle_teams)
                # It then runs for at least as long as it paused.
                due = time.monotonic() + max(CLAIM_CHECK_SECONDS, time.monotonic() - paused_at)

        return check

    def _serve_idle_teams(self) -> None:
        """Run the tasks of teams that have no worker, while this worker's own task is paused."""
        deadline = time.monotonic() + MAKE_WAY_SECONDS
        try:
            while time.monotonic() < deadline and (
                claim := ledger.claim_next(self.database, self.holder, self.lease_seconds, for_idle_team=True)
            ):
                self._run(claim, lambda *_: None)
        except Exception as error:  # It must not count against the paused task.
            log.warning("A task was interrupted and will be tried again: %s", type(error).__name__)

    def _work(self, claim: ledger.Claim) -> Callable[[Connection, ledger.Claim], int]:
        """Compute a task, or after repeated failures split it or give it up. Return the function that records that."""
        if claim.failures < MAX_ATTEMPTS:
            with self._renewer.renewing(claim), checked_by(self._watch(claim)):
                done = compute(self.database, claim)
        elif claim.failures >= 2 * MAX_ATTEMPTS:  # Giving up fails too, as when opening the next stage is what kills.
            return stages.abandon
        elif len(claim.items) > 1:
            return ledger.split
        else:
            cause = f"Its worker died or stalled {MAX_ATTEMPTS} times. Check the workers' memory and logs."
            done = Done(failures=[failure(BY_NAME[claim.stage], claim.items[0], cause)])
        return partial(stages.record, database=self.database, done=done, cores=self.cores)
