"""What all routes share: errors, limits and the docs."""

import re

import jsonschema
import pytest

from pairgp.settings import MEGABYTE
from tests.support.service import problem

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    ("method", "path", "status", "code"),
    [
        ("GET", "/v2/nothing", 404, "route_not_found"),
        ("PUT", "/v1/datasets", 405, "method_not_allowed"),
        ("GET", "/v1/datasets/%00", 404, "dataset_not_found"),
        ("DELETE", "/v1/datasets/%00", 404, "dataset_not_found"),
        ("GET", "/v1/fits?dataset_id=%00", 404, "dataset_not_found"),
        ("GET", f"/v1/fits/{'0' * 32}?wait=60", 404, "fit_not_found"),
        ("POST", "/v1/fits/%00/cancel", 404, "fit_not_found"),
        ("DELETE", "/v1/fits/%00", 404, "fit_not_found"),
        ("GET", "/v1/fits/%00/graph", 404, "fit_not_found"),
        ("GET", "/v1/fits?cursor=%00", 422, "bad_cursor"),
        ("GET", "/v1/fits?limit=0", 422, "invalid_input"),
        ("GET", "/v1/fits/a?wait=nan", 422, "invalid_input"),
    ],
)
def test_every_failure_is_a_problem(either_api, method, path, status, code):
    assert problem(either_api.request(method, path), status)["code"] == code


@pytest.mark.parametrize("path", ["/v1/datasets", "/v1/fits", "/v1/fits/a/predictions"])
def test_a_body_that_is_not_json_is_unparsable(api, path):
    for content in (b"{", b"\xff\xfe\xfd"):
        assert problem(api.post(path, content=content, headers=JSON), 400)["code"] == "unparsable"
    assert "Content-Type" in problem(api.post(path, content=b'{"a": "b"}'), 400)["detail"]


@pytest.mark.parametrize("path", ["/v1/datasets", "/v1/fits", "/v1/fits/a/predictions"])
@pytest.mark.parametrize("body", [b"{", b'{"x": [1, 2.5], "level": 1e999}', b'{"outputs": [{"name": "a", "x": [7]}]}'])
def test_a_large_body_is_read_like_a_small_one(api, path, body):
    small, large = (api.post(path, content=b"".ljust(size) + body, headers=JSON) for size in (0, 17 * MEGABYTE))
    assert problem(large, small.status_code)["code"] == small.json()["code"]
    assert small.status_code == 400 or large.json() == small.json()


@pytest.mark.parametrize("path", ["/v1/datasets", "/v1/fits"])
@pytest.mark.parametrize("send", [b"".join, iter], ids=["declared", "chunked"])
def test_an_oversized_body_is_refused(api, path, send):
    reply = api.post(path, content=send([b" " * MEGABYTE] * 65), headers=JSON)
    assert "PAIRGP_MAX_BODY_BYTES" in problem(reply, 413)["detail"]


def test_the_docs_page_loads_only_from_this_service(embedded):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', embedded.api.get("/docs").text)
    assert len(addresses) >= 2
    for address in addresses:
        assert address.startswith("swagger/")
        assert embedded.api.get(address).is_success


def test_the_documented_examples_work_and_replies_match_their_schemas(api):
    document = api.read("/openapi.json")
    examples = {name: schema.get("examples", [None])[0] for name, schema in document["components"]["schemas"].items()}
    ids = {}

    def call(method, route, status=200, body=None, query=None):
        reply = api.request(method, route.format(**ids), json=body, params=query)
        assert reply.status_code == status, reply.text
        described = document["paths"][route][method]["responses"][str(status)]["content"][reply.headers["content-type"]]
        jsonschema.validate(reply.json(), {**described["schema"], "components": document["components"]})
        return reply.json()

    ids["dataset_id"] = call("post", "/v1/datasets", 201, examples["NewDataset"])["id"]
    ids["fit_id"] = call("post", "/v1/fits", 202, examples["NewFit"] | ids)["id"]
    assert api.ended(ids["fit_id"])["status"] == "succeeded"
    call("post", "/v1/fits/{fit_id}/predictions", body=examples["PredictionRequest"] | {"explain": True})
    call("post", "/v1/fits/{fit_id}/predictions", 422, {})
    call("post", "/v1/fits/{fit_id}/crossings", body=examples["CrossingRequest"])
    call("post", "/v1/forecasts", body=examples["NewForecast"])
    ids["backtest_id"] = call(
        "post", "/v1/backtests", 202, examples["NewBacktest"] | {"dataset_id": ids["dataset_id"]}
    )["id"]
    assert api.read(f"/v1/backtests/{ids['backtest_id']}", wait=60)["result"]
    call("post", "/v1/fits/{fit_id}/totals", body=examples["TotalRequest"])
    ids["name"], ids["question"] = "documented", "graph"
    call("put", "/v1/models/{name}", body=examples["NewModel"] | {"dataset_id": ids["dataset_id"]})
    assert api.read("/v1/models/documented", wait=60)["fit_id"]
    ids["rule"] = "faults"
    call("put", "/v1/models/{name}/alerts/{rule}", body={"kind": "episode"})
    target, ahead = {"target": "new"}, {"horizon": 2}
    queries = {"predictions": target, "anomalies": target, "forecasts": ahead, "crossings": ahead | {"threshold": 1}}
    queries["importance"], about_lives = target, ("/remaining-life", "/life-accuracy")
    for route, methods in document["paths"].items():
        if route.endswith(about_lives):
            call("get", route, 422)  # The example has no event. Their other replies are fuzzed.
        elif "get" in methods and not route.endswith(("/metrics", "/report")):  # Those are no JSON.
            call("get", route, query=queries.get(route.rpartition("/")[2]))
