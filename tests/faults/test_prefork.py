"""The soak benchmark meets this race by chance. Here its steps are taken in order, on Celery's own code."""

import os
from contextlib import closing
from types import SimpleNamespace

from celery.concurrency.asynpool import AsynPool
from kombu.asynchronous import Hub

from worker.prefork import survive_dying_children


def test_the_broker_may_reconnect_before_a_dead_child_is_reaped():
    survive_dying_children()
    pool, (sentinel, other_end) = AsynPool.__new__(AsynPool), os.pipe()
    os.close(other_end)
    child = SimpleNamespace(_popen=SimpleNamespace(sentinel=sentinel))
    with os.fdopen(sentinel), closing(Hub()) as hub:
        for _ in range(2):
            pool._track_child_process(child, hub)
            assert len(hub.readers) == 1
            pool._untrack_child_process(child, hub)


def test_a_celery_without_that_method_is_left_as_it_is(monkeypatch, caplog):
    monkeypatch.delattr(AsynPool, "_untrack_child_process")
    survive_dying_children()
    assert not hasattr(AsynPool, "_untrack_child_process")
    assert "newer than pairgp knows" in caplog.text
