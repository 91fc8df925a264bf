"""The regression of a whole horizon on the recent days and the drivers."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import pairgp
from pairgp import Series
from pairgp.model.experts.direct import ridge

DAYS = 150


@pytest.mark.parametrize("width", [5, 40])
def test_the_ridge_and_its_left_out_errors_are_scikit_learns(width, monkeypatch):
    rng = np.random.default_rng(0)
    features, outputs, weights = rng.normal(size=(21, width)), rng.normal(size=(20, 3)), rng.uniform(0.2, 1, 20)
    features, asked = features[:-1], features[-1]
    monkeypatch.setattr(ridge, "PENALTIES", np.array([0.3]))
    spread = np.average(((features - np.average(features, 0, weights)) ** 2).sum(axis=1), weights=weights)

    def predicted(rows, at):
        return Ridge(0.3 * spread).fit(features[rows], outputs[rows], weights[rows]).predict(at[None])[0]

    forecast, errors = ridge.ridge(features, outputs, weights, asked)
    np.testing.assert_allclose(forecast, predicted(np.arange(20), asked))
    for row in range(20):
        np.testing.assert_allclose(errors[row], outputs[row] - predicted(np.arange(20) != row, features[row]))


@pytest.fixture(scope="module")
def store():
    """What it sells in the evening it cannot sell the next morning, and its afternoons follow a known event."""
    rng = np.random.default_rng(0)
    sales, event = rng.normal(100, 1, (DAYS + 1, 24)), rng.normal(0, 1, (DAYS + 1, 24))
    evening, crowd = rng.normal(0, 8, (2, DAYS + 1, 1))
    sales[:, 18:] += evening
    sales[1:, 6:12] -= evening[:-1]
    event[:, 12:18] += crowd
    sales[:, 12:18] += crowd
    times = pd.date_range("2024-01-01", periods=sales.size, freq="h").to_numpy()
    series = [
        Series.of("sales", times[:-24], sales[:-1].ravel()),
        Series.of("event", times, event.ravel(), role="known"),
    ]
    return pairgp.fit(series, options={"horizon": 24}, cores=1), times, 100 - evening[-2, 0]


def opinion(model, **question):
    return next(one for one in model.predict("sales", explain=True, **question).experts if one.name == "(direct)")


def test_it_learns_how_one_part_of_a_day_tells_of_another(store):
    model, _, morning = store
    direct = opinion(model, horizon=24)
    assert direct.weight > 0.3
    assert abs(morning - 100) > 5
    np.testing.assert_allclose(direct.mean[6:12], morning, atol=abs(morning - 100) / 3)
    assert direct.sources == {"event": pytest.approx(direct.weight)}


def test_it_has_no_say_in_the_past_or_beyond_its_horizon(store):
    model, times, _ = store
    x = [times[-100], times[-24], times[-1] + np.timedelta64(25, "h")]
    assert (opinion(model, x=x).weights > 0).tolist() == [False, True, False]


def test_a_saved_model_gives_the_same_forecast(store, tmp_path):
    model = store[0]
    model.save(tmp_path / "store.pairgp")
    loaded = pairgp.load(tmp_path / "store.pairgp")
    np.testing.assert_array_equal(loaded.predict("sales", horizon=24).median, model.predict("sales", horizon=24).median)


def test_it_keeps_to_the_local_clock_when_the_clocks_change():
    times = pd.date_range(end="2024-03-31 23:00", periods=24 * DAYS, freq="h", tz="Europe/Berlin")
    sales = 50 + 30 * (times.hour == 8) + np.random.default_rng(0).normal(0, 1, len(times))
    frame = pd.DataFrame({"time": times, "sales": sales})
    model = pairgp.fit(frame[:-23], options={"horizon": 24}, cores=1)
    assert times[-23:][opinion(model, horizon=23).mean.argmax()].hour == 8
