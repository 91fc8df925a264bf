"""A broker that loses messages, repeats them, freezes or is away."""

import psutil
import pytest
from redis import Redis

from tests.support.servers import frozen
from tests.support.service import problem
from worker.broker import DRAIN_TASK, Broker

pytestmark = pytest.mark.xdist_group("many_machines")


def test_the_broker_is_wiped_while_the_workers_die(many_machines):
    with many_machines.mid_fit(), Redis.from_url(many_machines.broker.url) as redis:
        for pid in many_machines.held_workers():
            psutil.Process(pid).kill()
        redis.flushall()


def test_a_message_is_delivered_many_times(many_machines):
    with many_machines.mid_fit(), Broker(many_machines.broker.url).celery as celery:
        for _ in range(10):
            celery.send_task(DRAIN_TASK, task_id="the-same-message")


def test_the_broker_freezes(many_machines):
    with many_machines.mid_fit(), frozen(many_machines.broker.pid):
        many_machines.open_gate()
        assert problem(many_machines.api.get("/readyz"), 503)["code"] == "broker_unavailable"
        many_machines.check_predicts()


def test_jobs_accepted_while_the_broker_is_down_run_when_it_is_back(many_machines):
    many_machines.broker.stop()
    try:
        assert problem(many_machines.api.get("/readyz"), 503)["code"] == "broker_unavailable"
        many_machines.check_predicts()
        paths = list(many_machines.start_jobs())
    finally:
        many_machines.broker.start()
    many_machines.check_undisturbed(paths)
