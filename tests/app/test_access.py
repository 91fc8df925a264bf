"""Keys, and what a service without them refuses."""

import json
import re

import pytest

from tests.support.service import Command, Service, problem, wait_until, waves

WRITER, OTHER_WRITER, READER = "write-4f1c9a", "write-77b0e2", "read-a83d51"
SITE = "https://dashboards.example"
pytestmark = pytest.mark.xdist_group("access")


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    settings = {"api_keys": f"{WRITER}, {OTHER_WRITER},", "read_keys": READER, "cors_origins": SITE, "workers": 1}
    with Service(tmp_path_factory.mktemp("keyed"), **settings) as service:
        service.api.headers.update(bearer(WRITER))
        yield service


def operations(api):
    for path, methods in api.read("/openapi.json")["paths"].items():
        for method, operation in methods.items():
            yield method.upper(), re.sub("{.*}", "0" * 32, path), operation


def test_every_route_but_the_probes_needs_a_key(keyed):
    for method, path, operation in operations(keyed.api):
        for header in ("", "Bearer", "Bearer wrong", f"Basic {WRITER}", f"Bearer {WRITER[:-1]}", b"Bearer \xff"):
            reply = keyed.api.request(method, path, headers={"Authorization": header})
            if path in ("/healthz", "/readyz"):
                assert reply.is_success
            else:
                assert (problem(reply, 401)["code"], reply.headers["WWW-Authenticate"]) == ("unauthorized", "Bearer")
                assert {"key": []} in operation["security"]
    for path in ("/", "/docs", "/openapi.json"):
        assert keyed.api.get(path, headers={"Authorization": "", "Host": "pairgp.example"}).status_code == 200


def test_a_read_key_reads_and_predicts_and_nothing_else(keyed):
    api = keyed.api
    for method, path, _ in operations(api):
        reads = method == "GET" or path.endswith(("/predictions", "/crossings", "/totals", "/suggestions"))
        reads |= path.endswith("/forecasts") and path != "/v1/forecasts"
        assert (api.request(method, path, headers=bearer(READER)).status_code == 403) != reads, (method, path)
        assert api.request(method, path, headers=bearer(OTHER_WRITER)).status_code not in (401, 403)
    path = f"/v1/fits/{api.fit(waves(1))['id']}/predictions"
    api.call("POST", path, json={"target": "new", "x": [6]}, headers=bearer(READER))


def test_logs_are_json_with_request_and_fit_ids_and_without_keys(keyed):
    api = keyed.api
    fit = api.fit(waves(1))
    api.get(f"/v1/{WRITER}?key={WRITER}", headers=bearer(READER))
    reply = api.get(f"/v1/fits/{fit['id']}", headers={"X-Request-ID": "mine-1"})
    wait_until(lambda: "mine-1" in keyed.log and "The fit ended" in keyed.log)
    lines = [json.loads(line) for line in keyed.log.splitlines()]
    (mine,) = [line for line in lines if line.get("request_id") == reply.headers["X-Request-ID"] == "mine-1"]
    assert (mine["fit_id"], mine["route"], mine["status"]) == (fit["id"], "/v1/fits/{fit_id}", 200)
    assert not any(key in keyed.log + api.get("/metrics").text for key in (WRITER, OTHER_WRITER, READER))


def test_only_listed_origins_get_cors_headers(keyed):
    asking = {
        "Authorization": "",
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization",
    }
    for origin, allowed in [(SITE, SITE), ("https://other.example", None)]:
        reply = keyed.api.options("/v1/fits", headers=asking | {"Origin": origin})
        assert reply.headers.get("Access-Control-Allow-Origin") == allowed


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.other.example", "127.0.0.1.other.example:80", "a@localhost", "["]
)
def test_without_keys_a_foreign_host_is_refused(api, host):
    assert problem(api.get("/v1/datasets", headers={"Host": host}), 403)["code"] == "foreign_host"
    for own in ("localhost:8000", "[::1]:8000", "127.0.0.1"):
        assert api.get("/v1/datasets", headers={"Host": own}).is_success


@pytest.mark.parametrize("origin", ["https://other.example", "null", "http://127.0.0.1:1"])
def test_without_keys_another_origin_may_not_write(embedded, origin):
    api, body = embedded.api, {"outputs": waves(1)}
    assert problem(api.post("/v1/datasets", json=body, headers={"Origin": origin}), 403)["code"] == "foreign_origin"
    dataset = api.call("POST", "/v1/datasets", 201, json=body, headers={"Origin": embedded.url})
    problem(api.delete(f"/v1/datasets/{dataset['id']}", headers={"Origin": origin}), 403)


def test_without_keys_it_will_not_listen_beyond_loopback(tmp_path):
    with Command(tmp_path, "serve", "--host", "0.0.0.0", "--port", "0") as command:
        assert command.process.wait(120) == 1
    assert "PAIRGP_ALLOW_OPEN_ACCESS" in command.log
