from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.support.service import output, problem, waves


def new_key():
    return {"Idempotency-Key": str(uuid4())}


def test_racing_retries_take_effect_once(either_api):
    api = either_api

    def race(path, body):
        key = new_key()
        with ThreadPoolExecutor(6) as threads:
            replies = list(threads.map(lambda _: api.post(path, json=body, headers=key), range(6)))
        assert len({(reply.status_code, reply.content, reply.headers.get("Location")) for reply in replies}) == 1
        assert sum("Idempotent-Replayed" in reply.headers for reply in replies) == 5
        return replies[0].json()["id"]

    dataset = race("/v1/datasets", {"outputs": waves(1)})
    race(f"/v1/datasets/{dataset}/observations", {"outputs": [output("new", [6], [0])]})
    assert api.read(f"/v1/datasets/{dataset}")["version"] == 2
    for path, fields in [("/v1/fits", {}), ("/v1/backtests", {"target": "new"})]:
        job = race(path, {"dataset_id": dataset, **fields})
        assert [one["id"] for one in api.read(path, dataset_id=dataset)["items"]] == [job]


def test_a_key_belongs_to_one_request_and_a_refusal_does_not_spend_it(api):
    key, dataset = new_key(), api.upload(waves(1))
    problem(api.post("/v1/fits", json={"dataset_id": dataset, "targets": ["nwe"]}, headers=key), 422)
    api.call("POST", "/v1/fits", 202, json={"dataset_id": dataset}, headers=key)
    reply = api.post("/v1/fits", json={"dataset_id": dataset, "targets": ["new"]}, headers=key)
    assert problem(reply, 422)["code"] == "idempotency_key_reused"


@pytest.mark.parametrize(
    ("path", "request_"),
    [
        ("/v1/datasets", {"files": {"file": ("a.csv", b"x,a\n1,2\n2,3\n")}}),
        ("/v1/forecasts?wait=0", {"json": {"outputs": waves(20), "target": "new", "x": [6]}}),
    ],
)
def test_a_form_and_a_slow_forecast_are_recognised_again(api, path, request_):
    key = new_key()
    first, second = (api.post(path, headers=key, **request_) for _ in range(2))
    assert first.json()["id"] == second.json()["id"]
