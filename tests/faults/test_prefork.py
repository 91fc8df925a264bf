"""A deployment meets these races by chance. Here their steps are taken in order, on a real pool of Celery's."""

import os
import signal
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from celery.concurrency.asynpool import AsynPool
from kombu.asynchronous import Hub

from worker.prefork import survive_dying_children


@pytest.fixture
def hub():
    with closing(Hub()) as hub:
        yield hub


@pytest.fixture
def spare():
    """Closing it shifts the numbers that new pipes get."""
    with Path(os.devnull).open() as file:
        yield file


@pytest.fixture
def pool(hub, spare):
    survive_dying_children()
    pool = AsynPool(2, threads=False)
    try:
        pool.register_with_event_loop(hub)
        yield pool
    finally:
        pool._terminate.cancel()
        for child in pool._pool:
            kill(child)


def kill(child):
    if child.is_alive():
        os.kill(child.pid, signal.SIGKILL)
    child.join()


def reconnect(pool, hub):
    """Returns the descriptors that are watched then."""
    hub.reset()
    pool.register_with_event_loop(hub)
    return set(hub.readers)


def descriptors_of(pool):
    return {one for child in pool._pool for one in (child._sentinel_poll, child.outqR_fd)}


def test_the_broker_may_reconnect_before_a_dead_child_is_reaped(pool, hub):
    pool._untrack_child_process(pool._pool[0], hub)
    assert reconnect(pool, hub) == descriptors_of(pool)


def test_the_pipes_of_a_child_that_died_with_a_task_are_not_read_again(pool, hub, spare):
    kill(child := pool._pool[0])
    spare.close()
    pool.on_partial_read(SimpleNamespace(_accepted=True), child)
    pool.maintain_pool()
    assert child not in pool._pool
    assert reconnect(pool, hub) == descriptors_of(pool)
    assert set(pool._fileno_to_outq.values()) == set(pool._pool)


def test_a_celery_without_that_method_is_left_as_it_is(monkeypatch, caplog):
    monkeypatch.delattr(AsynPool, "register_with_event_loop")
    survive_dying_children()
    assert not hasattr(AsynPool, "register_with_event_loop")
    assert "newer than pairgp knows" in caplog.text


def test_a_celery_with_other_insides_still_registers(monkeypatch, caplog):
    registered = []
    monkeypatch.setattr(AsynPool, "register_with_event_loop", lambda _, hub: registered.append(hub))
    survive_dying_children()
    AsynPool.__new__(AsynPool).register_with_event_loop("hub")
    assert registered == ["hub"]
    assert "newer than pairgp knows" in caplog.text
