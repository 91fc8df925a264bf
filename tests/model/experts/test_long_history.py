"""A fit that is aimed ahead searches a bounded part of a long series, and still learns from all of it."""

import numpy as np
import pandas as pd
import pytest

import pairgp
from pairgp import Series
from pairgp.model.experts.effort import Effort
from pairgp.model.experts.structured.sampling import fitted_rows, surveyed_rows

AIMED = Effort(runs=4, is_aimed=True)


@pytest.mark.parametrize("count", [10_000, 52_416, 24 * 1024 + 1024, 1_000_000])
def test_the_search_reads_no_more_of_a_longer_history_and_every_hour_of_it(count):
    surveyed, fitted = surveyed_rows(count, AIMED), fitted_rows(count, AIMED)
    assert len(fitted) == 1024 < len(surveyed) <= 2048 + 256
    assert len(surveyed_rows(count, Effort())) <= 4096
    np.testing.assert_array_equal(fitted[-768:], np.arange(count - 768, count))
    assert np.bincount(surveyed[:1024] % 24, minlength=24).min() > 20


def test_a_day_that_recurs_is_known_from_the_years_before():
    times = pd.date_range("2020-01-01", "2023-02-14 23:00", freq="h")
    is_peak = (times.month == 2) & (times.day == 14)
    orders = 100 + 20 * np.sin(2 * np.pi * times.hour / 24) + 60 * is_peak
    noise = np.random.default_rng(0).normal(0, 2, len(times))
    model = pairgp.fit([Series.of("orders", times[:-24], (orders + noise)[:-24])], options={"horizon": 24}, cores=1)
    np.testing.assert_allclose(model.predict("orders", horizon=24).median, orders[-24:], atol=15)


def test_an_effect_that_has_grown_over_the_years_is_taken_at_its_present_size():
    rng, x = np.random.default_rng(0), np.arange(6012.0)
    wind = np.convolve(rng.normal(size=len(x) + 9), np.ones(10) / 3, "valid")
    wind[-12:] = np.linspace(wind[-13], 2.5, 12)
    price = 50 - np.linspace(1, 9, len(x)) * wind
    series = [Series.of("price", x[:-12], price[:-12] + rng.normal(0, 1, 6000)), Series.of("wind", x, wind)]
    model = pairgp.fit(series, targets=["price"], options={"horizon": 12}, cores=1)
    np.testing.assert_allclose(model.predict("price", horizon=12).median, price[-12:], atol=2.5)


def test_a_fit_with_no_horizon_discounts_an_outlier_anywhere():
    rng, x = np.random.default_rng(0), np.arange(12_000.0)
    curve = 10 * np.sin(2 * np.pi * x / 24) + 0.1 * rng.normal(size=len(x)).cumsum()
    row = int(np.setdiff1d(x[5000:], surveyed_rows(len(x), Effort()))[0])
    y = curve + rng.normal(0, 0.1, len(x)) + 2 * (x == row)
    model = pairgp.fit([Series.of("level", x, y)], cores=1)
    assert model.predict("level", [row]).median[0] == pytest.approx(curve[row], abs=0.4)


def test_spikes_long_ago_that_the_search_never_saw_do_not_cost_a_series_its_structure():
    rng, x = np.random.default_rng(0), np.arange(20_000.0)
    y = 50 + rng.normal(0, 3, 24)[np.arange(len(x)) % 24] + rng.normal(0, 0.1, len(x))
    unseen = np.setdiff1d(np.arange(10_000), surveyed_rows(len(x), AIMED))
    y[unseen[::25]] += rng.normal(0, 4, len(unseen[::25]))
    model = pairgp.fit([Series.of("price", x, y)], options={"horizon": 24, "outliers": "keep"}, cores=1)
    weights = {expert.name: expert.weight for expert in model.predict("price", horizon=24, explain=True).experts}
    assert weights["(structure)"] > 0.2
    assert weights["price"] == 0
