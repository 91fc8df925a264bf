"""Every documented limit, met and then passed by one, on a service whose limits are small."""

import json
import re
from http.client import HTTPConnection
from pathlib import Path

import pytest

from pairgp.settings import Settings
from tests.support.service import Service, output, problem, wait_until
from tests.support.tables import workbook

LIMITS = {
    "max_body_bytes": 400_000,
    "max_bytes_in_flight": 500_000,
    "max_nesting": 6,
    "max_json_values": 5000,
    "max_outputs": 5,
    "max_points": 60,
    "max_dimensions": 3,
    "max_coordinates": 90,
    "max_pairs": 6,
    "max_queued_fits": 2,
    "max_prediction_points": 40,
    "max_samples": 20,
    "max_sample_points": 10,
    "max_reply_values": 300,
}
JSON = {"Content-Type": "application/json"}
ROWS = re.findall(
    r"^\| `PAIRGP_(MAX_\w+)` \| ([\d,]+).* \| (\d+) \|$",
    (Path(__file__).parents[2] / "docs/operations.md").read_text(),
    re.MULTILINE,
)
STATUS = {name.lower(): int(status) for name, _, status in ROWS}


@pytest.fixture(scope="module")
def service(stored_fit, broker):
    """No worker listens to the broker for this database, so a fit stays queued."""
    with Service(stored_fit[1], broker_url=broker.url, **LIMITS) as service:
        yield service


@pytest.fixture
def api(service):
    return service.api


def refused(api, limit, path, method="POST", **request):
    def stored():
        return [api.read(f"/v1/{kind}", limit=20) for kind in ("datasets", "fits", "backtests")]

    before, reply = stored(), api.request(method, path, **request)
    assert f"PAIRGP_{limit.upper()}" in problem(reply, STATUS[limit])["detail"]
    assert (int(reply.headers.get("Retry-After", 0)) > 0) == (STATUS[limit] == 429)
    assert stored() == before


def outputs(count=1, points=4, dimensions=1):
    x = [[at + axis / 2 for axis in range(dimensions)] for at in range(points)]
    return [output(f"s{index}", x, [at % 7 + 0.5 for at in range(points)]) for index in range(count)]


def as_json(**size):
    return {"json": {"outputs": outputs(**size)}}


def as_long_file(**size):
    axes = [f"x{axis}" for axis in range(size.get("dimensions", 1))]
    rows = [[one["name"], *x, y] for one in outputs(**size) for x, y in zip(one["x"], one["y"], strict=True)]
    text = "\n".join(",".join(map(str, row)) for row in [["series", *axes, "value"], *rows])
    return {"content": text, "params": {"input": axes}}


def test_the_docs_list_every_limit_with_its_default():
    defaults = {name: field.default for name, field in Settings.model_fields.items() if name.startswith("max_")}
    assert {name.lower(): int(default.replace(",", "")) for name, default, _ in ROWS} == defaults
    assert {*LIMITS, "max_read_bytes", "max_read_seconds"} == defaults.keys()


@pytest.mark.parametrize("body", [as_json, as_long_file])
@pytest.mark.parametrize(
    ("limit", "most", "grown"),
    [
        ("max_outputs", {"count": 5}, "count"),
        ("max_points", {"points": 60}, "points"),
        ("max_dimensions", {"dimensions": 3}, "dimensions"),
        ("max_coordinates", {"dimensions": 3, "points": 30}, "points"),
    ],
)
def test_the_size_of_a_dataset(api, body, limit, most, grown):
    api.call("POST", "/v1/datasets", 201, **body(**most))
    over = most | {grown: most[grown] + 1}
    refused(api, limit, "/v1/datasets", **body(**over))
    refused(api, limit, "/v1/forecasts", json={"outputs": outputs(**over), "target": "s0", "x": [1]})


@pytest.mark.parametrize(
    ("limit", "most"),
    [
        ("max_outputs", {"count": 5}),
        ("max_points", {"points": 60}),
        ("max_coordinates", {"dimensions": 3, "points": 30}),
    ],
)
def test_an_append_counts_what_is_stored(api, limit, most):
    more = {**outputs(points=1, dimensions=most.get("dimensions", 1))[0], "name": "more"}
    refused(api, limit, f"/v1/datasets/{api.upload(outputs(**most))}/observations", json={"outputs": [more]})


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("max_outputs", "x,a,b,c,d,e,f\n" + "1,2,3,4,5,6,7\n" * 3),
        ("max_outputs", "name,2001,2002,2003,2004\n" + "".join(f"{name},1,2,3,4\n" for name in "abcdef")),
        ("max_points", "x,a,b\n" + "".join(f"{at},1,2\n" for at in range(31))),
        # Read any further, these would be refused for holding no table, or too many outputs.
        ("max_points", "a\n" * 101_000),
        ("max_points", ("1;" * 999 + "1\n") * 101),
        ("max_points", ("1 " * 999 + "1\n") * 101),
        ("max_body_bytes", workbook(data=[[f"{row:30000}"] for row in range(60)])),
    ],
    ids=["wide", "transposed", "wide points", "rows", "cells", "spaced cells", "unpacked"],
)
def test_a_file_in_any_form(api, limit, content):
    assert f"PAIRGP_{limit.upper()}" in problem(api.post("/v1/datasets", content=content), 422)["detail"]


def test_the_size_of_a_body(api):
    full = json.dumps({"outputs": outputs()}).encode().ljust(LIMITS["max_body_bytes"])
    api.call("POST", "/v1/datasets", 201, content=full, headers=JSON)
    refused(api, "max_body_bytes", "/v1/datasets", content=full + b" ", headers=JSON)


@pytest.mark.parametrize(
    ("limit", "under", "over"),
    [
        ("max_nesting", [[[[[["[[[", '"[']]]]]], [[[[[[[]]]]]]]),
        ("max_json_values", [0] * 4990, [0] * 5010),
        ("max_json_values", ["a"] * 2490, ["a"] * 2510),
        ("max_json_values", [[]] * 1240, [[]] * 1260),
        ("max_outputs", ["12:00:00"] * 1100, {f"k{n}": 0 for n in range(1100)}),
    ],
)
def test_the_shape_of_a_body(api, limit, under, over):
    assert problem(api.post("/v1/datasets", json=under), 422)["code"] == "invalid_input"
    refused(api, limit, "/v1/datasets", json=over)


def test_every_route_that_takes_a_body_bounds_it(api):
    paths = api.read("/openapi.json")["paths"]
    taking = [(method.upper(), path) for path, own in paths.items() for method in own if "requestBody" in own[method]]
    assert {method for method, _ in taking} == {"POST", "PUT", "PATCH"}
    for method, path in taking:
        path, large = re.sub(r"\{\w+\}", "a", path), b" " * (LIMITS["max_body_bytes"] + 1)
        refused(api, "max_body_bytes", path, method, content=large, headers=JSON)
        refused(api, "max_body_bytes", path, method, content=iter([large]), headers=JSON)
        refused(api, "max_nesting", path, method, json={"a": [[[[[[[]]]]]]]})


def test_as_many_outputs_as_are_allowed_may_all_have_keys(embedded):
    about = {"keys": dict.fromkeys("abcdef", "1"), "variable": "v", "role": "value", "attributes": {"size": 1}}
    body = {"outputs": [{"name": str(n), "x": [0], "y": [1], **about} for n in range(10_000)]}
    assert len(embedded.api.call("POST", "/v1/datasets?dry_run=true", json=body)["outputs"]) == 10_000


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_step_too_short_for_totals_is_refused(embedded, horizon):
    days = [f"2024-01-{day:02}" for day in range(1, 20)]
    fit = embedded.api.fit([{"name": "a", "x": days, "y": list(range(19))}])
    reply = embedded.api.get(f"/v1/fits/{fit['id']}/forecasts?horizon={horizon}&by=&step=PT0.000000001S")
    assert "too short" in problem(reply, 422)["detail"]


def test_the_bytes_in_flight(api):
    body = json.dumps({"outputs": outputs()}).encode().ljust(300_000)
    slow = HTTPConnection(api.base_url.host, api.base_url.port)
    slow.request("POST", "/v1/datasets", body[:-1], {**JSON, "Content-Length": str(len(body))})
    wait_until(lambda: api.get("/healthz") and api.post("/v1/fits", content=b" " * 200_002).status_code == 429)

    refused(api, "max_bytes_in_flight", "/v1/datasets", content=body, headers=JSON)
    api.upload(outputs())
    slow.send(body[-1:])
    assert slow.getresponse().status == 201
    slow.close()
    api.call("POST", "/v1/datasets", 201, content=body, headers=JSON)


def test_the_pairs_of_a_fit(api):
    dataset_id = api.upload(outputs(count=5))
    refused(api, "max_pairs", "/v1/fits", json={"dataset_id": dataset_id, "targets": ["s0", "s1"]})
    four = ["s0", "s1", "s2", "s3"]
    fit = api.call("POST", "/v1/fits", 202, json={"dataset_id": dataset_id, "targets": four, "sources": four})
    api.call("DELETE", f"/v1/fits/{fit['id']}", 204)


def test_the_queue(api):
    series = outputs(count=2, points=20)
    fit = {"dataset_id": api.upload(series)}
    queued = [api.call("POST", "/v1/fits", 202, json=fit)["id"] for _ in range(2)]
    refused(api, "max_queued_fits", "/v1/fits", json=fit)
    refused(api, "max_queued_fits", "/v1/backtests", json=fit | {"target": "s0"})
    refused(api, "max_queued_fits", "/v1/forecasts", json={"outputs": series, "target": "s0", "x": [1]})

    api.call("POST", f"/v1/fits/{queued[0]}/cancel")
    for fit_id in [*queued, api.call("POST", "/v1/fits", 202, json=fit)["id"]]:
        api.call("DELETE", f"/v1/fits/{fit_id}", 204)


@pytest.mark.parametrize(
    ("limit", "most", "over"),
    [
        ("max_prediction_points", {"x": [1] * 40}, {"x": [1] * 41}),
        ("max_samples", {"x": [1], "samples": 20}, {"samples": 21}),
        ("max_sample_points", {"x": [1] * 10, "samples": 1}, {"x": [1] * 11}),
        ("max_reply_values", {"x": [1] * 30, "quantiles": [0.5] * 4}, {"quantiles": [0.5] * 5}),
        ("max_reply_values", {"x": [1] * 30, "quantiles": [0.5] * 4}, {"explain": True}),
    ],
)
def test_the_size_of_a_question(api, stored_fit, limit, most, over):
    api.predict(stored_fit[0], **most)
    refused(api, limit, f"/v1/fits/{stored_fit[0]['id']}/predictions", json={"target": "new", **most, **over})
    refused(api, limit, "/v1/forecasts", json={"outputs": outputs(), "target": "s0", **most, **over})


def test_the_rows_of_anomalies(api, stored_fit):
    fit = stored_fit[0]
    more = output("new", range(40), [9, -9] * 20)
    api.call("POST", f"/v1/datasets/{fit['dataset_id']}/observations", json={"outputs": [more]})
    query = {"target": "new", "level": 1e-9, "data": "latest"}
    refused(api, "max_prediction_points", f"/v1/fits/{fit['id']}/anomalies", "GET", params=query)


def test_the_points_of_a_range(api, stored_fit):
    path = f"/v1/fits/{stored_fit[0]['id']}/predictions"
    assert len(api.read(path, target="new", points=40)) == 40
    refused(api, "max_prediction_points", path, "GET", params={"target": "new", "points": 41})
