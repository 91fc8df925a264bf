"""A model's forecasts as Prometheus series."""

import time
from uuid import uuid4

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import pairgp
from app.models import exposition
from pairgp.model.answers.watching import bands
from tests.store.releases.local import open_locally
from tests.support.service import problem

DAY = 86_400
Y = np.random.default_rng(0).normal(100, 2, 61)


def days(start, end, y, **about):
    """Day 60 began half a day ago, so that no test runs into the next."""
    first = np.datetime64(int(time.time()) // 3600 * 3600 - 60 * DAY - DAY // 2, "s")
    return {"name": "a", "x": [f"{first + DAY * n}Z" for n in range(start, end)], "y": list(y), **about}


def scrape(api, model, **query):
    reply = api.get(f"/v1/models/{model.name}/metrics", params=query)
    (family,) = text_string_to_metric_families(reply.text)
    return {sample.labels["bound"]: sample.value for sample in family.samples}, family.samples[0].labels


def test_the_band_for_now_is_that_from_before_its_reading_came(embedded):
    whole = days(0, 61, [*Y[:60], 900], keys={"site name": 'a"b\\', "model": "x", "9": "y"})
    first, last = ({**whole, "x": whole["x"][part], "y": whole["y"][part]} for part in (slice(60), slice(60, None)))
    with pairgp.Client(embedded.url) as client:
        model = client.put_model(uuid4().hex, dataset := client.upload([first]), refit_every="P1D")
        today, _, third = (
            {"median": row.median, "lower": row.lower, "upper": row.upper} for row in client.forecasts(model, 3)
        )
        band, labels = scrape(embedded.api, model)
        assert band == pytest.approx(today)
        assert scrape(embedded.api, model, ahead="P2D")[0] == pytest.approx(third)
        assert labels == {
            "model": model.name,
            "output": "a",
            "bound": "median",
            "site_name": 'a"b\\',
            "key_model": "x",
            "key_9": "y",
        }
        client.append(dataset, [last])
        assert client.model(model, wait=True).fit_id != model.fit_id
        assert scrape(embedded.api, model)[0] == pytest.approx(today)
        numbered = client.put_model(uuid4().hex, client.upload({"a": (range(9), Y[:9])}))
    assert "numbers" in problem(embedded.api.get(f"/v1/models/{numbered.name}/metrics"), 422)["detail"]
    assert "ahead" in problem(embedded.api.get(f"/v1/models/{model.name}/metrics?ahead=soon"), 422)["detail"]


def test_scrapes_forecast_again_only_when_the_data_has_changed(tmp_path, monkeypatch):
    made = []
    monkeypatch.setattr(exposition, "bands_from", lambda *arguments: made.append(1) or bands.bands_from(*arguments))
    with open_locally(f"sqlite:///{tmp_path}/scraped") as (ask, runner):
        dataset = ask("/v1/datasets", {"outputs": [days(0, 50, Y[:50])]})["id"]
        ask("/v1/models/m", {"dataset_id": dataset}, "PUT")
        runner.drain()
        assert (len({ask("/v1/models/m/metrics") for _ in range(5)}), len(made)) == (1, 1)
        ask(f"/v1/datasets/{dataset}/observations", {"outputs": [days(50, 51, Y[50:51])]})
        assert (len({ask("/v1/models/m/metrics") for _ in range(5)}), len(made)) == (1, 2)
