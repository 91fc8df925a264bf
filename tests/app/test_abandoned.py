"""Work and data that nobody waits for."""

import asyncio
import json
import threading
import time
from contextlib import closing

import pytest
from sqlalchemy import update

import pairgp
from app.api import create_app
from app.fits.retention import delete_expired
from app.forecasts.service import start_forecast
from app.http import attention
from app.predictions import forecasters
from app.predictions import service as predictions
from app.services import Services
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.stages import fitting
from pairgp.settings import Settings
from pairgp.spreadsheets import csv_text
from pairgp.store import datasets, fits, ledger, schema
from tests.store.releases.local import open_locally
from tests.support.service import PATIENCE_SECONDS, waves
from worker import runner


@pytest.fixture
def local(tmp_path):
    """A finished fit, and an API with no workers but the test's own."""
    with open_locally(f"sqlite:///{tmp_path}/pairgp.sqlite") as (ask, worker):
        fit = ask("/v1/fits", {"dataset_id": ask("/v1/datasets", {"outputs": waves()})["id"]})
        worker.drain()
        services = Services(Settings(data_dir=tmp_path, database_url=None, broker_url=None, keep_fits_days=1e-9))
        with closing(services.database):
            yield ask, worker, fit, services


async def post(services, path, body, leave=None):
    """The reply's status. The client goes when `leave` is set."""
    messages, sent = [{"type": "http.request", "body": json.dumps(body).encode()}], []

    async def receive():
        if not messages:
            await (leave or asyncio.Event()).wait()
        return messages.pop() if messages else {"type": "http.disconnect"}

    async def send(message):
        sent.append(message)

    headers = [(b"host", b"localhost"), (b"content-type", b"application/json")]
    scope = {"type": "http", "method": "POST", "path": path, "query_string": b"", "headers": headers}
    await asyncio.wait_for(create_app(services)(scope | {"scheme": "http"}, receive, send), PATIENCE_SECONDS)
    return sent[0]["status"]


def endless(started):
    def work(*_):
        started.set()
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            checkpoint()
        pytest.fail("The work was not stopped.")

    return work


@pytest.mark.parametrize(("cause", "status"), [("disconnect", 503), ("shutdown", 503), ("time", 422)])
def test_a_question_stops(local, monkeypatch, cause, status):
    _, _, fit, services = local
    monkeypatch.setattr(predictions, "predict", endless(started := threading.Event()))
    monkeypatch.setattr(attention, "_GRACE_SECONDS", 0)
    services.attention = attention.Attention(0.3 if cause == "time" else 1e9)

    async def scenario():
        path, leave = f"/v1/fits/{fit['id']}/predictions", asyncio.Event()
        asked = asyncio.create_task(post(services, path, {"target": "new", "x": [1]}, leave))
        if cause != "time":
            await asyncio.to_thread(started.wait, PATIENCE_SECONDS)
            (leave.set if cause == "disconnect" else services.attention.close)()
        return await asked

    assert asyncio.run(scenario()) == status


def test_questions_that_prove_slow_make_way(local, monkeypatch):
    (_, _, fit, services), predict, slow = local, predictions.predict, endless(threading.Event())
    monkeypatch.setattr(predictions, "predict", lambda *given: (slow if given[1].x == [2] else predict)(*given))
    monkeypatch.setattr(forecasters, "LIGHT_SECONDS", 0.05)
    services.heavy_threads.total_tokens = 9

    async def scenario():
        path, leave = f"/v1/fits/{fit['id']}/predictions", asyncio.Event()
        await post(services, path, {"target": "new", "x": [1]})
        held = [asyncio.create_task(post(services, path, {"target": "new", "x": [2]}, leave)) for _ in range(4)]
        while services.heavy_threads.borrowed_tokens < 4:
            await asyncio.sleep(0.01)
        light = services.light_threads.borrowed_tokens
        leave.set()
        return light, await asyncio.gather(*held)

    assert asyncio.run(asyncio.wait_for(scenario(), PATIENCE_SECONDS)) == (0, [503] * 4)


def test_the_model_s_own_loops_stop_when_a_fit_is_cancelled(local, monkeypatch):
    (ask, worker, fit, _), fit_output, finished = local, fitting.fit_output, []
    job = ask("/v1/fits", {"dataset_id": fit["dataset_id"]})

    def cancelled_meanwhile(*given):
        ask(f"/v1/fits/{job['id']}/cancel", {})
        finished.append(fit_output(*given))

    monkeypatch.setattr(runner, "CLAIM_CHECK_SECONDS", 0)
    monkeypatch.setattr(fitting, "fit_output", cancelled_meanwhile)
    worker.drain()
    assert (ask(f"/v1/fits/{job['id']}")["status"], finished) == ("cancelled", [])


def test_one_target_s_backtest_takes_short_tasks_and_its_fits_run_side_by_side(local):
    ask, worker, fit, services = local
    job = ask("/v1/backtests", {"dataset_id": fit["dataset_id"], "target": "new", "windows": 2})
    with services.database.read() as connection:
        assert ledger.count_queued(connection) == 4
    progress = [ask(f"/v1/backtests/{job['id']}")["progress"]["done"] for _ in iter(worker.run_next, None)]
    assert progress.count(0) > 8
    assert progress == sorted(progress)
    job = ask(f"/v1/backtests/{job['id']}")
    assert job["progress"] == {"done": 4, "total": 4}
    local_result = pairgp.fit([pairgp.Series.of(**one) for one in waves()]).backtest("new", windows=2)
    assert job["result"] == local_result.model_dump(mode="json")


def test_what_no_caller_learned_of_goes(local):
    _, _, fit, services = local
    body = {"outputs": waves(), "target": "new", "x": [1]}

    async def impatient():
        (leave := asyncio.Event()).set()
        return await post(services, "/v1/forecasts", body, leave), await post(
            services, "/v1/forecasts", body | {"wait": 0}
        )

    assert asyncio.run(impatient()) == (503, 202)
    orphan = start_forecast(services, json.dumps(body).encode(), "application/json")[1]
    with services.database.write() as connection:
        connection.execute(update(schema.datasets).values(expires_at=schema.datasets.c.expires_at - 3600))
    delete_expired(services)
    with services.database.read() as connection:
        left = [one.id for one in datasets.list_datasets(connection, 9, None)]
        assert (len(left), fit["dataset_id"] in left, orphan.dataset_id in left) == (2, True, False)
        assert [one.status for one in fits.list_fits(connection, 9, None, None, "fit")] == ["queued"]


def test_retention_spares_a_standing_model_s_fit(local):
    _, _, fit, services = local
    with services.database.write() as connection:
        model = {"name": "m", "dataset_id": fit["dataset_id"], "request": {}, "seen_version": 1, "kept": [fit["id"]]}
        connection.execute(schema.models.insert(), model)
    delete_expired(services)
    with services.database.read() as connection:
        assert fits.read_fit(connection, fit["id"]).status == "succeeded"


def test_huge_whole_numbers_are_no_server_error(api):
    dataset, huge = api.post("/v1/datasets", json={"outputs": waves()}).json()["id"], 10**400
    fit = api.post("/v1/fits", json={"dataset_id": dataset}).headers["Location"]
    api.get(f"{fit}?wait=60")
    replies = [
        *(
            api.post(f"{fit}/predictions", json={"target": "new", "horizon": 2, "samples": 2, name: huge})
            for name in ("samples", "horizon", "seed")
        ),
        *(
            api.get(f"{fit}/{path}={huge}")
            for path in ("forecasts?horizon", "predictions?target=new&points", "predictions?target=new&horizon")
        ),
        *(
            api.post("/v1/backtests", json={"dataset_id": dataset, "target": "new", "holdout": "ahead", name: huge})
            for name in ("windows", "horizon")
        ),
        *(
            api.post("/v1/fits", json={"dataset_id": dataset, "model": {name: huge}})
            for name in ("max_sources", "seed")
        ),
        api.post(f"{fit}/totals", json={"target": "new", "horizon": huge}),
        api.post(f"/v1/datasets?header_row={huge}", content=b"x,a\n0,1\n"),
    ]
    assert [(at, one.status_code) for at, one in enumerate(replies) if one.status_code not in (200, 202, 422)] == []


def test_probes_may_use_head(api):
    assert [api.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]


def test_no_part_of_a_name_is_a_formula():
    assert csv_text(["a;=1+1", "b\t@x", "-c", "d-e; f"], []) == "a;'=1+1,b\t'@x,'-c,d-e; f\r\n"
