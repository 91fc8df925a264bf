"""Holds the long-lived objects that routes use, and starts and stops them."""

import threading
from typing import Annotated

from anyio import CapacityLimiter
from fastapi import Depends, Request
from threadpoolctl import threadpool_limits

from app.apart.processes import Processes
from app.fits.waiting import Waiters
from app.health.metrics import Metrics
from app.http.attention import CLIENT_RECEIVE, Attention
from app.http.keyring import Keyring
from app.predictions.cache import SizedCache
from pairgp.model.answers.forecaster import Forecaster
from pairgp.settings import Settings
from pairgp.store.database import Database
from worker.pool import WorkerPool
from worker.runtime import Runtime
from worker.sweeper import Sweeper

_MOST_PROCESSES = 8
"""The most child processes that answer questions. Each holds a copy of the model's code."""


class Services:
    """Everything that one API process shares between requests: the database, the workers, caches and thread limits."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings.database)
        self.keyring = Keyring(self.database, settings)
        self.keyring.refresh()
        self.waiters = Waiters()
        self.keeper_bell = threading.Event()
        """Setting this event makes the keeper look at the standing models at once."""
        self.attention = Attention(settings.answer_seconds)
        self.forecasters = SizedCache[Forecaster](settings.cache_bytes)
        self.metrics = Metrics(self.database)
        # Each kind of slow work has threads of its own. That bounds its memory, and it cannot starve the others.
        self.upload_threads = CapacityLimiter(2)
        self.heavy_threads = CapacityLimiter(2)
        self.light_threads = CapacityLimiter(max(4, settings.workers))
        self.processes = Processes(min(settings.workers, _MOST_PROCESSES))
        self.readers = Processes(2)
        self.runtime = self._runtime()
        self._sweeper = Sweeper(self.database, self.runtime, settings.lease_seconds)

    def start(self) -> None:
        threadpool_limits(1)
        self.runtime.start()
        self._sweeper.start()

    def stop(self) -> None:
        self._sweeper.stop()
        self.runtime.stop()
        self.database.close()

    def forget_fit(self, fit_id: str) -> None:
        """Drop a deleted fit from the cache, and wake the requests that wait for it."""
        self.forecasters.drop(fit_id)
        self.waiters.wake(fit_id)

    def _on_ended(self, job_id: str) -> None:
        self.waiters.wake(job_id)
        self.keeper_bell.set()

    def _runtime(self) -> Runtime:
        if self.settings.broker_url is None:
            return WorkerPool(self.settings, self.database, on_ended=self._on_ended)
        from worker.broker import BrokerRuntime  # Celery is slow to import, and the default needs none of it.

        return BrokerRuntime(self.settings.broker_url)


async def _services(request: Request) -> Services:  # Async, or FastAPI would run it on a thread.
    services: Services = request.app.state.services
    CLIENT_RECEIVE.set(request.receive)
    return services


UseServices = Annotated[Services, Depends(_services)]
