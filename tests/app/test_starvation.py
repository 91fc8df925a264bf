"""Slow requests are held open, in greater numbers than there are threads, while others must still be answered."""

import asyncio
import threading

import httpx2
import pytest

from app.api import create_app
from app.http.turns import Turns
from app.predictions import service as predictions
from app.services import Services
from pairgp.settings import Settings
from tests.support.service import PATIENCE_SECONDS, waves

CROWD = 60
"""More than the default pool has threads, and than the database has connections."""


@pytest.fixture
def run(stored_fit, broker):
    """Runs a scenario against the API in this process, where it can be held up. There are no workers."""
    services = Services(Settings(data_dir=stored_fit[1], database_url=None, broker_url=broker.url))

    async def with_client(scenario):
        transport = httpx2.ASGITransport(create_app(services))
        async with httpx2.AsyncClient(transport=transport, base_url="http://localhost") as client:
            await asyncio.wait_for(scenario(client, services), PATIENCE_SECONDS)

    yield lambda scenario: asyncio.run(with_client(scenario))
    services.database.close()


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


async def assert_others_are_served(client, fit):
    replies = [
        *[await client.get(path) for path in ("/healthz", "/readyz", "/metrics", "/v1/datasets", "/v1/fits")],
        await client.post("/v1/datasets", json={"outputs": waves()}),
        await client.post(f"/v1/fits/{fit['id']}/predictions", json={"target": "new", "x": [1]}),
    ]
    assert [reply.text for reply in replies if reply.is_error] == []


def test_waiting_clients_starve_nobody(run, stored_fit):
    async def scenario(client, services):
        path = (await client.post("/v1/fits", json={"dataset_id": stored_fit[0]["dataset_id"]})).headers["Location"]
        waiting = [asyncio.create_task(client.get(f"{path}?wait=60")) for _ in range(CROWD)]
        await until(lambda: len(services.waiters._waiting) == CROWD)
        await assert_others_are_served(client, stored_fit[0])
        assert not any(one.done() for one in waiting)
        await client.post(f"{path}/cancel")
        assert {(await one).json()["status"] for one in waiting} == {"cancelled"}

    run(scenario)


@pytest.mark.parametrize(
    ("question", "factor_bytes"),
    [({"x": [2] * 2000}, 0), ({"x": [2] * 50, "samples": 5000}, 0), ({"x": [2] * 100}, 10**8)],
    ids=["many points", "many samples", "a large model"],
)
def test_heavy_predictions_starve_nobody(run, stored_fit, monkeypatch, question, factor_bytes):
    release, predict = threading.Event(), predictions.predict

    def held_up(settings, asked, forecaster, space):
        forecaster._data_bytes = factor_bytes or forecaster._data_bytes
        if len(asked.x) == 1:
            return predict(settings, asked, forecaster, space)
        release.wait(PATIENCE_SECONDS)
        return {}

    async def scenario(client, services):
        await assert_others_are_served(client, stored_fit[0])
        path, body = f"/v1/fits/{stored_fit[0]['id']}/predictions", {"target": "new", **question}
        heavy = [asyncio.create_task(client.post(path, json=body)) for _ in range(CROWD)]
        try:
            threads = services.heavy_threads
            await until(lambda: threads.borrowed_tokens + threads.statistics().tasks_waiting == CROWD)
            await assert_others_are_served(client, stored_fit[0])
            assert not any(one.done() for one in heavy)
        finally:
            release.set()
        assert {(await one).status_code for one in heavy} == {200}

    monkeypatch.setattr(predictions, "predict", held_up)
    run(scenario)


def test_a_request_that_runs_out_of_memory_gets_a_503(run, stored_fit, monkeypatch):
    async def scenario(client, _):
        reply = await client.post(f"/v1/fits/{stored_fit[0]['id']}/predictions", json={"target": "new", "x": [1]})
        assert (reply.status_code, reply.json()["code"]) == (503, "out_of_memory")

    monkeypatch.setattr(predictions, "predict", lambda *_: bytearray(2**62))
    run(scenario)


def test_large_bodies_take_turns_in_the_order_they_came():
    async def scenario():
        turns = Turns(10)
        end_first = await turns.take(6)
        large, small = asyncio.create_task(turns.take(10)), asyncio.create_task(turns.take(1))
        await asyncio.sleep(0)
        assert [large.done(), small.done()] == [False, False]
        end_first()
        end_first()
        end_large = await large
        await asyncio.sleep(0)
        assert not small.done()
        end_large()
        await small

    asyncio.run(scenario())
