"""Keeps a claim alive while its task runs, and gives it back if the database fails it."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import SQLAlchemyError

from pairgp.store import ledger
from pairgp.store.database import Database

log = logging.getLogger(__name__)


class Renewer:
    """One thread serves task after task, because starting a thread costs as much as claiming a task."""

    def __init__(self, database: Database, lease_seconds: float) -> None:
        self._database = database
        self._lease_seconds = lease_seconds
        self._claim: ledger.Claim | None = None
        self._owed: list[ledger.Claim] = []
        self._settling = threading.Lock()
        threading.Thread(target=self._renew_for_ever, name="lease", daemon=True).start()

    @contextmanager
    def renewing(self, claim: ledger.Claim) -> Iterator[None]:
        self._claim = claim
        try:
            yield
        finally:
            self._claim = None

    def give_back(self, claim: ledger.Claim) -> None:
        """Takes effect as soon as the database can be written again."""
        self._owed.append(claim)

    def settle(self) -> None:
        with self._settling:
            while self._owed:
                with self._database.write() as connection:
                    ledger.give_back(connection, self._owed[0])
                del self._owed[0]

    def _renew_for_ever(self) -> None:
        while True:
            time.sleep(self._lease_seconds / 3)
            try:
                self.settle()
                if claim := self._claim:
                    with self._database.write() as connection:
                        ledger.renew(connection, claim, self._lease_seconds)
            except SQLAlchemyError as error:
                log.warning("Could not renew or give back a lease: %s", error)
