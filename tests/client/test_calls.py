"""The client against a real service, and against a stand-in for replies that are hard to bring about."""

import json
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx2
import numpy as np
import pandas as pd
import pytest

from pairgp import Client, InvalidInput, ModelOptions, ServiceError

HOURS = np.linspace(0, 10, 41)
NOISE = np.random.default_rng(0).normal(0, 0.02, (2, 41))
WAVES = {"old": (HOURS, np.sin(HOURS) + NOISE[0]), "new": (HOURS[:28], (2 * np.sin(HOURS) + NOISE[1])[:28])}


@pytest.fixture
def client(embedded):
    with Client(embedded.url) as client:
        yield client


@pytest.fixture
def stand_in():
    """Answers each request with the next of `replies`, and hangs up when there is none."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.keys.append(self.headers["Authorization"])
            server.paths.append(self.path)
            if server.replies:
                status, body = server.replies.pop(0)
                self.send_response(status)
                self.end_headers()
                self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.keys, server.replies, server.url = [], [], f"http://127.0.0.1:{server.server_port}"
        server.paths = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def job(status, error=None):
    fields = {"id": "f", "dataset_id": "d", "dataset_version": 1, "progress": {"done": 0, "total": 1}, "model": {}}
    fields["created_at"] = "2024-01-01T00:00:00Z"
    return 200, json.dumps({**fields, "status": status, "error": error, "warnings": []})


def test_from_upload_to_refit(client, api):
    dataset = client.upload(WAVES, name="waves")
    fit = client.fit(dataset, targets=["new"], model=ModelOptions(kernel="gaussian"))
    answer = client.predict(fit, "new", np.array([8, 9]), quantiles=[0.5], samples=3, explain=True)
    assert answer.mean.tolist() == api.predict({"id": fit.id}, [8, 9])["mean"]
    np.testing.assert_allclose(answer.mean, 2 * np.sin([8, 9]), atol=0.3)
    assert answer.samples.shape == (3, 2)
    assert pd.DataFrame(answer.columns())["q0.5"].tolist() == answer.quantiles[0].values.tolist()
    assert [(pair.source, pair.linked) for pair in client.pairs(fit, "new")] == [("old", True)]
    assert client.crossing(fit, "new", 0, start=7, end=10, direction="down").median == pytest.approx(3 * np.pi, abs=0.2)
    backtest = client.backtest(dataset, "new", holdout="gap")
    assert backtest.model.mae == pytest.approx(np.mean([abs(row.y - row.mean) for row in backtest.rows]))

    assert client.append(dataset, {"new": ([3.1], [1.5])}).version == 2
    assert 3.1 in [row.x for row in client.anomalies(fit, "new", data="latest")]
    assert client.wait(client.refit(fit, wait=False)).dataset_version == 2
    assert client.cancel(fit).status == "succeeded"
    assert [one.version for one in client.datasets() if one.id == dataset.id] == [2]
    refit, first = client.fits(dataset)
    assert first == fit
    assert first.created_at < refit.created_at
    client.delete(dataset, cascade=True)
    assert api.get(f"/v1/fits/{fit.id}").status_code == 404


@pytest.mark.parametrize("way", ["frame", "file", "slow fit"])
def test_a_forecast_over_times_leaves_nothing_stored(client, api, tmp_path, way):
    days = pd.date_range("2024-01-01", periods=41, name="day")
    data = pd.DataFrame({name: pd.Series(y, days[: len(y)]) for name, (_, y) in WAVES.items()})
    if way == "file":
        data.to_csv(data := tmp_path / "waves.csv")
    if way == "slow fit":
        client._connection.longest_wait = 0.001
    stored = api.read("/v1/datasets", limit=1)["items"]
    answer = client.forecast(data, "new", days[32])
    assert answer.x == [datetime(2024, 2, 2, tzinfo=UTC)]
    assert answer.mean[0] == pytest.approx(2 * np.sin(8), abs=0.3)
    assert api.read("/v1/datasets", limit=1)["items"] == stored


def test_a_file_takes_a_name_and_the_readers_options(client):
    dataset = client.upload(b"t,a\n0,1\n1,-9\n2,3\n3,?\n", name="mine", missing=["-9", "?"])
    assert (dataset.name, dataset.outputs[0].count, dataset.reading["layout"]) == ("mine", 2, "wide")
    assert client.append(dataset.id, b"t,a\n4,5\n5,6\n").outputs[0].count == 4


def test_the_services_problems_are_raised(client):
    for call, status, code in [
        (lambda: client.wait("no such fit?"), 404, "fit_not_found"),
        (lambda: client.forecast(WAVES, "knew", [1]), 422, "unknown_output"),
        (lambda: client.upload({"a": ([0, 1], [1, np.inf])}), 422, "invalid_input"),
    ]:
        with pytest.raises(ServiceError) as raised:
            call()
        assert (raised.value.status, raised.value.code) == (status, code)


def test_a_listing_follows_its_pages(stand_in):
    fit = json.loads(job("running")[1])
    pages = [{"items": [fit | {"id": "b"}], "next_cursor": "b"}, {"items": [fit | {"id": "a"}], "next_cursor": None}]
    stand_in.replies = [(200, json.dumps(page)) for page in pages]
    with Client(stand_in.url) as client:
        assert [fit.id for fit in client.fits()] == ["b", "a"]
    assert stand_in.paths == ["/v1/fits", "/v1/fits?cursor=b"]


@pytest.mark.parametrize("trust_env", [True, False])
def test_the_environments_proxy_can_be_ignored(stand_in, monkeypatch, trust_env):
    monkeypatch.setenv("http_proxy", stand_in.url)
    monkeypatch.setenv("no_proxy", "")
    stand_in.replies = [(200, '{"items": [], "next_cursor": null}')]
    with Client(stand_in.url, trust_env=trust_env) as client:
        assert client.datasets() == []
    # A proxy is asked for the whole address.
    assert stand_in.paths == [f"{stand_in.url if trust_env else ''}/v1/datasets"]


def test_waiting_asks_again_and_sends_the_key(stand_in):
    stand_in.replies += [job("queued"), job("running"), job("succeeded")]
    with Client(stand_in.url, api_key="sesame") as client:
        assert client.wait("f").status == "succeeded"
    assert stand_in.keys == ["Bearer sesame"] * 3


@pytest.mark.parametrize(
    ("replies", "code"),
    [
        ([job("failed", {"code": "plan_failed", "message": "Why."})], "plan_failed"),
        ([job("cancelled")], "cancelled"),
        ([job("running")], "fit_not_finished"),
        ([(502, "<h1>Bad Gateway</h1>")], "unexpected_reply"),
        ([], "unreachable"),
    ],
)
def test_other_failures_have_codes_too(stand_in, replies, code):
    stand_in.replies += replies
    with Client(stand_in.url, retries=0) as client, pytest.raises(ServiceError) as raised:
        client.wait("f", timeout=0)
    assert (raised.value.code, stand_in.keys) == (code, [None])


def test_a_bad_address_or_key_is_explained_without_quoting_it(stand_in):
    for url, key in [(stand_in.url.removeprefix("http://"), None), (stand_in.url, "sesame\n")]:
        with pytest.raises(InvalidInput) as raised:
            Client(url, api_key=key)
        assert "sesame" not in str(raised.value)


def test_a_lost_reply_is_asked_for_again_and_stores_nothing_twice(embedded, monkeypatch):
    send, lost = httpx2.Client.send, []

    def losing_the_first_reply(self, request, **options):
        reply = send(self, request, **options)
        if request.method == "POST" and not lost:
            lost.append(reply.json()["id"])
            raise httpx2.ReadError("The connection broke.")
        return reply

    monkeypatch.setattr(httpx2.Client, "send", losing_the_first_reply)
    with Client(embedded.url) as client:
        assert [client.upload({"a": ([1], [2])}).id] == lost
