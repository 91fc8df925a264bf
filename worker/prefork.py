"""Mends a race in Celery's pool of processes, which ends the whole worker.

A killed child's pipes close before it can be reaped, so it may stay in the pool for some seconds with its watched
descriptor set to None. If the broker reconnects meanwhile, Celery watches every child again and fails on that one.
"""

import logging
from typing import Any

from celery.concurrency.asynpool import AsynPool

log = logging.getLogger(__name__)


def survive_dying_children() -> None:
    if (untrack := getattr(AsynPool, "_untrack_child_process", None)) is None:
        log.warning("This Celery is newer than pairgp knows. Have the worker restarted if it ever exits.")
        return

    def forget_descriptor(pool: AsynPool, child: Any, *others: Any, **named: Any) -> None:
        untrack(pool, child, *others, **named)
        vars(child).pop("_sentinel_poll", None)  # Celery then makes a new one.

    AsynPool._untrack_child_process = forget_descriptor
