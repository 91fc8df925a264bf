"""A database that crashes, freezes or runs out of disk."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from tests.faults.deployment import LEASE_SECONDS, Deployment, X, with_hooks
from tests.support.servers import Postgres, frozen
from tests.support.service import Service, problem, wait_until, waves

MORE_THAN_THE_POOL = 50


def writes(deployment):
    dataset_id, outputs = deployment.parent["dataset_id"], {"outputs": waves()}
    return [
        ("POST", "/v1/datasets", outputs),
        ("POST", f"/v1/datasets/{dataset_id}/observations", outputs),
        ("POST", "/v1/fits", {"dataset_id": dataset_id}),
        ("POST", "/v1/backtests", {"dataset_id": dataset_id, "target": "new"}),
        ("POST", "/v1/forecasts", {**outputs, "target": "new", "x": X}),
        ("DELETE", f"/v1/datasets/{dataset_id}?cascade=true", None),
    ]


def reads(deployment):
    fit = f"/v1/fits/{deployment.parent['id']}"
    return [("GET", "/readyz", None), ("GET", fit, None), ("POST", f"{fit}/predictions", {"target": "new", "x": X})]


def check_unavailable(api, requests):
    with ThreadPoolExecutor(len(requests)) as threads:
        replies = threads.map(lambda request: api.request(*request[:2], json=request[2]), requests)
        assert api.get("/healthz").is_success
        assert {problem(reply, 503)["code"] for reply in replies} == {"database_unavailable"}


@contextmanager
def storing_nothing(api):
    def stored():
        jobs = [job["id"] for route in ("fits", "backtests") for job in api.read(f"/v1/{route}")["items"]]
        return jobs, api.read("/v1/datasets")

    before = stored()
    yield
    wait_until(lambda: api.get("/readyz").is_success)
    assert stored() == before


@contextmanager
def full_disk(service):
    """No process of the service can write a byte to any file, its log included."""
    family = [psutil.Process(service.process.pid), *service.children()]
    usual = family[0].rlimit(psutil.RLIMIT_FSIZE)
    for process in family:
        process.rlimit(psutil.RLIMIT_FSIZE, (0, usual[1]))
    try:
        yield
    finally:
        for process in family:
            process.rlimit(psutil.RLIMIT_FSIZE, usual)


@pytest.mark.xdist_group("many_machines")
def test_postgresql_crashes(many_machines):
    with many_machines.mid_fit(), storing_nothing(many_machines.api):
        many_machines.postgres.stop(signal.SIGQUIT)
        try:
            logged = len(many_machines.worker.log)
            many_machines.open_gate()
            check_unavailable(many_machines.api, writes(many_machines) + reads(many_machines))
            assert many_machines.metric("pairgp_database_up") == 0
            wait_until(lambda: "database is unavailable" in many_machines.worker.log[logged:])
        finally:
            many_machines.postgres.start()


@pytest.mark.xdist_group("many_machines")
def test_postgresql_freezes_under_more_requests_than_there_are_connections(many_machines):
    with many_machines.mid_fit(), storing_nothing(many_machines.api), frozen(many_machines.postgres.pid):
        many_machines.open_gate()
        check_unavailable(
            many_machines.api,
            writes(many_machines) + reads(many_machines) + [("GET", "/v1/fits", None)] * MORE_THAN_THE_POOL,
        )


@pytest.mark.xdist_group("one_machine")
@pytest.mark.skipif(not psutil.LINUX, reason="Only Linux can limit a process that already runs.")
def test_a_full_disk_refuses_writes_and_serves_reads(one_machine):
    api = one_machine.api
    large_file = "x,a\n" + "".join(f"{index},{index % 7}.123456789\n" for index in range(80_000))
    with one_machine.mid_fit(), storing_nothing(api), full_disk(one_machine.service):
        one_machine.open_gate()
        check_unavailable(api, writes(one_machine))
        problem(api.post("/v1/datasets", files={"file": ("large.csv", large_file)}), 503)
        one_machine.check_predicts()
        assert api.read(f"/v1/fits/{one_machine.parent['id']}") == one_machine.parent


@pytest.mark.xdist_group("one_machine")
@pytest.mark.programs
def test_two_apis_with_their_own_workers_migrate_at_once_and_outlive_a_crash_of_postgresql(tmp_path):
    with ExitStack() as stack:
        postgres = stack.enter_context(Postgres())
        settings = {"database_url": postgres.new_database(), "workers": 1, "lease_seconds": LEASE_SECONDS}
        first, second = (with_hooks(Service(tmp_path, **settings)) for _ in "ab")
        second.launch()
        stack.push(second)
        stack.enter_context(first)
        second.await_start()
        deployment = Deployment(first, workers=2)
        with deployment.mid_fit():
            postgres.stop(signal.SIGQUIT)
            deployment.open_gate()
            wait_until(lambda: "so the work waits" in first.log)
            postgres.start()
        assert second.api.read("/v1/fits") == first.api.read("/v1/fits")
