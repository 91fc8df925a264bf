"""Totals and whole tables' backtests over HTTP, which must be the library's."""

import csv
import io

import pytest

import pairgp
from tests.model.adjustment.test_changing_effects import numbered_kinds
from tests.support.service import problem, wait_until
from tests.support.shops import TABLE, shops

BY = [[], ["region"], ["region", "shop"]]


@pytest.fixture(scope="module")
def stored(embedded):
    with pairgp.Client(embedded.url) as client:
        dataset = client.upload(shops(4, 45), **TABLE)
        yield client, dataset, client.fit(dataset)


def test_totals_are_the_same_through_every_door(api, stored):
    client, dataset, fit = stored
    question = {"by": BY, "every": "P1W", "quantiles": [0.9]}
    local = list(pairgp.fit(shops(4, 45), **TABLE).forecasts(7, **question))
    assert list(client.forecasts(fit, 7, **question)) == local
    assert list(client.forecasts(client.put_model("plans", dataset), 7, **question)) == local
    query = "horizon=7&by=&by=region&by=region,shop&every=P1W&quantiles=0.9&format=csv"
    rows = list(csv.DictReader(io.StringIO(api.get(f"/v1/fits/{fit.id}/forecasts?{query}").text)))
    assert [(row["output"], row["region"], float(row["q0.9"])) for row in rows] == [
        (row.output, row.keys.get("region", ""), row.quantiles[0]) for row in local
    ]
    assert client.predict(fit, "a / 0", horizon=1, samples=500, measurements=True).samples.std() > 8


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"by": [["town"]]}, "No series has the key 'town'"),
        ({"by": ["region"]}, "by"),
        ({"every": "P0D"}, "Give a duration"),
        ({"by": [[]], "horizon": 2001}, "PAIRGP_MAX_SAMPLE_POINTS"),
        ({"every": "P9Y"}, "PAIRGP_MAX_SAMPLE_POINTS"),
        ({"by": BY, "horizon": 2000, "quantiles": [0.5] * 1000}, "PAIRGP_MAX_REPLY_VALUES"),
    ],
)
def test_bad_totals_are_refused(api, stored, body, words):
    assert words in problem(api.post(f"/v1/fits/{stored[2].id}/forecasts", json={"horizon": 7, **body}), 422)["detail"]


def test_a_tables_backtest_on_the_workers_is_the_librarys(either_api):
    table, test = shops(4, 45), {"horizon": 7, "windows": 2, "by": BY}
    with pairgp.Client(str(either_api.base_url)) as client:
        dataset = client.upload(table, name="<shops>", **TABLE)
        served = client.backtest(dataset, model={"max_sources": 8}, **test)
        assert served.model_dump(exclude={"id"}) == pairgp.backtest(table, **test, **TABLE).model_dump()
        job = either_api.read(f"/v1/backtests/{served.id}")
        assert (job["target"], job["holdout"], job["by"], job["progress"]) == (
            None,
            "ahead",
            BY,
            {"done": 2, "total": 2},
        )
        report = either_api.get(f"/v1/backtests/{served.id}/report")
        assert report.text == served.to_html("Forecast accuracy: <shops>")
        assert [one.id for one in client.backtests(dataset)] == [served.id]
        assert client.fits(dataset) == []
        client.delete(served)
        client.delete(dataset)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"holdout": "gap", "horizon": None}, 'tested "ahead"'),
        ({"target": "a / 0", "by": [[]]}, "for a whole table"),
        ({"horizon": 44}, "too few to hide"),
        ({"by": [["town"]]}, "No series has the key"),
        ({"every": 7}, "The inputs are times"),
        ({"known": ["nobody"]}, "no output 'nobody'"),
    ],
)
def test_a_bad_backtest_is_refused_before_it_is_queued(api, stored, body, words):
    reply = api.post("/v1/backtests", json={"dataset_id": stored[1].id, "horizon": 7, **body})
    assert words in problem(reply, 422)["detail"]


def test_a_backtest_with_no_whole_period_fails_with_the_cause_and_has_no_report(api, stored):
    job = api.call("POST", "/v1/backtests", 202, json={"dataset_id": stored[1].id, "horizon": 7, "every": "P1M"})
    wait_until(lambda: api.read(f"/v1/backtests/{job['id']}", wait=30)["finished_at"])
    assert "whole period" in api.read(f"/v1/backtests/{job['id']}")["error"]["message"]
    assert "failed" in problem(api.get(f"/v1/backtests/{job['id']}/report"), 409)["detail"]


def test_means_are_the_same_through_every_door(api, stored):
    client, dataset, fit = stored
    question = {"by": BY, "every": "P1W", "combine": "mean"}
    local = list(pairgp.fit(shops(4, 45), **TABLE).forecasts(7, **question))
    assert list(client.forecasts(fit, 7, **question)) == local
    [row] = api.get(f"/v1/fits/{fit.id}/forecasts?horizon=1&by=&every=P1W&combine=mean").json()
    assert row["mean"] == pytest.approx(local[0].mean, rel=0.01)
    assert api.get(f"/v1/fits/{fit.id}/forecasts?horizon=1&by=&combine=most").status_code == 422
    tested = client.backtest(dataset, horizon=7, **question)
    assert tested.levels[0].mae == pytest.approx(pairgp.backtest(shops(4, 45), 7, **question, **TABLE).levels[0].mae)


def test_a_categorical_of_integers_stays_a_category_in_the_service(stored):
    (frame, truth), client = numbered_kinds(), stored[0]
    fit = client.fit(client.upload(frame, time="date", value="units", known="kind"))
    assert [row.mean for row in client.forecasts(fit, 5)] == pytest.approx(truth, abs=2)
