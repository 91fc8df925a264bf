"""Forecasts and backtests by horizon."""

import numpy as np
import pytest

from tests.support.service import output, problem

MONTHS = [f"{2018 + i // 12}-{1 + i % 12:02}" for i in range(72)]
SALES = 50 + 20.0 * (np.arange(72) % 12 == 11) + np.random.default_rng(0).normal(0, 1, 72)


@pytest.fixture
def fit(api):
    return api.fit([output("new", MONTHS, SALES)], model={})


def test_a_horizon_continues_the_calendar(api, fit):
    path = f"/v1/fits/{fit['id']}/predictions"
    answer = api.post(path, json={"target": "new", "horizon": 12, "components": True}).json()
    assert (fit["model"]["seasons"], answer["warnings"]) == (["P1Y"], [])
    assert answer["x"] == [f"2024-{month:02}-01T00:00:00Z" for month in range(1, 13)]
    assert answer["median"] == pytest.approx([50] * 11 + [70], abs=2)
    assert np.sum([part["values"] for part in answer["components"]], axis=0) == pytest.approx(answer["mean"])
    for query in (
        {"horizon": 4, "step": 3},
        {"horizon": 4, "step": "P3M"},
        {"from": "2024-03", "to": "2024-12", "step": "P3M"},
    ):
        assert [row["mean"] for row in api.read(path, target="new", **query)] == pytest.approx(answer["mean"][2::3])


@pytest.mark.parametrize(
    "body",
    [{}, {"x": ["2024-01"], "horizon": 1}, {"horizon": 0}, {"horizon": 10**8}, {"horizon": 2, "step": "soon"},
     {"horizon": 2, "step": -1}, {"horizon": 9000, "step": "P1Y"}],
)  # fmt: skip
def test_a_wrong_place_is_refused(api, fit, body):
    problem(api.post(f"/v1/fits/{fit['id']}/predictions", json={"target": "new", **body}), 422)


def backtest(api, outputs, **body):
    body = {"dataset_id": api.upload(outputs), "target": "new", **body}
    return api.read(f"/v1/backtests/{api.post('/v1/backtests', json=body).json()['id']}", wait=60)["result"]


def test_ahead_hides_every_future_but_the_known(api):
    y = np.random.default_rng(1).normal(size=60)
    twins = [output("new", np.arange(60), y), output("twin", np.arange(60), y + 0.01 * np.sin(np.arange(60)))]
    blind, told = (backtest(api, twins, holdout="ahead", horizon=5, windows=2, known=known) for known in ([], ["twin"]))
    assert told["model"]["mae"] < 0.05 < 0.4 < blind["model"]["mae"]
    assert [row["baseline_mean"] for row in blind["rows"]] == [y[49]] * 5 + [y[54]] * 5


def test_the_baseline_repeats_the_last_season_or_draws_a_line(api):
    ahead = backtest(api, [output("new", MONTHS, SALES)], holdout="ahead", horizon=12)
    assert ahead["baseline"]["mae"] == pytest.approx(np.abs(SALES[60:] - SALES[48:60]).mean())
    gap = backtest(api, [output("new", np.arange(20), 3.0 * np.arange(20))], holdout="gap")
    assert gap["baseline"]["mae"] == pytest.approx(0)
