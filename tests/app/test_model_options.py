"""The default preset and its options, through the API."""

from datetime import UTC, datetime, timedelta
from typing import get_args

import numpy as np
import pytest

from pairgp.model.inputs.options import Kernel
from tests.support.service import output, problem, waves

DAYS = np.arange(0, 35, 0.5)
AHEAD = np.arange(42, 49.0)


def weekly(days):
    return np.exp(np.sin(2 * np.pi * days / 7))


def as_times(days):
    return [(datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=day)).isoformat() for day in days]


def weeks(write):
    return [output("new", write(DAYS), weekly(DAYS) + np.random.default_rng(0).normal(0, 0.05, len(DAYS)))]


@pytest.mark.parametrize(
    ("write", "period"), [(np.ndarray.tolist, 7), (as_times, "P7D"), (as_times, 14), (as_times, "PT168H")]
)
def test_a_period_carries_the_season_beyond_the_data(api, write, period):
    fit = api.fit(weeks(write), model={"period": period})
    assert fit["model"]["period"] == period
    assert api.predict(fit, write(AHEAD))["mean"] == pytest.approx(weekly(AHEAD), abs=0.2)


@pytest.mark.parametrize(
    ("write", "period", "remedy"),
    [
        (np.ndarray.tolist, "P7D", "Give a number"),
        (as_times, "weekly", "ISO 8601"),
        (as_times, "P0D", "ISO 8601"),
        (np.ndarray.tolist, 0, "greater than"),
    ],
)
def test_a_period_that_does_not_suit_the_inputs_is_refused(api, write, period, remedy):
    body = {"dataset_id": api.upload(weeks(write)), "model": {"period": period}}
    detail = problem(api.post("/v1/fits", json=body), 422)["detail"]
    assert "model.period" in detail
    assert remedy in detail


@pytest.mark.parametrize(("asked", "used"), [("auto", "log"), ("log", "log"), ("none", "none")])
def test_multiplicative_noise_is_fitted_on_logs_unless_that_is_declined(api, asked, used):
    rng, x = np.random.default_rng(0), np.linspace(0, 10, 60)
    outputs = [output(name, x, np.exp(3 * np.sin(x) + rng.normal(0, 0.1, len(x)))) for name in ("new", "old")]
    fit = api.fit(outputs, model={"transform": asked})
    assert fit["model"]["transform"] == used
    answer = api.predict(fit, [1.5, 4.7])
    assert answer["mean"][0] == pytest.approx(np.exp(3 * np.sin(1.5)), rel=0.2)
    assert (answer["lower"][1] > 0) == (used == "log")


def test_logs_of_negative_values_fail_the_fit_and_name_the_output(api):
    fit = api.ended(api.start_fit(waves(sources=1), model={"transform": "log"}))
    assert fit["status"] == "failed"
    assert "'new'" in fit["error"]["message"]


def test_the_default_fit_shows_its_choices_and_explains_its_forecast(either_api):
    fit = either_api.fit(waves(), model={})
    assert (fit["model"]["preset"], fit["model"]["transform"]) == ("auto", "none")
    assert fit["model"]["kernel"] in get_args(Kernel)
    assert fit["model"]["solver"] == {"name": "dense", "exact": True}

    plain, explained = (either_api.predict(fit, [6.5, 8], explain=explain) for explain in (False, True))
    experts = explained.pop("experts")
    assert explained == plain
    assert plain["mean"] == pytest.approx(np.sin([6.5, 8]), abs=0.25)
    assert {expert["name"] for expert in experts} > {"old0", "old1", "old2"}
    assert sum(expert["weight"] for expert in experts) == pytest.approx(1)
    assert all(len(expert["mean"]) == 2 and min(expert["variance"]) > 0 for expert in experts)


@pytest.mark.parametrize(("kernel", "solver", "exact"), [("auto", "markov", True), ("gaussian", "vecchia", False)])
def test_a_long_series_is_fitted_and_the_solver_says_whether_it_is_exact(api, kernel, solver, exact):
    x = np.linspace(0, 10, 20_000)
    fit = api.fit(
        [output("new", x, np.sin(x) + np.random.default_rng(0).normal(0, 0.1, len(x)))], model={"kernel": kernel}
    )
    assert fit["model"]["solver"] == {"name": solver, "exact": exact}
    assert api.predict(fit, [2, 7])["mean"] == pytest.approx(np.sin([2, 7]), abs=0.05)


def test_a_target_with_no_points_is_forecast_from_its_fleet(api):
    fit = api.fit([output("new", [], []), *waves()[1:]], model={})
    assert fit["progress"] == {"done": 0, "total": 0}
    answer, typical = api.predict(fit, [1.5, 4.7]), 1.5 * np.sin([1.5, 4.7])
    assert answer["mean"] == pytest.approx(typical, abs=0.4)
    assert "fleet_forecast" in {warning["code"] for warning in answer["warnings"]}
