"""Reports that a worker is alive, renews its claim while a task runs, and gives the claim back after an outage."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import SQLAlchemyError

from pairgp.store import ledger
from pairgp.store.database import Database
from pairgp.store.workers import note_alive

log = logging.getLogger(__name__)


class Renewer:
    """Renews a worker's leases. One thread serves every task, as starting a thread costs as much as claiming a task."""

    def __init__(self, database: Database, lease_seconds: float, holder: str) -> None:
        self._database, self._holder = database, holder
        self._lease_seconds = lease_seconds
        self.claims: tuple[ledger.Claim, ...] = ()
        """The claims under way: one, or two while a long task makes way for another team's."""
        self._to_give_back: list[ledger.Claim] = []
        self._settling = threading.Lock()
        threading.Thread(target=self._renew_for_ever, name="lease", daemon=True).start()

    @contextmanager
    def renewing(self, claim: ledger.Claim) -> Iterator[None]:
        self.claims += (claim,)
        try:
            yield
        finally:
            self.claims = self.claims[:-1]

    def give_back(self, claim: ledger.Claim) -> None:
        """Return the claim to the queue, as soon as the database can be written again."""
        self._to_give_back.append(claim)

    def settle(self) -> None:
        """Write to the ledger the claims that were given back."""
        with self._settling:
            while self._to_give_back:
                with self._database.write() as connection:
                    ledger.give_back(connection, self._to_give_back[0])
                del self._to_give_back[0]

    def _renew_for_ever(self) -> None:
        while True:
            try:
                self.settle()
                with self._database.write() as connection:
                    note_alive(connection, self._holder, self._lease_seconds)
                    for claim in self.claims:
                        ledger.renew(connection, claim, self._lease_seconds)
            except SQLAlchemyError as error:
                log.log(logging.WARNING if self.claims else logging.DEBUG, "Could not renew a lease: %s", error)
            time.sleep(self._lease_seconds / 3)
