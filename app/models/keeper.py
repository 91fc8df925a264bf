"""Looks after the standing models and deletes what has expired, in every API."""

import logging
import threading
import time

from sqlalchemy.exc import SQLAlchemyError

from app.fits.retention import delete_expired
from app.models.service import tend
from app.services import Services
from pairgp.errors import PairgpError
from pairgp.store.models import models_to_tend

log = logging.getLogger(__name__)
INTERVAL_SECONDS = 1.0


class Keeper(threading.Thread):
    def __init__(self, services: Services) -> None:
        super().__init__(name="keeper", daemon=True)
        self._services, self._stopping = services, threading.Event()

    def run(self) -> None:
        expiry_due = 0.0
        while not self._stopping.wait(INTERVAL_SECONDS):
            try:
                if time.monotonic() > expiry_due:
                    expiry_due = time.monotonic() + self._services.settings.lease_seconds
                    delete_expired(self._services)
                with self._services.database.read() as connection:
                    names = models_to_tend(connection)
            except SQLAlchemyError:  # The sweeper reports an outage.
                continue
            for name in names:
                self._tend(name)

    def stop(self) -> None:
        self._stopping.set()
        self.join(timeout=1)

    def _tend(self, name: str) -> None:
        try:
            tend(self._services, name)
        except (SQLAlchemyError, PairgpError) as error:
            log.info("The model %r must wait: %s", name, error)
        except Exception:  # One model must not stop the care of the others.
            log.exception("The model %r could not be looked after", name)
