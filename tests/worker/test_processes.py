"""Real processes, stopped and killed in the middle of a fit."""

import signal

import psutil

from tests.support.service import Service, problem, wait_until, waves

X = [1, 6.5, 9]
LONG_FIT = {"outputs": waves(sources=9, points=50), "targets": None}


def start_long_fit(api):
    fit_id = api.start_fit(**LONG_FIT)
    wait_until(lambda: api.read(f"/v1/fits/{fit_id}")["progress"]["done"])
    return fit_id


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_fits_and_answers_outlive_workers_and_the_service(tmp_path):
    with Service(tmp_path) as service:
        api = service.api
        undisturbed = api.fit(**LONG_FIT)
        answer = api.predict(undisturbed, X)

        fit_id = start_long_fit(api)
        for child in service.children():
            child.kill()
        assert api.predict(api.ended(fit_id), X) == answer

        fit_id = start_long_fit(api)
        children = service.children()
        assert len(children) == 2
        assert service.stop(signal.SIGINT) == 0
        assert all(map(is_gone, children))
        assert "Traceback" not in service.log

        service.start()
        assert api.predict(undisturbed, X) == answer
        assert api.predict(api.ended(fit_id), X) == answer

        children = service.children()
        service.stop(signal.SIGKILL)
        wait_until(lambda: all(map(is_gone, children)))


def test_a_fit_accepted_while_the_broker_is_down_runs_when_it_is_back(scaled_out, broker):
    api = scaled_out.api
    earlier = api.fit(waves())
    broker.stop()
    try:
        assert problem(api.get("/readyz"), 503)["code"] == "broker_unavailable"
        answer = api.predict(earlier, X)
        fit_id = api.start_fit(waves())
    finally:
        broker.start()
    assert api.predict(api.ended(fit_id), X) == answer
    assert api.read("/readyz") == {"status": "ok"}
