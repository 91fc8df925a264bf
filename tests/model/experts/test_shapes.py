"""Series whose future is plain to the eye: plateaus, pulses, rare peaks, a borrowed year, a country's calendar."""

import holidays
import numpy as np
import pytest

import pairgp
from pairgp import Series
from pairgp.model.axis.days_off import days_off, weekend_of
from tests.model.adjustment.test_drivers import DAYS, WEEKS, codes, means, output

HOURS = np.arange("2024-01-01T00", "2024-04-01T00", dtype="datetime64[h]")
STEPS, SEEDS = np.arange(130), range(2)


def fitted(x, y, **options):
    return pairgp.fit([Series.of("y", x[: len(y)], y)], options=options, cores=1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "truth",
    [8000 / (1 + np.exp((40 - STEPS) / 6)), 50 + 1000 * np.exp(-STEPS / 12), np.minimum(100 + 100 * STEPS, 6500)],
    ids=["adoption", "launch", "capacity"],
)
def test_a_series_that_has_levelled_off_stays_level(truth, seed):
    y = truth[:100] * np.random.default_rng(seed).normal(1, 0.03, 100)
    assert fitted(WEEKS, y).predict("y", horizon=30).mean == pytest.approx(truth[100:], rel=0.1)


def test_growth_that_goes_on_is_no_plateau():
    truth = 100 * 1.02**STEPS
    y = truth[:100] * np.random.default_rng(0).normal(1, 0.03, 100)
    assert fitted(WEEKS, y).predict("y", horizon=30).mean == pytest.approx(truth[100:], rel=0.1)


@pytest.mark.parametrize("x", [HOURS, np.arange(len(HOURS))], ids=["times", "numbers"])
@pytest.mark.parametrize(("hours", "size"), [([3], 80), ([50, 51], 30), ([100], -15)])
def test_a_weekly_job_runs_again_and_is_no_episode(x, hours, size):
    truth = 20 + size * np.isin(np.arange(7 * 168) % 168, hours)
    model = fitted(
        x, truth[:-168] + np.random.default_rng(0).normal(0, 0.5, 6 * 168), seasons="auto" if x is HOURS else [168]
    )
    assert model.predict("y", horizon=168).mean == pytest.approx(truth[-168:], abs=2)
    assert not model.episodes()
    assert "outliers_set_aside" not in codes(model)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("share", [0.015, 0.04])
def test_bulk_orders_count_in_totals_and_leave_the_usual_day_alone(share, seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(1000, 100, 729) + (rng.random(729) < share) * rng.uniform(8000, 12000, 729)
    model = fitted(DAYS, y)
    total, day = model.total("y", horizon=90), model.predict("y", horizon=1)
    sums = rng.choice(y, (4000, 90)).sum(axis=1)
    assert total.mean == pytest.approx(sums.mean(), rel=0.03)
    assert [total.lower, total.upper] == pytest.approx(np.quantile(sums, [0.025, 0.975]), rel=0.08)
    assert day.median[0] == pytest.approx(1000, abs=50)
    assert codes(model) == {"rare_peaks"}


@pytest.mark.parametrize("glitches", [[9999] * 8, [300, 0, 350, 0, 420, 10, 380, 330]], ids=["a code", "both ways"])
def test_glitches_are_no_peaks_and_the_warning_says_where_they_are(glitches):
    y = np.random.default_rng(0).normal(100, 2, 400)
    y[[20, 70, 101, 166, 200, 273, 310, 388]] = glitches
    model = fitted(DAYS, y)
    assert model.predict("y", horizon=1).mean[0] == pytest.approx(100, abs=1)
    [warning] = model.warnings
    assert f"'y' at {DAYS[20]}, 'y' at {DAYS[70]}" in warning.message


def test_a_hot_spot_among_skewed_samples_is_kept():
    rng = np.random.default_rng(1)
    x, y = rng.random((250, 2)), rng.lognormal(3, 0.5, 250)
    y[7], y[8] = 1.3 * y.max(), 50 * y.max()
    [warning] = pairgp.fit([Series.of("copper", x, y)], cores=1).warnings
    assert warning.message.startswith("1 reading(s)")
    assert str(x[8, 0]) in warning.message


@pytest.mark.parametrize("shut_on_sundays", [False, True])
def test_a_shop_that_has_reopened_keeps_its_hours(shut_on_sundays):
    day, hour = np.divmod(np.arange(65 * 24), 24)
    truth = 10 * (hour >= 9) * (hour < 19) * ((day < 28) | (day >= 53)) * ~(shut_on_sundays & (day % 7 == 6))
    model = fitted(HOURS, np.random.default_rng(0).poisson(truth[:-48]))
    assert np.abs(model.predict("y", horizon=48).mean - truth[-48:]).mean() < 1


def stores(weeks, is_seasonal=True):
    rng, x = np.random.default_rng(1), np.arange("2021-01-04", "2025-01-01", 7, dtype="datetime64[D]")
    shape = 1 + 0.35 * np.sin(np.arange(196) * 2 * np.pi / 52.18)
    own, noise = 100 * (shape if is_seasonal else np.ones(196)), rng.normal(1, 0.04, (4, 156))
    series = [output("units", x, 200 * size * shape[:156] * noise[size], store=str(size)) for size in (1, 2, 3)]
    return [*series, output("units", x[156 - weeks :], (own[:156] * noise[0])[-weeks:], store="new")], own[156:]


@pytest.mark.parametrize("weeks", [6, 12, 30])
def test_a_young_store_has_the_year_of_its_elders(weeks):
    series, truth = stores(weeks)
    assert np.abs(means(pairgp.fit(series).forecasts(40), store="new") - truth).mean() < 12


def test_a_young_store_that_shows_no_season_is_given_none():
    series, truth = stores(30, is_seasonal=False)
    assert np.abs(means(pairgp.fit(series).forecasts(40), store="new") - truth).mean() < 6


@pytest.mark.parametrize("seed", SEEDS)
def test_rare_errors_keep_their_rates_and_only_a_burst_is_an_episode(seed):
    rng = np.random.default_rng(10 + seed)
    counts = rng.poisson(np.array([0.01, 0.02, 0.03, 0.05] * 2)[:, None], (8, 400))
    counts[2, 300] = 40
    model = pairgp.fit([Series.of(str(row), HOURS[:400], y) for row, y in enumerate(counts)])
    assert [(episode.output, episode.kind) for episode in model.episodes()] == [("2", "spike")]
    assert model.predict("3", horizon=24).mean == pytest.approx(counts[3].mean(), rel=0.6)


@pytest.mark.parametrize("seed", range(3))
def test_a_wild_last_reading_of_a_seasonal_series_is_an_episode(seed):
    y = 1339 + 200 * np.sin(STEPS * 2 * np.pi / 7) + np.random.default_rng(seed).normal(0, 40, 130)
    y[-1] += 1100
    [episode] = rows = fitted(DAYS, y).episodes()
    assert (episode.kind, episode.size) == ("spike", pytest.approx(1100, abs=150))
    assert "drift_not_checked" in codes(rows)


def test_a_drift_that_fills_most_of_the_history_is_an_episode():
    rng, hours = np.random.default_rng(0), np.arange(240)
    readings = 20 + 3 * np.sin(hours * 2 * np.pi / 24) + rng.normal(0, 0.2, (4, 240))
    readings[3] += np.maximum(hours - 80, 0) / 40
    rows = pairgp.fit([Series.of(str(row), HOURS[:240], y) for row, y in enumerate(readings)]).episodes()
    assert [(episode.output, episode.kind) for episode in rows] == [("3", "drift")]
    assert "drift_not_checked" not in codes(rows)


def test_a_holiday_is_one_across_its_estimated_dates_and_the_days_that_it_shares():
    for country in ("AE", "PK", "MY", "TR", "ID", "IN"):
        assert not [name for name in days_off(country, 18_000, 20_000) if "estimated" in name or ";" in name]
    days = np.arange("2021-01-01", "2029-01-01", dtype="datetime64[D]")
    named = holidays.country_holidays("PK", years=range(2021, 2029), language="en_US")
    is_eid = np.array(["Eid al-Fitr" in named.get(day, "") for day in days.tolist()])
    count = np.flatnonzero(is_eid & (days > np.datetime64("2028")))[0] - 5
    truth = 100 + 100 * is_eid
    model = fitted(days, truth[:count] + np.random.default_rng(0).normal(0, 3, count), holidays="PK")
    assert model.predict("y", horizon=12).mean == pytest.approx(truth[count : count + 12], abs=10)


def test_the_weekend_is_the_countrys():
    assert [weekend_of(country, 20_000) for country in ("SA", "IR", "US", None)] == [(4, 5), (4,), (5, 6), (5, 6)]
    day, hour = np.divmod(np.arange(42 * 24), 24)
    truth = 10 + 30 * np.isin(hour, range(8, 17)) * ~np.isin(day % 7, (4, 5))
    model = fitted(HOURS, truth[:-168] + np.random.default_rng(0).normal(0, 1, 35 * 24), holidays="IL")
    parts = model.predict("y", horizon=168, components=True).components
    week = next(np.array(part.values) for part in parts if part.name == "season P7D").reshape(7, 24)
    assert week[4, 8] - week[4, 7] == pytest.approx(week[5, 8] - week[5, 7], abs=2)
    assert week[6, 8] - week[6, 7] > week[4, 8] - week[4, 7] + 25


def test_a_figure_that_is_reported_once_a_week_keeps_its_day():
    rng, days = np.random.default_rng(0), np.arange(421)
    y = np.where(days % 7 == 0, rng.gamma(4, 10, 421), 0).round()
    y[50] = 900
    medians = fitted(DAYS, y[:414]).predict("y", horizon=7).median
    assert medians[-1] > 20
    assert medians[:-1].max() < 10
