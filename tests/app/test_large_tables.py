"""What many series ask of the service: a screen by default, streamed answers, early refusals and small records."""

import csv
import sqlite3
from contextlib import closing
from uuid import uuid4

import numpy as np
import pytest

import pairgp
from tests.support.by_hand import by_hand
from tests.support.service import output, problem, wait_until


def table(count, points=6):
    rng = np.random.default_rng(0)
    return [output(f"s{name}", range(points), rng.normal(size=points)) for name in range(count)]


def test_a_large_table_is_screened_unless_it_asks_for_all_its_sources(api):
    dataset = api.upload(table(64))
    fit = api.ended(api.call("POST", "/v1/fits", 202, json={"dataset_id": dataset})["id"])
    assert (fit["model"]["max_sources"], fit["progress"]["total"] <= 8 * 64) == (8, True)
    assert "sources_screened" in [one["code"] for one in fit["warnings"]]
    for most in ("all", None):
        every = api.call("POST", "/v1/fits", 202, json={"dataset_id": dataset, "model": {"max_sources": most}})
        path = f"/v1/fits/{every['id']}"
        wait_until(lambda path=path: api.read(path)["warnings"])
        every = api.call("POST", f"{path}/cancel")
        assert (every["progress"]["total"], every["warnings"][0]["code"]) == (2016, "many_pairs")


def test_too_many_pairs_are_refused_with_the_option_that_helps(api):
    body = {"dataset_id": api.upload(table(2001, 2)), "model": {"max_sources": "all"}}
    assert "model.max_sources" in problem(api.post("/v1/fits", json=body), 422)["detail"]


@pytest.fixture(scope="module")
def keyed(embedded):
    first, second = table(2, 12)
    return embedded.api.fit([first, {**second, "keys": {"shop": "b"}}], targets=None)


def test_a_long_answer_is_streamed_and_is_the_short_ones_joined(api, keyed):
    path, query = f"/v1/fits/{keyed['id']}/forecasts", {"horizon": 1500, "quantiles": 0.9}
    parts = [api.get(path, params=query | {"target": name}) for name in ("s0", "s1")]
    whole, rows = api.get(path, params=query), [row for part in parts for row in part.json()]
    assert ["content-length" in reply.headers for reply in (*parts, whole)] == [True, True, False]
    assert "extrapolating" in whole.headers["Pairgp-Warnings"]
    assert whole.json() == api.read(path, **query, format="full")["rows"] == rows
    lines = list(csv.DictReader(api.get(path, params=query | {"format": "csv"}).text.splitlines()))
    found = [(line["output"], line["shop"], float(line["mean"]), float(line["q0.9"])) for line in lines]
    assert found == [(row["output"], row["keys"].get("shop", ""), row["mean"], *row["quantiles"]) for row in rows]


def test_an_answer_that_is_too_long_is_refused_for_its_whole_size(tmp_path):
    with by_hand(f"sqlite:///{tmp_path}/pairgp.sqlite", max_reply_values=100, workers=1) as service:
        path = f"/v1/fits/{service.api.start_fit(table(5), targets=None)}/forecasts"
        service.settle()
        assert "has 300 rows" in problem(service.api.get(path, params={"horizon": 60}), 422)["detail"]
        assert len(service.api.read(path, horizon=60, target="s1")) == 60


def test_an_append_to_a_wide_table_stores_a_short_reply_and_replays_the_whole(embedded):
    api, key = embedded.api, {"Idempotency-Key": str(uuid4())}
    dataset = api.upload(table(300))
    path = f"/v1/datasets/{dataset}/observations"

    def append():
        return api.post(path, json={"outputs": [output("s7", [6], [1])]}, headers=key).content

    first = append()
    assert append() == first
    api.call("POST", path, json={"outputs": [output("s7", [7], [1]), output("later", [0], [1])]})
    api.call("DELETE", path, params={"output": "s8", "from": "3"})
    assert append() == first
    with closing(sqlite3.connect(embedded.folder / "pairgp.sqlite")) as database:
        (stored,) = [body for (body,) in database.execute("SELECT body FROM replies") if dataset.encode() in body]
    assert len(stored) < 500 < len(first) / 30


def test_a_standing_model_refits_when_a_target_falls_silent_beside_a_source_on_standby(embedded):
    rng, x = np.random.default_rng(0), np.arange(110)
    a, b = rng.normal(size=110).cumsum() + rng.normal(0, 0.1, (2, 110))
    with pairgp.Client(embedded.url) as client:
        dataset = client.upload({"a": (x[:100], a[:100]), "b": (x[:100], b[:100])})
        first = client.put_model("silent", dataset, model={"horizon": 3})
        client.append(dataset, {"b": (x[100:], b[100:])})
        wait_until(lambda: client.model("silent").fit_id != first.fit_id)
        assert "regression" in {row.expert for row in client.validation(first) if row.output == "a"}
        client.delete(first)
