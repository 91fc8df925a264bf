"""Inputs that commonly break Gaussian-process tools, sent through the API."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta, timezone
from functools import partial

import numpy as np
import pytest

from tests.support.by_hand import by_hand
from tests.support.service import QUICK_PAPER, output, problem, waves

X = [1.0, 4.0, 7.0]


@pytest.fixture(params=[{}, QUICK_PAPER], ids=["default", "paper"])
def model(request):
    return request.param


@pytest.fixture
def fit_of(api, model):
    return partial(api.fit, model=model)


@pytest.fixture
def forecast(api, fit_of):
    def checked(outputs, x=X, **fields):
        answer = api.predict(fit_of(outputs, **fields), x)
        assert np.isfinite([answer[column] for column in ("mean", "variance", "lower", "upper")]).all()
        assert min(answer["latent_variance"]) >= 0
        return answer

    return checked


def changed(outputs, field, change):
    return [{**one, field: [change(value) for value in one[field]]} for one in outputs]


def assert_same(answer, expected, scale=1, within=1e-3):
    assert np.divide(answer["mean"], scale) == pytest.approx(expected["mean"], abs=within)
    assert np.divide(answer["variance"], scale**2) == pytest.approx(expected["variance"], rel=10 * within)


def test_repeated_inputs_are_separate_measurements(forecast):
    answer = forecast([output("new", [1, 1, 2, 3], [0, 1, 2, 3]), *waves()[1:]], [1])
    assert answer["lower"][0] < 0.5 < answer["upper"][0]
    assert answer["variance"][0] > 0.05


@pytest.mark.parametrize("kernel", ["gaussian", "matern12", "matern32", "matern52"])
def test_inputs_almost_on_top_of_each_other(forecast, model, kernel):
    x = np.add.outer(np.arange(8.0), [0, 1e-8]).ravel()
    answer = forecast([output("new", x, np.sin(x)), output("old", x, np.cos(x))], model={**model, "kernel": kernel})
    assert answer["mean"] == pytest.approx(np.sin(X), abs=0.1)


def test_a_noise_free_line(forecast):
    x = np.linspace(0, 10, 200)
    answer = forecast([output("new", x, 2 * x + 1), output("old", x[::5], -x[::5])])
    assert answer["mean"] == pytest.approx([3, 9, 15], abs=0.01)


def test_a_constant_target_predicts_its_constant(forecast):
    assert forecast([output("new", range(6), [4.2] * 6), *waves()[1:]])["mean"] == pytest.approx([4.2] * 3)


def test_a_constant_source_is_left_out_with_a_warning(api, fit_of, forecast):
    fit = fit_of([*waves(), output("flat", range(6), [1] * 6)])
    assert any("flat" in warning["message"] for warning in fit["warnings"])
    assert fit["progress"] == {"done": 3, "total": 3}
    assert_same(api.predict(fit, X), forecast(waves()))


def test_a_target_with_one_point_gets_a_wide_interval_and_a_warning(forecast):
    answer = forecast([output("new", [1], [0.8]), *waves()[1:]])
    assert answer["upper"][-1] - answer["lower"][-1] > 1
    assert answer["warnings"]


def test_a_huge_input_offset_changes_nothing(forecast):
    near = changed(waves(), "x", lambda x: 100 * round(10 * x))
    far = changed(near, "x", lambda x: x + 1e13)
    assert_same(forecast(far, [1e13 + 1000, 1e13 + 7000]), forecast(near, [1000, 7000]))


def test_predictions_scale_with_the_outputs(forecast):
    assert_same(forecast(changed(waves(), "y", lambda y: 1e6 * y)), forecast(waves()), scale=1e6)


def test_one_output_in_other_units_changes_only_its_own_predictions(api, fit_of, model):
    within = 1e-3 if model else 2e-2  # The default preset also looks at shared units, so it need only stay unspoilt.
    *others, last = waves()
    fits = [fit_of(outputs, targets=None) for outputs in (others + changed([last], "y", lambda y: 1e3 * y), waves())]
    assert_same(*(api.predict(fit, X) for fit in fits), within=within)
    assert_same(*(api.predict(fit, X, last["name"]) for fit in fits), scale=1e3, within=within)


def test_null_is_the_same_as_leaving_the_point_out(forecast):
    with_nulls = [{**one, "x": [50, *one["x"]], "y": [None, *one["y"]]} for one in waves()]
    assert forecast(with_nulls) == forecast(waves())


def test_a_point_gets_the_same_answer_alone_and_among_others(api, fit_of):
    fit = fit_of(waves())
    alone, among = api.predict(fit, [7]), api.predict(fit, [7, *np.linspace(-50, 50, 500).tolist()])
    for column in ("mean", "variance"):
        assert among[column][0] == pytest.approx(alone[column][0], rel=1e-7)


def test_times_with_mixed_offsets_are_instants(forecast):
    def time(hours, zone=UTC):
        return (datetime(2024, 5, 1, tzinfo=UTC) + timedelta(hours=hours)).astimezone(zone).isoformat()

    india = timezone(timedelta(hours=5, minutes=30))
    mixed = changed(waves(), "x", lambda x: time(x, india if int(x) % 2 else UTC))
    answer = forecast(mixed, [time(7, india)])
    assert answer == forecast(changed(waves(), "x", time), [time(7)])
    assert answer["x"] == ["2024-05-01T07:00:00Z"]


def test_a_forecast_far_beyond_the_data_warns(api, fit_of):
    fit = fit_of(waves())
    assert any("extrapolat" in warning["code"] for warning in api.predict(fit, [1e6])["warnings"])
    assert not any("extrapolat" in warning["code"] for warning in api.predict(fit, X)["warnings"])


def test_a_long_series_is_fitted_by_a_solver_without_a_length_limit(api, fit_of):
    """A dense covariance of this pair would take 20 GB. test_limits.py has the refusal past PAIRGP_MAX_POINTS."""
    x = np.linspace(0, 100, 50_000)
    y = np.sin(x) + np.random.default_rng(0).normal(0, 0.05, len(x))
    fit = fit_of([output("new", x[:1500:50], y[:1500:50]), output("old", x, y)])
    assert api.predict(fit, [1.0, 2.0])["mean"] == pytest.approx(np.sin([1, 2]), abs=0.1)


def test_a_restart_changes_no_answer(embedded, tmp_path):
    """The second service has only what the first one stored."""
    fits = [embedded.api.fit(waves(), model=model) for model in ({}, QUICK_PAPER)]
    with closing(sqlite3.connect(embedded.folder / "pairgp.sqlite")) as stored:
        stored.execute("VACUUM INTO ?", [f"{tmp_path}/pairgp.sqlite"])
    with by_hand(f"sqlite:///{tmp_path}/pairgp.sqlite") as service:
        assert [service.api.predict(fit, X) for fit in fits] == [embedded.api.predict(fit, X) for fit in fits]


@pytest.mark.parametrize("bad", ["NaN", "Infinity", "1e999", "true"])
@pytest.mark.parametrize("field", ["x", "y", "noise_sd"])
def test_a_value_that_is_no_finite_number_is_refused_with_its_place(api, field, bad):
    body = json.dumps({"outputs": [output("new", [1, 2], [1, 2]) | {field: [1, "BAD"]}]}).replace('"BAD"', bad)
    reply = api.post("/v1/datasets", content=body, headers={"Content-Type": "application/json"})
    assert f"outputs[0].{field}[1]" in problem(reply, 422)["detail"]


@pytest.fixture(scope="module")
def small_fit(embedded):
    return embedded.api.fit(waves(sources=1, points=8), model={})


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ('"target": "nwe", "x": [1]', "'new'"),
        ('"target": "old0", "x": [1]', "Choose from 'new'"),
        ('"target": "\\ud800", "x": [1]', "target"),
        ('"target": "new", "x": [[1, 2]]', "a finite number"),
        ('"target": "new", "x": ["2024-01-01"]', "a finite number"),
        ('"target": "new", "x": []', "x"),
        *((f'"target": "new", "x": [1, {bad}]', "x[1]") for bad in ("NaN", "Infinity", "1e999", "true", "null")),
        *((f'"target": "new", "x": [1], "level": {bad}', "level") for bad in ("NaN", "1", "true")),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(api, small_fit, fields, cause):
    path = f"/v1/fits/{small_fit['id']}/predictions"
    reply = api.post(path, content=f"{{{fields}}}", headers={"Content-Type": "application/json"})
    assert cause in problem(reply, 422)["detail"]
