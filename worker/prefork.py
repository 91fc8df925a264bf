"""Fixes two races in Celery's pool of processes, between a child's death and the broker's next reconnection.

On reconnecting, Celery watches all its children's descriptors again, including those that a dead child left behind.
"""

import logging
from typing import Any

from celery.concurrency.asynpool import AsynPool

log = logging.getLogger(__name__)


def survive_dying_children() -> None:
    """Patch Celery's pool so that it forgets dead children's descriptors before it watches them again."""
    if (register := getattr(AsynPool, "register_with_event_loop", None)) is None:
        _warn()
        return

    def register_the_living(pool: AsynPool, *arguments: Any, **named: Any) -> None:
        try:
            _forget_closed_descriptors(pool)
        except AttributeError:
            _warn()
        register(pool, *arguments, **named)

    AsynPool.register_with_event_loop = register_the_living


def _forget_closed_descriptors(pool: AsynPool) -> None:
    # A killed child stays in the pool until it is reaped, with None for its sentinel. Watching that ends the worker.
    for child in pool._pool:
        if getattr(child, "_sentinel_poll", 0) is None:
            del child._sentinel_poll  # Celery then makes a new one.
    # A closed pipe's number may now be that of another child's inbox. The worker would read that child's next task
    # itself, and take the child for busy for ever.
    for descriptor, child in list(pool._fileno_to_outq.items()):
        if child.outq._reader.closed:
            del pool._fileno_to_outq[descriptor]


def _warn() -> None:
    log.warning("This Celery is newer than pairgp knows. Have the worker restarted if it ever exits or idles.")
