"""Looks after the standing models and deletes what has expired, in every API."""

import logging
import threading
import time
from collections.abc import Callable

from sqlalchemy.exc import SQLAlchemyError

from app.fits.retention import delete_expired
from app.models.service import advance_check, tend
from app.services import Services
from pairgp.errors import PairgpError
from pairgp.store.models import models_to_tend
from pairgp.store.watches import models_to_check

log = logging.getLogger(__name__)
INTERVAL_SECONDS, SHORTEST_SECONDS = 1.0, 0.1


class Keeper(threading.Thread):
    def __init__(self, services: Services) -> None:
        super().__init__(name="keeper", daemon=True)
        self._services, self._stopping, self._expiry_due = services, threading.Event(), 0.0

    def run(self) -> None:
        while not self._stopping.wait(SHORTEST_SECONDS):
            self._services.keeper_bell.wait(INTERVAL_SECONDS - SHORTEST_SECONDS)
            self._services.keeper_bell.clear()
            self.make_round()

    def make_round(self) -> None:
        """Deletes what has expired, and starts the checks and refits that are due."""
        try:
            if time.monotonic() > self._expiry_due:
                self._expiry_due = time.monotonic() + self._services.settings.lease_seconds
                delete_expired(self._services)
            with self._services.database.read() as connection:
                checks, refits = models_to_check(connection), models_to_tend(connection)
        except SQLAlchemyError:  # The sweeper reports an outage.
            return
        for work, names in ((advance_check, checks), (tend, refits)):
            for name in names:
                self._care(work, name)

    def stop(self) -> None:
        self._stopping.set()
        self._services.keeper_bell.set()
        self.join(timeout=1)

    def _care(self, work: Callable[[Services, str], object], name: str) -> None:
        try:
            work(self._services, name)
        except (SQLAlchemyError, PairgpError) as error:
            log.info("The model %r must wait: %s", name, error)
        except Exception:  # One model must not stop the care of the others.
            log.exception("The model %r could not be looked after", name)
