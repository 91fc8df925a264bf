"""Seasons, calendars and levels on generated data, where the truth is known."""

import numpy as np
import pandas as pd
import pytest

from pairgp import InvalidInput, ModelOptions, Series, fit


def noise(size, deviation=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, size)


def forecast(x, truth, ahead, deviation, **options):
    seen = truth[:-ahead] + noise(len(x) - ahead, deviation)
    model = fit([Series.of("y", x[:-ahead], seen)], options=ModelOptions(**options))
    answer = model.predict("y", x[-ahead:], components=True)
    return model, answer, np.abs(answer.mean - truth[-ahead:]).mean()


@pytest.mark.parametrize("frequency", ["MS", "ME", "QS"])
def test_a_year_is_found_in_months_and_quarters(frequency):
    x = pd.date_range("2010-01-01", periods=84, freq=frequency)
    truth = 200 + np.arange(84.0) + 30 * (x.quarter == 4) + 10 * np.sin(x.month.to_numpy())
    model, answer, error = forecast(x, truth, 12, 2)
    assert (model.choices["seasons"], answer.warnings) == (["P1Y"], ())
    assert error < 2


def test_a_day_and_a_week_are_found_at_irregular_times():
    x = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.sort(np.random.default_rng(1).uniform(0, 35, 700)), "D")
    hour = (x.hour + x.minute / 60).to_numpy()
    model, _, error = forecast(x, (10 - 7 * (x.day_of_week >= 5)) * np.sin(np.pi * hour / 24) ** 2, 120, 0.5)
    assert model.choices["seasons"] == ["P1D", "P7D"]
    assert error < 0.4


@pytest.mark.parametrize(("lengths", "unit"), [([7], 1.0), ([17.3], 0.01), ([5, 31], 3.0)])
def test_any_length_is_found_on_numbers(lengths, unit):
    steps = np.arange(330)
    truth = sum(np.exp(1.5 * np.sin(2 * np.pi * steps / length)) for length in lengths) - 3
    model, _, error = forecast(steps * unit, truth, 30, 0.3)
    assert model.choices["seasons"] == pytest.approx([length * unit for length in lengths], rel=0.003)
    assert error < 0.25


@pytest.mark.parametrize("x", [np.arange(300), pd.date_range("2020-01-01", periods=420)])
def test_aimless_series_get_no_season(x):
    found = [fit([Series.of("y", x, noise(len(x), seed=seed).cumsum())]).choices["seasons"] for seed in range(10)]
    assert found.count([]) >= 9


def test_a_peak_keeps_its_local_hour_when_the_clocks_change():
    x = pd.date_range("2024-10-10", "2024-11-06", freq="h", tz="America/New_York")
    truth = 5 + 20.0 * (x.hour == 17)
    assert forecast(x, truth, 60, 1, time_zone="America/New_York")[2] < 0.5 < 1 < forecast(x, truth, 60, 1)[2]


@pytest.mark.parametrize("holidays", ["DE-BY", ["2021-06-03", "2022-06-16", "2023-06-08"]])
def test_a_moving_holiday_and_a_month_start_are_learned(holidays):
    x = pd.date_range("2021-01-01", "2023-07-05")
    truth = 100 + 25.0 * (x.day == 1) - 60 * x.isin(pd.to_datetime(["2021-06-03", "2022-06-16", "2023-06-08"]))
    _, answer, _ = forecast(x, truth, 40, 2, holidays=holidays, time_zone="America/Lima")
    np.testing.assert_allclose(answer.mean, truth[-40:], atol=6)
    assert {"calendar holidays", "calendar month"} <= {part.name for part in answer.components}


@pytest.mark.parametrize("options", [{}, {"transform": "log"}, {"preset": "paper"}])
def test_components_add_up_to_the_mean(options):
    truth = np.exp(0.02 * np.arange(90) + 0.5 * (np.arange(90) % 6 == 0)) + 1
    _, answer, _ = forecast(np.arange(90), truth, 12, 0.05, **options)
    np.testing.assert_allclose(sum(part.values for part in answer.components), answer.mean)
    assert [part.name for part in answer.components] == ["level", "season 6"][: 1 + ("preset" not in options)]


def test_a_random_walks_interval_keeps_widening():
    answer = fit([Series.of("y", np.arange(150), noise(150).cumsum())]).predict("y", 149 + np.array([1, 9, 81, 243]))
    widths = (answer.upper - answer.lower) / (2 * 1.96 * np.sqrt([1, 9, 81, 243]))
    assert ((widths > 0.6) & (widths < 1.6)).all()


def test_an_unrelated_source_has_no_say_in_the_scale():
    x = np.arange(70)
    growth = Series.of("y", x[:50], 3 * 1.08 ** x[:50] * np.exp(noise(50, 0.03)))
    model = fit([growth, Series.of("frost", x, noise(70, seed=3))], targets=["y"])
    assert model.choices["transform"] == "log"
    np.testing.assert_allclose(model.predict("y", x[50:]).mean, 3 * 1.08 ** x[50:], rtol=0.1)


def test_a_long_series_shows_its_day_week_and_year():
    x = pd.date_range("2022-01-01", periods=2 * 8760 + 168, freq="h")
    truth = np.sin(x.hour.to_numpy() * np.pi / 12) * (x.day_of_week < 5) + 3 * np.cos(x.day_of_year.to_numpy() / 58.1)
    model, _, error = forecast(x, truth, 168, 0.3)
    assert model.choices["seasons"] == ["P1D", "P7D", "P1Y"]
    assert error < 0.08


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"time_zone": "Berlin"}, "IANA"),
        ({"holidays": "XX-Y"}, "DE-BY"),
        ({"holidays": ["25.12.2025"]}, "2025-12-25"),
        ({"period": 7, "seasons": [12]}, "one of them"),
        ({"preset": "paper", "seasons": "auto"}, "preset `auto`"),
    ],
)
def test_wrong_options_name_their_remedy(options, remedy):
    with pytest.raises(ValueError, match=remedy):
        ModelOptions(**options)


def test_holidays_need_times():
    with pytest.raises(InvalidInput, match="needs dates"):
        fit([Series.of("y", np.arange(9), noise(9))], options=ModelOptions(holidays="US"))
