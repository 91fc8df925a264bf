"""Mends a race in Celery's pool of processes, which ends the whole worker.

A killed child's pipes close before it can be reaped, so it may stay in the pool for some seconds with its watched
descriptor set to None. If the broker reconnects meanwhile, Celery watches every child again and fails on that one.
"""

from typing import Any

from celery.concurrency.asynpool import AsynPool


def survive_dying_children() -> None:
    untrack = AsynPool._untrack_child_process

    def forget_descriptor(pool: AsynPool, child: Any, hub: Any) -> None:
        untrack(pool, child, hub)
        vars(child).pop("_sentinel_poll", None)  # Celery then makes a new one.

    AsynPool._untrack_child_process = forget_descriptor
