"""Means as well as sums, and the series that a total should not simply add."""

import numpy as np
import pytest

import pairgp
from pairgp import InvalidInput
from tests.model.adjustment.test_drivers import DAYS, WEEKS, codes, means, output

MONTHS = np.arange("2021-01", "2026-01", dtype="datetime64[M]").astype("datetime64[D]")


def level(variable, x, count, value, noise=3.0, **keys):
    return output(variable, x, np.random.default_rng(value + count).normal(value, noise, count), **keys)


@pytest.fixture(scope="module")
def hotels():
    return [level("occupancy_pct", DAYS, 122, full, hotel=str(full)) for full in (60, 70, 80)]


def test_shares_have_a_mean_and_their_sum_a_warning(hotels):
    model = pairgp.fit(hotels)
    summed, averaged = (model.forecasts(3, by=[[]], combine=way) for way in ("sum", "mean"))
    assert means(averaged) == pytest.approx([70] * 3, abs=1)
    for field in ("mean", "median", "lower", "upper"):
        assert [3 * getattr(row, field) for row in averaged] == pytest.approx([getattr(row, field) for row in summed])
    assert "sum_of_levels" in summed[0].warnings
    assert "sum_of_levels" in codes(model.total(hotels[0].name, horizon=3))
    assert "sum_of_levels" not in codes(averaged)


def test_the_mean_of_a_period_counts_its_readings_and_its_forecasts(hotels):
    model, own = pairgp.fit(hotels), hotels[0]
    [may] = model.forecasts(1, every="P1M", combine="mean", targets=[own.name])
    assert may.mean == pytest.approx(np.append(own.y[-3:], model.predict(own.name, horizon=28).mean).mean())


def test_series_of_different_steps_are_never_added_step_by_step_and_count_alike_in_a_mean():
    series = [level("units", DAYS, 365, 10, 1, shop="daily"), level("units", WEEKS, 53, 70, 1, shop="weekly")]
    model = pairgp.fit(series)
    with pytest.raises(InvalidInput, match="Give `every`"):
        model.forecasts(2, by=[[]], step="P7D")
    for question in ({"step": "P7D"}, {"every": "P1M"}):
        assert model.forecasts(2, by=[[]], combine="mean", **question)[0].mean == pytest.approx(40, abs=1)


def test_a_day_on_which_nothing_is_open_has_no_mean():
    weekdays = DAYS[np.is_busday(DAYS)]
    series = [level("price", weekdays, 100, 50, shop="a"), level("price", DAYS, 140, 70, shop="b")]
    rows = pairgp.fit(series).forecasts(7, by=[[], ["shop"]], combine="mean")
    assert means(rows) == pytest.approx([60] * 5 + [70] * 2, abs=2)
    assert means(rows, shop="a") == pytest.approx([50] * 5, abs=2)


def test_a_shop_that_closed_long_ago_is_left_out_and_one_that_is_late_counts_with_a_warning():
    counts = {"open": 48, "a month late": 47, "silent": 41, "closed": 20}
    model = pairgp.fit([level("units", MONTHS, count, 100, shop=shop) for shop, count in counts.items()])
    rows = model.forecasts(3, by=[[], ["shop"]])
    assert means(rows) == pytest.approx([300] * 3, abs=8)
    assert list(means(rows, shop="closed")) == [0] * 3
    said = {(one.code, one.output) for one in rows.warnings if one.code.startswith("series_")}
    assert said == {("series_ended", "closed / units"), ("series_silent", "silent / units")}
    assert means(model.forecasts(3, by=[[]], combine="mean")) == pytest.approx([100] * 3, abs=3)


def test_a_backtest_scores_means(hotels):
    summed, averaged = (pairgp.backtest(hotels, 14, by=[[]], every="P1W", combine=way) for way in ("sum", "mean"))
    assert averaged.levels[0].mae == pytest.approx(summed.levels[0].mae / 21, rel=0.01)
    assert averaged.levels[0].baseline.mae == pytest.approx(summed.levels[0].baseline.mae / 21)
    assert averaged.overall.mae == pytest.approx(summed.overall.mae / 7, rel=0.01)


def test_a_launch_does_not_decide_the_tables_mase():
    steady = [level("units", WEEKS, 60, 100 + number, 10, product=str(number)) for number in range(4)]
    launch = output("units", WEEKS, [0] * 55 + [1, 90, 100, 110, 100], product="new")
    with pytest.warns(UserWarning, match="'new / units'"):
        report = pairgp.backtest([*steady, launch], 4, by=[["product"]])
    *others, own = (one.mase for one in report.outputs)
    assert own > 1000
    assert [report.overall.mase, report.levels[0].mase] == pytest.approx([np.mean(others)] * 2)
