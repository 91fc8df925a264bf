"""The scaled-out runtime's worker."""

import gc
import logging
import signal
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property

from celery import current_app, shared_task
from celery.signals import setup_logging, worker_process_init
from sqlalchemy.exc import SQLAlchemyError

from pairgp.model.warm import warm_up
from pairgp.settings import Settings
from pairgp.store.database import Database
from pairgp.store.postgres import free_connections
from worker.broker import DRAIN_TASK, Broker
from worker.logs import configure_logging
from worker.prefork import survive_dying_children
from worker.runner import Runner

log = logging.getLogger(__name__)

_DRAIN_SECONDS = 3
"""A worker returns to Celery this often, which is when it can be stopped."""
_ASSUMED_CORES = 4
"""The fewest cores that a small stage is shared among. No worker knows how many there really are."""
_START_SECONDS = 120
"""The time that a process gets to start. A spawned one imports everything anew."""
_CONNECTIONS_PER_PROCESS = 2
"""The connections of each process: one for its work, and one to renew its lease."""


@dataclass
class _WorkerConfig:
    """What each process needs.

    It travels in Celery's configuration, which reaches forked and spawned processes alike.
    """

    settings: Settings
    broker_url: str
    concurrency: int

    @cached_property
    def runner(self) -> Runner:  # Made in each process, because connections cannot be shared.
        cores = max(self.concurrency, _ASSUMED_CORES)
        ring = Broker(self.broker_url).ring
        return Runner(Database(self.settings.database), self.settings.lease_seconds, cores, ring=ring)


def _drain() -> None:
    """Run tasks for a while. If the time runs out, send messages so that the work goes on."""
    config: _WorkerConfig = current_app.conf.pairgp_work
    if not config.runner.drain(_DRAIN_SECONDS):
        config.runner.ring(config.concurrency)


def _start_process(**_: object) -> None:
    config: _WorkerConfig = current_app.conf.pairgp_work
    configure_logging(config.settings)
    config.runner.announce()


# These are registered on import, which is all that a spawned process runs of this module.
shared_task(_drain, name=DRAIN_TASK)
worker_process_init.connect(_start_process)
setup_logging.connect(lambda **_: None, weak=False)  # Celery then leaves the logs alone.


def run_worker(settings: Settings, broker_url: str, concurrency: int) -> None:
    configure_logging(settings)
    celery = Broker(broker_url).celery
    celery.conf.update(
        pairgp_work=_WorkerConfig(settings, broker_url, concurrency),
        include=[__name__],
        worker_proc_alive_timeout=_START_SECONDS,
    )
    celery.set_current()
    celery.set_default()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Until Celery takes over: the compiler swallows interrupts.
    check_connections(settings, concurrency)
    warm_up(log.info)  # Before the fork, so that every child shares the compiled code.
    survive_dying_children()
    gc.freeze()  # Or full collections walk every imported object, and copy the shared pages as they go.
    celery.worker_main(["--quiet", "worker", f"--concurrency={concurrency}", "--without-mingle", "--without-gossip"])


def check_connections(settings: Settings, concurrency: int) -> None:
    """Warn if PostgreSQL has too few connections left.

    It is not an error: other workers may be about to leave, and the database may come up later.
    """
    with closing(Database(settings.database)) as database, suppress(SQLAlchemyError):
        if database.is_sqlite:
            return
        with database.read() as connection:
            free = free_connections(connection)
        if free is not None and free < (needed := _CONNECTIONS_PER_PROCESS * concurrency):
            log.warning(
                "%d processes need up to %d connections, and PostgreSQL has %d left, so work and requests may be "
                "turned away. Lower --concurrency or PAIRGP_WORKERS, raise max_connections, or use PgBouncer.",
                *(concurrency, needed, free),
            )
