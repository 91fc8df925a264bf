"""Days that come again, periods that are labelled by their ends, and disruptions that are over."""

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

from pairgp import ModelOptions, Series, fit, load

WEEK = np.array([0.9, 0.8, 0.85, 0.95, 1.2, 1.5, 0.8])
PAYDAYS = pd.date_range("2021", "2025", freq="MS").shift(24, "D").map(pd.offsets.BDay().rollback)
RULES = {
    "13 and 14 February": ("2023-02-20", 5, lambda x: (x.month == 2) & x.day.isin([13, 14])),
    "a festival": ("2024-07-20", 2.5, lambda x: (x.month == 7) & x.day.isin(range(10, 15))),
    "Black Friday": ("2024-12-05", 3, lambda x: (x.month == 11) & (x.day_of_week == 4) & x.day.isin(range(23, 30))),
    "Mother's Day": ("2024-05-20", 2, lambda x: (x.month == 5) & (x.day_of_week == 6) & x.day.isin(range(8, 15))),
    "Good Friday": ("2024-04-10", 0, lambda x: np.array([(day.date() - easter(day.year)).days == -2 for day in x])),
    "Christmas": ("2023-12-30", 0, lambda x: (x.month == 12) & (x.day == 25)),
    "the 15th": ("2021-09-20", 3, lambda x: x.day == 15),
    "paydays": ("2022-01-30", 2, lambda x: x.isin(PAYDAYS)),
    "first Fridays": ("2021-10-10", 2, lambda x: (x.day_of_week == 4) & (x.day <= 7)),
}


def fitted(x, truth, ahead, share=0.05, **options):
    y = truth * np.random.default_rng(0).lognormal(0, share, len(x))
    return fit([Series.of("t", x[:-ahead], y[:-ahead])], options=ModelOptions(**options))


@pytest.mark.parametrize("name", RULES)
def test_a_day_that_stood_out_each_time_does_so_again(name):
    end, factor, rule = RULES[name]
    x = pd.date_range("2021-01-01", end)
    truth = 100 * WEEK[x.day_of_week] * np.where(rule(x), factor, 1)
    answer = fitted(x, truth, 20).predict("t", horizon=20)
    assert rule(x[-20:]).any()
    np.testing.assert_allclose(answer.mean, truth[-20:], rtol=0.15, atol=5)


def test_a_named_holiday_is_believed_the_first_time_and_a_saved_model_keeps_it(tmp_path):
    x = pd.date_range("2021-01-01", "2022-12-28")
    fitted(x, 300 * WEEK[x.day_of_week] * ((x.month != 12) | (x.day != 25)), 9, holidays="US").save(tmp_path / "shop")
    answer = load(tmp_path / "shop").predict("t", ["2022-12-25"], components=True)
    assert answer.mean[0] < 15
    assert min(answer.components, key=lambda part: part.values[0]).name.startswith("calendar")


def test_spikes_at_random_are_not_forecast():
    x, rng = pd.date_range("2021-01-01", periods=800), np.random.default_rng(0)
    for _ in range(4):
        y = rng.normal(100, 5, 800) + 150 * (rng.random(800) < 0.03)
        assert fit([Series.of("t", x, y)]).predict("t", horizon=365).median.max() < 125


@pytest.mark.parametrize(
    ("frequency", "is_end"), [("W-SUN", True), ("W-SUN", False), ("W-MON", False), ("W-WED", True), ("ME", True)]
)
def test_a_holiday_marks_the_period_that_holds_it(frequency, is_end):
    edges = pd.date_range("2017-01-01", "2025-12-31", freq=frequency)
    dates = pd.to_datetime([easter(year) - pd.Timedelta(days=2) for year in range(2017, 2026)])
    dates = dates.append(dates + pd.Timedelta(days=140))
    holds = np.isin(range(len(edges)), np.searchsorted(edges, dates, "left" if is_end else "right") - (not is_end))
    ahead = int(np.count_nonzero(edges.year == 2025))
    model = fitted(edges, 100 + 6.0 * holds, ahead, 0.01, holidays=dates.strftime("%Y-%m-%d").tolist(), seasons=[])
    np.testing.assert_allclose(model.predict("t", horizon=ahead).mean, 100 + 6 * holds[-ahead:], atol=1.5)


@pytest.mark.parametrize(
    ("frequency", "year", "edges", "factors"),
    [
        ("MS", 12, [5.2, 5.25, 6.9], [1, 0.03, 1]),
        ("MS", 12, [4.1, 4.3, 4.8, 5.8], [1, 2.2, 1.8, 1]),
        ("QS", 4, [5, 5.25, 6.75], [1, 0.1, 1]),
        ("W", 52, [5.2, 5.3, 5.6, 6.5], [1, 0.2, 0.3, 1]),
    ],
)
def test_a_disruption_that_is_over_has_no_say(frequency, year, edges, factors):
    x = pd.date_range("2015-01-01", periods=10 * year, freq=frequency)
    years = np.asarray((x - x[0]).days / 365.25)
    truth = (1000 + 24 * years) * (1 + 0.3 * np.sin(2 * np.pi * years))
    answer = fitted(x, truth * np.interp(years, edges, factors), year, 0.02).predict("t", horizon=year)
    assert np.abs(answer.mean - truth[-year:]).mean() < 24  # What last year's true values err by.
    assert np.mean(answer.upper - answer.lower) < 250


def test_weather_makes_no_season_of_its_own_in_a_load():
    x, rng = pd.date_range("2024-01-01", periods=24 * 70, freq="h"), np.random.default_rng(0)
    for _ in range(3):
        weather = np.convolve(rng.normal(size=len(x) + 95), np.hanning(96), "valid") / 6
        y = 100 + (20 + 5 * weather) * np.sin(x.hour * np.pi / 12) + 8 * weather + rng.normal(size=len(x))
        assert set(fit([Series.of("load", x, y)]).choices["seasons"]) <= {"P1D", "P7D"}


@pytest.mark.parametrize("seed", range(3))
def test_a_line_stays_straight_and_growth_keeps_its_rate(seed):
    x, rng = np.arange(60), np.random.default_rng(seed)
    line = fit([Series.of("t", x, 10 + x + rng.normal(0, 2, 60))]).predict("t", [119])
    assert line.mean[0] == pytest.approx(129, rel=0.04)
    growth = fit([Series.of("t", x[:46], rng.poisson(1.15 ** x[:46] - 1))]).predict("t", [59])
    assert growth.mean[0] == pytest.approx(1.15**59, rel=0.2)
