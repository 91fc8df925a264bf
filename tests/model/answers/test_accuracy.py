"""A whole table's backtest, against forecasts that are made and scored by hand."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_absolute_error, mean_pinball_loss, root_mean_squared_error

import pairgp
from pairgp import InvalidInput
from tests.support.shops import TABLE, shops

DECILES = [round(0.1 * n, 1) for n in range(1, 10)]
KEYS = ["day", "region", "shop"]


def by_hand(table, cuts, horizon, **question):
    forecasts = [
        pairgp.forecast(table[table.day < cut], horizon, quantiles=DECILES, **TABLE, **question) for cut in cuts
    ]
    return pd.concat(forecasts)


def scores(rows):
    y = rows.units
    return {
        "mae": mean_absolute_error(y, rows["median"]),
        "rmse": root_mean_squared_error(y, rows["mean"]),
        "wape": (y - rows["median"]).abs().sum() / y.sum(),
        "bias": (rows["mean"] - y).sum() / y.sum(),
        "quantile_loss": 2 * np.mean([mean_pinball_loss(y, rows[f"q{one}"], alpha=one) for one in DECILES]),
        "coverage": y.between(rows.lower, rows.upper).mean(),
    }


def assert_scores(found, rows):
    assert found.model_dump(include=set(expected := scores(rows))) == pytest.approx(expected, rel=1e-6)


def test_every_score_is_that_of_forecasts_made_before_each_window():
    table, cuts = shops(4, 40), ["2024-02-04", "2024-02-07"]
    check = pairgp.backtest(table, 3, windows=2, by=[["region"], ["shop"]], **TABLE)
    rows = by_hand(table, cuts, 3).merge(table, on=KEYS)
    assert_scores(check.overall, rows)
    assert_scores(check.levels[1], rows)
    assert_scores(check.outputs[2], rows[rows.shop == 2])
    assert_scores(check.steps[0], rows[rows.day.isin(pd.to_datetime(cuts))])
    assert_scores(check.windows[1], rows[rows.day >= cuts[1]])
    regions = table.groupby(["day", "region"], as_index=False).units.sum()
    assert_scores(check.levels[0], by_hand(table, cuts, 3, by="region").merge(regions, on=["day", "region"]))
    assert list(check.to_frame().shop) == [0, 1, 2, 3]
    assert list(check.to_frame(by="step").step) == [1, 2, 3]
    assert list(check.to_frame(by="window")["first"].astype(str)) == cuts
    assert list(check.to_frame(by="total").output) == ["a", "b", "0", "1", "2", "3"]


def test_the_naive_forecast_repeats_the_season_and_scales_the_mase():
    days = np.arange(70)
    y = 100 + 30 * np.array([0, 1, 0, -1, 2, 3, -2])[days % 7] + np.random.default_rng(0).normal(0, 2, 70)
    check = pairgp.backtest({"a": (pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"), y)}, 7)
    scale, naive = np.abs(y[7:63] - y[:56]).mean(), np.abs(y[63:] - y[56:63]).mean()
    assert (check.overall.baseline.mae, check.overall.baseline.mase) == pytest.approx((naive, naive / scale))
    assert check.overall.mase == pytest.approx(check.overall.mae / scale)


def test_periods_are_whole_and_end_before_the_unfinished_one():
    table = shops(2, 73)  # Ten weeks and three days.
    check = pairgp.backtest(table, 14, every="P1W", by=[[]], **TABLE)
    weeks = table.groupby(table.day.dt.to_period("W").dt.start_time).units.sum().reset_index()
    rows = by_hand(table, ["2024-02-26"], 14, by=[[]], every="P1W").merge(weeks, on="day")
    assert [(one.step, one.points) for one in check.steps] == [(1, 2), (2, 2)]
    assert_scores(check.levels[0], rows)


def test_no_hidden_reading_reaches_a_forecast_but_known_drivers_do():
    rng = np.random.default_rng(0)
    table = shops(2, 60, 0, 1).assign(promo=rng.integers(0, 2, 120), rain=rng.normal(0, 1, 120))
    table["units"] += 50 * table.promo + 10 * table.rain
    hidden = table.day >= "2024-02-25"
    spoilt = table.assign(units=table.units.mask(hidden, 1e4), rain=table.rain.mask(hidden, 99))
    first, second = (pairgp.backtest(one, 5, by=[[]], **TABLE, known="promo", past="rain") for one in (table, spoilt))
    medians = [{one.output: (one.median, one.upper) for one in check.comparisons} for check in (first, second)]
    assert medians[0] == medians[1]
    assert 3 < first.overall.mae < 15


def test_ragged_series_are_scored_where_they_can_be_and_the_rest_are_named():
    table = shops(4, 40, 0, 1)
    gone = ((table.shop == 1) & (table.day > "2024-01-20")) | ((table.shop == 2) & (table.day < "2024-02-07"))
    with pytest.warns(UserWarning, match="no score|not scored"):
        check = pairgp.backtest(table[~gone & ~((table.shop == 3) & (table.day == "2024-02-08"))], 5, by=[[]], **TABLE)
    assert [(one.output, one.points) for one in check.outputs] == [("a / 0", 5), ("b / 3", 4)]
    assert check.levels[0].wape < 0.02
    assert all(name in " ".join(one.message for one in check.warnings) for name in ("'b / 1'", "'a / 2'"))


def test_ratios_of_nothing_are_null_and_angles_are_scored_the_short_way_round():
    x, noise = np.arange(40), np.random.default_rng(0).normal(0, 3, 40)
    check = pairgp.backtest(
        {"zero": (x, 0 * x), "wind": (x, noise % 360)}, 8, options={"scales": {"wind": {"kind": "angle"}}}
    )
    zero, wind = check.outputs
    assert (zero.wape, zero.mase, zero.bias, zero.coverage) == (None, None, None, 1)
    assert max(wind.mae, wind.baseline.mae) < 8
    assert "nan" not in check.to_html().lower()


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"horizon": 15, "windows": 2}, "too few to hide 2 window"),
        ({"horizon": 0}, "horizon is 0"),
        ({"horizon": 7, "every": "P1M"}, "whole period"),
        ({"horizon": 2, "by": "town"}, "No series has the key"),
        ({"horizon": 2, "targets": "nobody"}, "no output 'nobody'"),
        ({"horizon": 2, "level": 95}, "level is 95"),
    ],
)
def test_a_test_that_cannot_be_made_says_why(more, words):
    with pytest.raises(InvalidInput, match=words):
        pairgp.backtest(shops(2, 30), **more, **TABLE)
