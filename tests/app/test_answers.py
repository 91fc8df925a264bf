"""One-call forecasts, rows for dashboards, samples, anomalies, crossings and backtests."""

import csv
import io

import numpy as np
import pytest
from scipy.stats import norm

from tests.support.service import output, problem, waves

DAY = 86_400_000
NEW_YEAR = 1_704_067_200_000


@pytest.fixture(scope="module")
def fit(embedded):
    return embedded.api.fit(waves(), model={})


@pytest.fixture(scope="module")
def dated(embedded):
    days = [f"2024-01-{day:02}" for day in range(1, 31)]
    noise = np.random.default_rng(0).normal(0, 0.1, (2, 30))
    outputs = [output("new", days[:20], np.arange(20) + noise[0, :20]), output("old", days, np.arange(30) + noise[1])]
    return embedded.api.fit(outputs, model={})


def test_one_call_gives_the_answer_of_three_and_stores_nothing(either_api):
    api = either_api
    expected, stored = api.predict(api.fit(waves(), model={}), [6, 7]), api.read("/v1/datasets", limit=1)["items"]
    body = {"outputs": waves(), "target": "new", "x": [6, 7]}
    assert api.call("POST", "/v1/forecasts", json=body) == expected
    for fault in ({"target": "nwe"}, {"x": ["2024-01-01"]}, {"model": {"transform": "log"}}):
        problem(api.post("/v1/forecasts", json=body | fault), 422)
    assert api.read("/v1/datasets", limit=1)["items"] == stored


def test_a_forecast_that_outlasts_its_wait_leaves_a_fit_to_poll(api):
    fit = api.call("POST", "/v1/forecasts?wait=0", 202, json={"outputs": waves(20), "target": "new", "x": [6]})
    assert api.predict(api.ended(fit["id"]), [6])["mean"][0] == pytest.approx(np.sin(6), abs=0.1)


def test_rows_and_csv_hold_the_posted_predictions(api, fit):
    path, query = f"/v1/fits/{fit['id']}/predictions", {"target": "new", "from": 2, "to": 30, "points": 3}
    rows, expected = api.read(path, **query), api.predict(fit, [2, 16, 30])
    assert rows == [
        {name: expected[name][i] for name in ("x", "mean", "variance", "lower", "upper", "median")} for i in range(3)
    ]
    reply = api.get(path, params=query | {"format": "csv"})
    assert [
        {name: float(cell) for name, cell in row.items()} for row in csv.DictReader(io.StringIO(reply.text))
    ] == rows
    assert "extrapolating" in api.get(path, params=query | {"to": 300}).headers["Pairgp-Warnings"].split(", ")
    assert len(api.read(path, target="new")) == 200
    for fault in ({"from": "nan"}, {"from": 31}, {"to": "2024-01-01"}, {"to": "1e300"}, {"points": 10**9}, {"form": 1}):
        problem(api.get(path, params=query | fault), 422)


@pytest.mark.parametrize("start", [NEW_YEAR + DAY, "2024-01-02", "2024-01-02T05:30:00+05:30"])
def test_times_are_iso_or_epoch_milliseconds(api, dated, start):
    rows = api.call(
        "GET", f"/v1/fits/{dated['id']}/predictions?target=new&points=2&from={start}&to={NEW_YEAR + 25 * DAY}"
    )
    assert [row["x"] for row in rows] == ["2024-01-02T00:00:00Z", "2024-01-26T00:00:00Z"]
    assert [row["mean"] for row in rows] == pytest.approx([1, 25], abs=0.5)


def test_quantiles_and_seeded_samples(api, fit):
    answer = api.predict(fit, [6, 9], quantiles=[0.1], samples=4000, seed=3)
    expected = norm.ppf(0.1, answer["mean"], np.sqrt(answer["variance"]))
    assert answer["quantiles"] == [{"q": 0.1, "values": pytest.approx(expected, abs=0.02)}]
    np.testing.assert_allclose(np.var(answer["samples"], axis=0), answer["latent_variance"], rtol=0.1)
    assert api.predict(fit, [6, 9], samples=4000, seed=3)["samples"] == answer["samples"]
    assert api.predict(fit, [6, 9], samples=4000, seed=4)["samples"] != answer["samples"]


def test_a_crossing_comes_back_as_a_time_or_null(api, dated):
    def crossing(threshold):
        body = {"target": "new", "threshold": threshold, "direction": "up", "from": "2024-01-20", "to": "2024-01-30"}
        return api.call("POST", f"/v1/fits/{dated['id']}/crossings", json=body)

    found = crossing(24.5)
    assert found["probability"] > 0.99
    assert "2024-01-24" < found["lower"] < found["median"] < found["upper"] < "2024-01-27"
    assert crossing(99) == {
        "probability": 0,
        "median": None,
        "lower": None,
        "upper": None,
        "warnings": [],
        "crossed": False,
    }


def test_anomalies_in_two_dimensions_keep_formulas_inert(api):
    x = np.random.default_rng(0).uniform(0, 3, (60, 2))
    y = np.sin(x).sum(axis=1) + np.random.default_rng(1).normal(0, 0.05, 60) + 1.5 * (np.arange(60) == 7)
    table = "=1+1,@b,new\n" + "".join(f"{a},{b},{value}\n" for (a, b), value in zip(x, y, strict=True))
    dataset = api.call("POST", "/v1/datasets", 201, params={"input": ["=1+1", "@b"]}, content=table)
    fit = api.ended(api.call("POST", "/v1/fits", 202, json={"dataset_id": dataset["id"]})["id"])
    path, query = f"/v1/fits/{fit['id']}/anomalies", {"target": "new", "level": 0.9999}
    assert [(row["x"], row["y"]) for row in api.read(path, **query)] == [(x[7].tolist(), y[7])]
    assert api.get(path, params=query | {"format": "csv"}).text.startswith("'=1+1,'@b,y,expected,lower,upper")


@pytest.mark.parametrize("holdout", ["tail", "gap", "scatter"])
def test_a_backtest_scores_the_points_that_it_hid(either_api, holdout):
    api, outputs = either_api, waves()
    body = {"dataset_id": api.upload(outputs), "target": "new", "holdout": holdout, "windows": 2}
    path = f"/v1/backtests/{api.call('POST', '/v1/backtests', 202, json=body)['id']}"
    job = api.read(path, wait=60)
    assert (job["status"], job["progress"]) == ("succeeded", {"done": 4, "total": 4})
    result, rows = job["result"], job["result"]["rows"]
    assert len({row["x"] for row in rows}) == 10
    assert {(row["x"], row["y"]) for row in rows} <= set(zip(outputs[0]["x"], outputs[0]["y"], strict=True))
    for variant, column in [("model", "mean"), ("single_output", "single_output_mean")]:
        assert result[variant]["mae"] == pytest.approx(np.mean([abs(row["y"] - row[column]) for row in rows]))
    assert holdout != "tail" or result["model"]["crps"] < result["single_output"]["crps"]
    assert api.read("/v1/fits", dataset_id=body["dataset_id"])["items"] == []
    assert [one["id"] for one in api.read("/v1/backtests", dataset_id=body["dataset_id"])["items"]] == [job["id"]]
    problem(api.delete(f"/v1/fits/{job['id']}"), 404)
    api.call("DELETE", path, 204)
    assert problem(api.get(path), 404)["code"] == "backtest_not_found"


def test_a_backtest_that_cannot_work_says_why(api):
    body = {"dataset_id": api.upload(waves(1)), "target": "new"}
    assert "Lower `fraction`" in problem(api.post("/v1/backtests", json=body | {"fraction": 0.95}), 422)["detail"]
    job = api.call("POST", "/v1/backtests", 202, json=body | {"model": {"transform": "log"}})
    assert "above zero" in api.read(f"/v1/backtests/{job['id']}", wait=60)["error"]["message"]
