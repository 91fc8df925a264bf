"""What a backtest compares with, and how it measures."""

import numpy as np
import pandas as pd
import pytest

from pairgp import ModelOptions, Series, fit
from pairgp.model.answers.backtesting.baselines import naive_forecast
from pairgp.model.axis.durations import YEAR


def test_the_naive_forecast_takes_the_same_month_of_the_latest_year_that_has_it():
    x = pd.date_range("2020-01-01", periods=48, freq="MS")
    whole = Series.of("t", x, 100.0 * x.month + x.year - 2020)
    mean, deviation = naive_forecast(whole.take(np.delete(np.arange(36), [26, 27, 28])), whole.x[36:], [YEAR])
    years_back = np.where(np.isin(np.arange(12), [2, 3, 4]), 2, 1)
    np.testing.assert_array_equal(mean, whole.y[36:] - years_back)
    np.testing.assert_allclose(deviation, np.sqrt(years_back))


def test_angles_are_scored_the_short_way_round():
    x, y = np.arange(100), np.random.default_rng(0).normal(0, 4, 100)
    turning = fit([Series.of("t", x, y % 360)], options=ModelOptions(scales={"t": {"kind": "angle"}}))
    found, plain = (model.backtest("t", holdout="tail") for model in (turning, fit([Series.of("t", x, y)])))
    for own, other in ((found.model, plain.model), (found.baseline, plain.baseline)):
        assert own.model_dump() == pytest.approx(other.model_dump(), rel=0.06)
    assert all(0 <= row.baseline_mean < 360 for row in found.rows)
