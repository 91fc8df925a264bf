"""The scaled-out runtime's worker."""

import gc
import logging
import signal
from functools import cache

from celery.signals import setup_logging

from pairgp.model.warm import warm_up
from pairgp.settings import Settings
from pairgp.store.database import Database
from worker.broker import DRAIN_TASK, Broker
from worker.logs import configure_logging
from worker.runner import Runner

_DRAIN_SECONDS = 3
"""A worker returns to Celery this often, which is when it can be stopped."""
_ASSUMED_CORES = 4
"""No worker knows the size of the fleet, so small stages are cut for at least this many."""


def run_worker(settings: Settings, broker_url: str, concurrency: int) -> None:
    broker = Broker(broker_url)
    setup_logging.connect(lambda **_: configure_logging(settings), weak=False)  # Celery then leaves the logs alone.

    @cache
    def runner() -> Runner:  # Made after the fork, because connections cannot be shared.
        cores = max(concurrency, _ASSUMED_CORES)
        return Runner(Database(settings.database), settings.lease_seconds, cores, ring=broker.ring)

    def drain() -> None:
        if not runner().drain(_DRAIN_SECONDS):
            broker.ring(concurrency)

    broker.celery.task(drain, name=DRAIN_TASK)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Until Celery takes over: the compiler swallows interrupts.
    warm_up(logging.getLogger(__name__).info)  # Before the fork, so that every child shares the compiled code.
    gc.freeze()  # Or full collections walk every imported object, and copy the shared pages as they go.
    broker.celery.worker_main(
        ["--quiet", "worker", f"--concurrency={concurrency}", "--without-mingle", "--without-gossip"]
    )
