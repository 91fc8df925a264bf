"""Workers and APIs that are killed, frozen and stopped in mid-fit."""

import signal

import psutil
import pytest

from tests.faults.deployment import X
from tests.support.servers import frozen, is_gone
from tests.support.service import wait_until, waves


def test_killed_worker_children_are_replaced(either):
    with either.mid_fit():
        for pid in either.held_workers():
            psutil.Process(pid).kill()


def test_a_killed_api_leaves_no_orphans_and_loses_nothing(either):
    with either.mid_fit():
        children = either.service.children()
        either.service.stop(signal.SIGKILL)
        wait_until(lambda: all(map(is_gone, children)))
        either.open_gate()
        either.service.start()


def test_a_pair_that_kills_every_worker_is_given_up(either):
    target, source = waves(1)
    failed = either.metric("pairgp_pairs_failed_total")
    poisoned = [target, source | {"name": "poison"}]
    fit = either.api.fit(poisoned)
    [message] = [warning["message"] for warning in fit["warnings"] if warning["code"] == "pair_failed"]
    assert "'poison'" in message
    assert "died" in message
    assert either.metric("pairgp_pairs_failed_total") == failed + 1
    # The source still has a say in the kernel and the inputs' scale, but none in the forecast.
    experts = either.api.predict(fit, X, explain=True)["experts"]
    assert {one["name"] for one in experts} == {"new", "(structure)"}
    # On the target's own inputs, and with a named kernel, it has no say at all.
    poisoned[1]["x"], model = target["x"], {"kernel": "gaussian"}
    means = (either.api.predict(either.api.fit(one, model=model), X)["mean"] for one in (poisoned, [target]))
    assert next(means) == pytest.approx(next(means))


def test_cancel_and_delete_stop_jobs_that_workers_hold(either):
    api = either.api
    with either.logging_no_errors():
        with either.held_jobs() as (fit, backtest, refit):
            cancelled = api.call("POST", f"{fit}/cancel")
            api.call("DELETE", backtest, 204)
            api.call("DELETE", refit, 204)
        either.check_undisturbed(list(either.start_jobs()))
    assert cancelled["status"] == "cancelled"
    assert api.read(fit) == cancelled
    assert [api.get(path).status_code for path in (backtest, refit)] == [404, 404]
    assert either.metric("pairgp_unfinished_fits") == 0


@pytest.mark.xdist_group("one_machine")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_the_service_stops_cleanly_and_carries_on_at_the_next_start(one_machine, number):
    service = one_machine.service
    with one_machine.logging_no_errors(), one_machine.mid_fit():
        children = service.children()
        status = service.stop(number)
        orphans = [child for child in children if not is_gone(child)]
        one_machine.open_gate()
        service.start()
    assert (status, len(children), orphans) == (0, 2, [])


@pytest.mark.xdist_group("many_machines")
def test_a_killed_celery_worker_leaves_no_orphans_and_loses_nothing(many_machines):
    with many_machines.mid_fit():
        children = many_machines.worker.children()
        many_machines.worker.stop(signal.SIGKILL)
        wait_until(lambda: all(map(is_gone, children)))
        many_machines.worker.start()


@pytest.mark.xdist_group("many_machines")
def test_a_celery_worker_stops_cleanly(many_machines):
    with many_machines.logging_no_errors(), many_machines.mid_fit():
        children = many_machines.worker.children()
        many_machines.worker.process.terminate()
        many_machines.open_gate()
        status = many_machines.worker.process.wait(120)
        orphans = [child for child in children if not is_gone(child)]
        many_machines.worker.start()
    assert (status, orphans) == (0, [])


@pytest.mark.xdist_group("many_machines")
def test_a_worker_that_wakes_after_its_leases_ran_out_stores_nothing_twice(many_machines):
    with many_machines.mid_fit(), frozen(many_machines.worker.process.pid):
        wait_until(lambda: many_machines.metric("pairgp_queue_depth") >= 1)
