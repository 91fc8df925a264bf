"""Makes up for dead workers and lost messages. It is safe to run in several processes at once."""

import logging
import threading

from sqlalchemy.exc import SQLAlchemyError

from pairgp.store import ledger
from pairgp.store.database import Database
from pairgp.store.workers import forget_dead_workers
from worker.runtime import Runtime

log = logging.getLogger(__name__)


class Sweeper(threading.Thread):
    """The thread that queues tasks again when their leases run out, and rings the workers for whatever is queued."""

    def __init__(self, database: Database, runtime: Runtime, lease_seconds: float) -> None:
        super().__init__(name="sweeper", daemon=True)
        self._database = database
        self._runtime = runtime
        self._interval = lease_seconds / 6
        self._stopping = threading.Event()

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._sweep()
            except SQLAlchemyError as error:
                log.warning("Could not sweep the ledger: %s", error)
            self._stopping.wait(self._interval)

    def stop(self) -> None:
        self._stopping.set()
        self.join(timeout=5)

    def _sweep(self) -> None:
        with self._database.write() as connection:
            expired = ledger.release_expired(connection)
            forget_dead_workers(connection)
            queued = ledger.count_queued(connection)
        if expired:
            log.warning("Queued %d task(s) again after their leases ran out", expired)
        if queued:
            self._runtime.ring(queued)
