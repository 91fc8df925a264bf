"""A broker that loses messages, repeats them, freezes or is away."""

import psutil
import pytest
from redis import Redis

from tests.support.servers import frozen
from tests.support.service import problem
from worker.broker import DRAIN_TASK, Broker

pytestmark = pytest.mark.xdist_group("fleet")


def test_the_broker_is_wiped_while_the_workers_die(fleet):
    with fleet.mid_fit(), Redis.from_url(fleet.broker.url) as redis:
        for pid in fleet.held_workers():
            psutil.Process(pid).kill()
        redis.flushall()


def test_a_message_is_delivered_many_times(fleet):
    with fleet.mid_fit(), Broker(fleet.broker.url).celery as celery:
        for _ in range(10):
            celery.send_task(DRAIN_TASK, task_id="the-same-message")


def test_the_broker_freezes(fleet):
    with fleet.mid_fit(), frozen(fleet.broker.pid):
        fleet.open_gate()
        assert problem(fleet.api.get("/readyz"), 503)["code"] == "broker_unavailable"
        fleet.check_predicts()


def test_jobs_accepted_while_the_broker_is_down_run_when_it_is_back(fleet):
    fleet.broker.stop()
    try:
        assert problem(fleet.api.get("/readyz"), 503)["code"] == "broker_unavailable"
        fleet.check_predicts()
        paths = list(fleet.start_jobs())
    finally:
        fleet.broker.start()
    fleet.check_undisturbed(paths)
