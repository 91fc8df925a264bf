"""The loop that both runtimes run: claim a task, compute it, record it."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from pairgp.store import ledger
from pairgp.store.database import Database, is_outage
from pairgp.store.ids import new_id
from worker import stages
from worker.compute import Outcome, compute, failure, load_job
from worker.lease import Renewer
from worker.logs import logging_about

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
TURN_SECONDS = 0.2


@dataclass(frozen=True)
class Runner:
    database: Database
    lease_seconds: float
    cores: int
    """How many workers a small stage is shared among."""
    ring: Callable[[int], None]
    """Wakes up to this many other workers."""
    on_ended: Callable[[str], None] = lambda fit_id: None
    holder: str = field(default_factory=new_id)

    def drain(self, seconds: float = math.inf) -> bool:
        """Works until nothing is queued. Returns False if the time ran out first."""
        turn_started = time.monotonic()
        deadline, preferred = turn_started + seconds, ""
        try:
            while fit_id := self.run_next(preferred):
                now = time.monotonic()
                if now > deadline:
                    return False
                # Turns are equal in time, or each short task of a small fit would wait for a long one of a large fit.
                preferred, turn_started = (fit_id, turn_started) if now - turn_started < TURN_SECONDS else ("", now)
        except Exception as error:  # The sweeper wakes a worker for the task again.
            if is_outage(error):
                log.warning("The database is unavailable, so the work waits for it: %s", error)
            else:
                log.exception("A task was interrupted and will be tried again")
        return True

    def run_next(self, preferred: str = "") -> str | None:
        """Runs one task, if there is one, and returns its fit's id."""
        self._renewer.settle()
        claim = ledger.claim_next(self.database, self.holder, self.lease_seconds, preferred)
        if claim is None:
            return None
        try:
            with logging_about(fit_id=claim.fit_id, stage=claim.stage):
                opened = self._run(claim)
        except ledger.LeaseLost:
            log.debug("Dropped a task of fit %s, which is no longer this worker's", claim.fit_id)
            return claim.fit_id
        except Exception as error:
            if is_outage(error):  # Or a full disk would use up the attempts of one sound task after another.
                self._renewer.give_back(claim)
            raise
        if opened == stages.ENDED:
            log.info("The fit ended", extra={"fields": {"fit_id": claim.fit_id}})
            self.on_ended(claim.fit_id)
        elif opened > 1:  # This worker takes one of them itself.
            self.ring(opened - 1)
        return claim.fit_id

    @cached_property
    def _renewer(self) -> Renewer:
        return Renewer(self.database, self.lease_seconds)

    def _run(self, claim: ledger.Claim) -> int:
        if claim.failures < MAX_ATTEMPTS:
            with self._renewer.renewing(claim):
                outcome = compute(claim, load_job(self.database, claim))
        elif claim.failures >= 2 * MAX_ATTEMPTS:  # Giving up fails too, as when opening the next stage is what kills.
            with self.database.write() as connection:
                return stages.abandon(connection, claim)
        elif len(claim.items) > 1:
            with self.database.write() as connection:
                return stages.split(connection, claim)
        else:
            cause = f"Its worker died or stalled {MAX_ATTEMPTS} times. Check the workers' memory and logs."
            outcome = Outcome(warnings=[failure(claim.stage, claim.items[0], cause)])
        with self.database.write() as connection:
            return stages.record(connection, claim, outcome, self.cores)
