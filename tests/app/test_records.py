"""A standing model's record of its forecasts, and its reasons to refit."""

from uuid import uuid4

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_absolute_error, mean_squared_error

import pairgp
from app.models.succession import FITS_KEPT
from tests.support.service import problem, wait_until

DAYS = pd.date_range("2024-01-01", periods=200, tz="UTC")
Y = np.random.default_rng(0).normal(100, 2, (2, 200))


def days(start, end, names="ab"):
    return {name: (DAYS[start:end], Y["ab".index(name), start:end]) for name in names}


@pytest.fixture
def client(embedded):
    with pairgp.Client(embedded.url) as client:
        yield client


def standing(client, data, **more):
    dataset = client.upload(data)
    return dataset, client.put_model(uuid4().hex, dataset, **more)


def refitted(client, model):
    wait_until(lambda: client.model(model).fit_id != model.fit_id)
    return client.model(model, wait=True)


@pytest.mark.parametrize("runtime", ["embedded", "scaled_out"])
def test_every_forecast_is_kept_as_it_was_made_and_outlives_refits(request, runtime):
    with pairgp.Client(request.getfixturevalue(runtime).url) as client:
        dataset, model = standing(client, days(0, 60), record=3)
        said = {DAYS[59]: client.forecasts(model, 3)}
        for day in range(60, 64):  # Quicker than they can be checked.
            client.append(dataset, days(day, day + 1))
            said[DAYS[day]] = client.forecasts(model, 3)
        client.append(dataset, days(64, 100))
        refitted(client, model)
        rows = client.history(model)
        assert [(one.origin, one.x) for one in rows] == sorted((one.origin, one.x) for one in rows)
        assert sorted({one.origin for one in rows}) == [*said, DAYS[99]]
        assert len(rows) == 6 * 2 * 3
        for origin, expected in said.items():
            kept = sorted(client.history(model, origin=origin), key=lambda one: one.output)
            for row, one in zip(kept, expected, strict=True):
                assert (row.origin, row.output, row.x) == (origin, one.output, one.x)
                numbers = [(own.mean, own.median, own.lower, own.upper) for own in (row, one)]
                assert numbers[0] == pytest.approx(numbers[1], rel=1e-12)
                assert row.y == Y["ab".index(row.output), DAYS.get_loc(row.x)]
        assert [one.y for one in rows[-6:]] == [None] * 6
        client.delete(model)


def test_accuracy_is_that_of_the_history_and_follows_corrections(client, api):
    dataset, model = standing(client, days(0, 60), record={"horizon": 2, "level": 0.8}, model={"seasons": []})
    assert client.accuracy(model).overall is None
    for day in range(60, 66):
        client.append(dataset, days(day, day + 1))
    client.replace(dataset, {"a": (DAYS[61:63], [110.0, None])})
    client.model(model, wait=True)
    frame, found = client.history(model).to_frame().dropna(), client.accuracy(model)
    assert set(frame.y[(frame.output == "a") & frame.x.isin(DAYS[61:63])]) == {110}
    assert found.overall.points == len(frame) == 2 * 11 - 2
    assert found.overall.mae == pytest.approx(mean_absolute_error(frame.y, frame["median"]))
    assert found.overall.rmse == pytest.approx(mean_squared_error(frame.y, frame["mean"]) ** 0.5)
    assert found.overall.coverage == pytest.approx(frame.y.between(frame.lower, frame.upper).mean())
    misses = (frame.y - frame["median"]).abs()
    for by in ("step", "output"):
        np.testing.assert_allclose(found.to_frame(by).mae, misses.groupby(frame[by]).mean())
    naive = [Y["ab".index(one.output), DAYS.get_loc(one.origin)] for one in frame.itertuples()]
    assert found.overall.baseline.mae == pytest.approx(mean_absolute_error(frame.y, naive))
    assert f'pairgp_model_wape{{model="{model.name}"}} {found.overall.wape:.17f}'[:-10] in api.get("/metrics").text
    assert client.accuracy(model, ["b"], start=DAYS[64], end=DAYS[64]).overall.points == 2
    assert {one.step for one in client.history(model, step=2)} == {2}
    header = api.get(f"/v1/models/{model.name}/history?format=csv").text.splitlines()[0]
    assert header == "output,origin,x,mean,median,lower,upper,y,step,fit_id"


def test_a_record_keeps_its_latest_and_matches_readings_that_wobble(client):
    dataset, model = standing(client, days(0, 60, "a"), record={"horizon": 1, "keep": 3})
    for day in range(60, 65):
        client.append(dataset, {"a": ([DAYS[day] + pd.Timedelta(seconds=day % 3)], [Y[0, day]])})
    assert [one.y for one in client.history(client.model(model, wait=True))] == [Y[0, 63], Y[0, 64], None]


def test_angles_are_scored_the_short_way_round(client):
    turning = (Y[0] - 100) % 360
    dataset, model = standing(
        client, {"a": (DAYS[:60], turning[:60])}, record=6, model={"scales": {"a": {"kind": "angle"}}}
    )
    client.append(dataset, {"a": (DAYS[60:66], turning[60:66])})
    found = client.accuracy(model).overall
    assert max(found.mae, found.baseline.mae) < 6


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"refit_every": 7}, "Give a duration"),
        ({"refit_every": "weekly"}, "ISO 8601"),
        ({"record": {}}, "horizon"),
        ({"record": {"horizon": 10**6}}, "PAIRGP_MAX_PREDICTION_POINTS"),
    ],
)
def test_a_bad_setting_makes_no_model(client, api, fields, words):
    path = f"/v1/models/{uuid4().hex}"
    assert words in problem(api.put(path, json={"dataset_id": client.upload(days(0, 9)).id, **fields}), 422)["detail"]
    problem(api.get(path), 404)


def test_a_record_is_asked_for_and_cannot_move_to_other_inputs(client, api):
    dataset, model = standing(client, days(0, 9))
    assert problem(api.get(f"/v1/models/{model.name}/history"), 409)["code"] == "no_record"
    client.put_model(model.name, dataset, record=1)
    with pytest.raises(pairgp.ServiceError, match="another name"):
        client.put_model(model.name, client.upload({"a": (range(9), Y[0, :9])}), record=1)
    client.put_model(model.name, client.upload(days(0, 10)), record=1)
    assert [one.y for one in client.history(model, ["a"])] == [Y[0, 9], None]


def test_a_forecast_that_cannot_be_recorded_is_reported(client):
    _, model = standing(client, days(0, 1, "a"), record=1)
    assert [(one.code, "one date" in one.message) for one in model.warnings] == [("check_failed", True)]


def test_a_model_refits_on_its_schedule_but_not_for_overlapping_windows(client):
    dataset, model = standing(client, days(0, 152), refit_every="P1M", record=1)  # To the end of May.
    for start, end in ((140, 152), (145, 170), (160, 181)):
        dataset = client.replace(dataset, days(start, end))
        assert ([one.count for one in dataset.outputs], dataset.warnings) == ([end, end], [])
    other, young = standing(client, days(0, 2, "a"))
    client.append(other, days(2, 5, "a"))  # Stale, though it has few new points. The keeper has then seen both.
    assert "stale_parameters" not in client.forecasts(refitted(client, young), 1)[0].warnings
    assert [one.id for one in client.fits(dataset)] == [model.fit_id]
    client.replace(dataset, days(170, 182))
    model = refitted(client, model)
    client.replace(dataset, {"a": (DAYS[180:182], Y[0, 180:182] + [0, 1])})
    refitted(client, model)


def test_a_constant_that_moves_is_refitted(client):
    dataset, model = standing(client, {"a": (DAYS[:60], [5.0] * 60)}, model={"outliers": "keep"})
    client.append(dataset, {"a": (DAYS[60:62], [9.0, 11.0])})
    assert "stale_parameters" not in client.forecasts(refitted(client, model), 1)[0].warnings


def test_a_plain_append_of_stored_readings_names_the_other_mode(client):
    dataset = client.upload(days(0, 9) | {"gappy": (DAYS[[0, 8]], [1, 2])})
    assert client.append(dataset, days(9, 10) | {"gappy": (DAYS[[4]], [3])}).warnings == []
    (warning,) = client.append(dataset, days(8, 12, "b")).warnings
    assert warning.code == "repeated_readings"
    assert warning.message.startswith("2 reading(s) of 'b'")
    assert "mode=replace" in warning.message


def test_deleting_the_fit_in_use_falls_back_to_the_one_before(client):
    dataset, model = standing(client, days(0, 20), record=1)
    ids = [model.fit_id, *(client.put_model(model.name, dataset, record=1).fit_id for _ in range(FITS_KEPT - 1))]
    for fit, before in zip(client.fits(dataset), ids[-2::-1], strict=False):
        client.delete(fit)
        assert len(client.forecasts(model, 1)) == 2
        assert client.model(model).fit_id == before
    client.delete(client.fits(dataset)[0])
    wait_until(lambda: client.model(model).fit_id)


@pytest.mark.parametrize("sources", [None, []])
def test_every_answer_outlasts_the_withdrawal_of_a_whole_series(client, api, sources):
    dataset = client.upload(days(0, 60))
    fit = client.fit(dataset, sources=sources)
    for name in "ab":
        client.withdraw(dataset, name, start=DAYS[0])
        for question in (
            *(f"forecasts?horizon=2&{more}" for more in ("", "origin=table", "by=", "every=P1W")),
            *("filled?", "episodes?", "crossings?threshold=1&horizon=2", "anomalies?target=a"),
        ):
            reply = api.get(f"/v1/fits/{fit.id}/{question}&data=latest")
            assert reply.status_code in ((200,) if name == "a" else (200, 422)), (question, reply.text)
        rows = client.forecasts(fit, 2, data="latest")
        assert {one.output for one in rows} == ({"b"} if name == "a" else set())
        assert ("withdrawn_target", name) in {(one.code, one.output) for one in rows.warnings}


def test_no_forecast_is_lost_while_rules_are_edited_and_refits_run(client):
    dataset, model = standing(client, days(0, 30), record=2, refit_every="P2D")
    for day in range(30, 60):
        client.append(dataset, days(day, day + 1))
        for rule in range(3):
            client.put_alert(model, f"high{rule}", "crossing", threshold=100 + day, horizon=200)
        wait_until(lambda: not client.model(model).pending_fit_id)
    client.model(model, wait=True)
    assert {(row.output, row.origin) for row in client.history(model)} == {(n, d) for n in "ab" for d in DAYS[29:60]}
    assert len(client.fits(dataset)) == FITS_KEPT


def test_a_series_keeps_its_history_when_the_model_moves_to_data_without_it(client):
    _, model = standing(client, days(0, 30), record=2)
    before = client.history(model, ["b"])
    client.put_model(model.name, client.upload(days(0, 40, "a")), record=2)
    assert client.history(model, ["b"]) == before != []
    assert {row.output for row in client.history(model)} == {"a", "b"}


def test_waiting_covers_a_refit_that_is_due_but_has_not_started(client):
    dataset, model = standing(client, days(0, 30), refit_every="P1D")
    for day in range(30, 34):
        version = client.append(dataset, days(day, day + 1)).version
        assert client.wait(client.model(model, wait=True).fit_id).dataset_version == version


def test_one_step_of_long_records_is_that_of_the_whole_history(client):
    dataset, model = standing(client, {"a": (range(30), Y[0, :30])}, record=30_000)
    for x in range(30, 34):
        client.append(dataset, {"a": ([x], Y[0, x : x + 1])})
    whole = client.history(client.model(model, wait=True), end=40)
    for step in (1, 2, 5):
        assert client.history(model, step=step) == [row for row in whole if row.step == step]
    assert [len(client.history(model, step=step)) for step in (30_000, 30_001)] == [5, 0]
    assert client.accuracy(model).overall.points == sum(row.y is not None for row in whole) == 10
