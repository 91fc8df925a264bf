"""Keeps a claim alive while its task runs."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import SQLAlchemyError

from pairgp.store import ledger
from pairgp.store.database import Database

log = logging.getLogger(__name__)


@contextmanager
def renewing(database: Database, claim: ledger.Claim, lease_seconds: float) -> Iterator[None]:
    done = threading.Event()

    def renew() -> None:
        while not done.wait(lease_seconds / 3):
            try:
                with database.write() as connection:
                    if not ledger.renew(connection, claim, lease_seconds):
                        return
            except SQLAlchemyError as error:
                log.warning("Could not renew a lease for fit %s: %s", claim.fit_id, error)

    threading.Thread(target=renew, name="lease", daemon=True).start()
    try:
        yield
    finally:
        done.set()
