"""Keeps a claim alive while its task runs."""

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
        threading.Thread(target=self._renew_for_ever, name="lease", daemon=True).start()

    @contextmanager
    def renewing(self, claim: ledger.Claim) -> Iterator[None]:
        self._claim = claim
        try:
            yield
        finally:
            self._claim = None

    def _renew_for_ever(self) -> None:
        while True:
            time.sleep(self._lease_seconds / 3)
            if claim := self._claim:
                try:
                    with self._database.write() as connection:
                        ledger.renew(connection, claim, self._lease_seconds)
                except SQLAlchemyError as error:
                    log.warning("Could not renew a lease for fit %s: %s", claim.fit_id, error)
