"""The background thread that checks and refits standing models, and deletes what has expired, in every API."""

import logging
import threading
import time
from collections.abc import Callable

from sqlalchemy.exc import SQLAlchemyError

from app.fits.retention import delete_expired
from app.models.service import advance_check, refit_if_due
from app.services import Services
from pairgp.errors import PairgpError
from pairgp.store.models import models_to_tend
from pairgp.store.watches import models_to_check

log = logging.getLogger(__name__)
LONGEST_PAUSE_SECONDS = 1.0  # Between rounds, unless `keeper_bell` is set.
SHORTEST_PAUSE_SECONDS = 0.1  # Between rounds, however often it is set.


class Keeper(threading.Thread):
    """The thread that starts standing models' checks and refits when they are due."""

    def __init__(self, services: Services) -> None:
        super().__init__(name="keeper", daemon=True)
        self._services = services
        self._stopping = threading.Event()
        self._expiry_due = 0.0

    def run(self) -> None:
        while not self._stopping.wait(SHORTEST_PAUSE_SECONDS):
            self._services.keeper_bell.wait(LONGEST_PAUSE_SECONDS - SHORTEST_PAUSE_SECONDS)
            self._services.keeper_bell.clear()
            self.make_round()

    def make_round(self) -> None:
        """Delete what has expired, and start the checks and refits that are due."""
        try:
            if time.monotonic() > self._expiry_due:
                self._expiry_due = time.monotonic() + self._services.settings.lease_seconds
                delete_expired(self._services)
            with self._services.database.read() as connection:
                checks = models_to_check(connection)
                refits = models_to_tend(connection)
        except SQLAlchemyError:  # The sweeper reports an outage.
            return
        for work, names in ((advance_check, checks), (refit_if_due, refits)):
            for name in names:
                self._attempt(work, name)

    def stop(self) -> None:
        self._stopping.set()
        self._services.keeper_bell.set()
        self.join(timeout=1)

    def _attempt(self, work: Callable[[Services, str], object], name: str) -> None:
        try:
            work(self._services, name)
        except (SQLAlchemyError, PairgpError) as error:
            log.info("The model %r must wait: %s", name, error)
        except Exception:  # One model's failure must not hold up the others.
            log.exception("The model %r could not be looked after", name)
