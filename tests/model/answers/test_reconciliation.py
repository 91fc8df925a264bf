"""Totals' own forecasts, and how far they move the series."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pairgp
from pairgp.model.answers.sums.reconciliation import SeriesTrace, _moves
from pairgp.model.answers.sums.smoothing import smoothed

MONTHS, AHEAD, SHOPS = 60, 12, 24
TABLE = {"time": "month", "keys": ["region", "shop"], "value": "units"}


def table_of(values):
    months = pd.date_range("2015-01-01", periods=values.shape[1], freq="MS")
    return pd.concat(
        pd.DataFrame({"month": months, "region": "ab"[shop % 2], "shop": f"s{shop}", "units": own})
        for shop, own in enumerate(values)
    )


@pytest.fixture(scope="module")
def growing():
    """The shops take customers from each other, which hides the market's steady growth."""
    truth = 100 + 0.25 * np.arange(MONTHS + AHEAD)
    walks, noise = np.random.default_rng(0).normal(0, 3, (2, SHOPS, MONTHS))
    table = table_of(truth[:MONTHS] + (walks - walks.mean(axis=0)).cumsum(axis=1) + noise / 3)
    return pairgp.fit(table, **TABLE, sources=[]), SHOPS * truth[MONTHS:], table


def means(model, **question):
    return model.forecasts(AHEAD, **question).to_frame().groupby("month")["mean"].sum().to_numpy()


def test_a_trend_that_only_the_total_shows_is_followed(growing):
    model, truth, _ = growing
    assert np.abs(means(model, by=[[]]) - truth).mean() < 0.7 * np.abs(means(model) - truth).mean()


def test_every_question_adds_up_to_the_same_total(growing):
    model, total = growing[0], means(growing[0], by=[[]])
    for by in ("region", ["region", "shop"]):
        np.testing.assert_allclose(means(model, by=[by] if isinstance(by, list) else by), total, rtol=1e-12)
    np.testing.assert_allclose(means(model, by=[[]], every="P3M"), total.reshape(-1, 3).sum(axis=1), rtol=1e-12)


def test_a_backtest_scores_the_totals_that_a_forecast_gives(growing):
    table = growing[2]
    is_seen = table.month < table.month.unique()[-AHEAD]
    said = pairgp.fit(table[is_seen], **TABLE, sources=[], options={"horizon": AHEAD}).forecasts(AHEAD, by=[[]])
    misses = np.array([row.mean for row in said]) - table[~is_seen].groupby("month").units.sum().to_numpy()
    check = pairgp.backtest(table, **TABLE, sources=[], horizon=AHEAD, windows=1, by=[[]])
    assert check.levels[0].rmse == pytest.approx(np.sqrt(np.mean(misses**2)), rel=1e-6)


def test_falling_counts_stay_whole_and_above_zero():
    counts = np.random.default_rng(1).poisson(np.linspace(3, 0.05, MONTHS), (8, MONTHS))
    model = pairgp.fit(table_of(counts), **TABLE, sources=[])
    frame = model.forecasts(AHEAD, by=[[], ["region", "shop"]], quantiles=[0.1]).to_frame()
    quantiles = frame[["median", "lower", "upper", "q0.1"]].to_numpy()
    assert not np.allclose(means(model, by=[[]]), means(model))
    assert (quantiles >= 0).all()
    assert not (quantiles % 1).any()
    assert (frame["mean"] >= 0).all()


def test_series_with_drivers_keep_their_own_forecasts():
    rng = np.random.default_rng(2)
    promo = rng.random((4, MONTHS + AHEAD)) < 0.3
    units = np.where(np.arange(MONTHS + AHEAD) < MONTHS, rng.normal(100 + 50 * promo, 3), np.nan)
    model = pairgp.fit(table_of(units).assign(promo=promo.ravel() * 1), **TABLE, known=["promo"])
    np.testing.assert_allclose(means(model, by=[[]]), means(model), rtol=1e-12)


def test_the_moves_are_those_of_the_textbooks_projection():
    rng, upper = np.random.default_rng(3), np.array([[1.0, 1, 1, 1], [1, 1, 0, 0], [0, 1, 0, 1]])
    past, base, variances = rng.normal(10, 1, (4, 30)), rng.normal(10, 1, (4, 2)), rng.uniform(0.5, 2, 4)
    room = np.array([[-np.inf], [np.inf]])
    traces = [
        SeriesTrace(*one, room, variance, np.arange(2), False)
        for *one, variance in zip(past, base, variances, strict=True)
    ]
    own, own_variances = smoothed(upper @ past, 1, 2)
    whole = np.vstack([upper, np.eye(4)])
    weighed = whole.T / np.append(own_variances, variances)
    expected = np.linalg.solve(weighed @ whole, weighed @ np.vstack([own, base]))
    np.testing.assert_allclose(base + list(_moves(traces, sparse.csr_array(upper), 30, 1)), expected)


def test_smoothing_carries_on_a_line_and_a_season():
    steps = np.arange(84)
    truth = 50 + 0.5 * steps + 5 * np.sin(np.pi * steps / 6)
    forecasts, variances = smoothed(truth[:72] + np.random.default_rng(4).normal(0, 0.3, (5, 72)), 12, 12)
    assert np.abs(forecasts - truth[72:]).mean() < 1
    assert ((variances > 0.3**2 / 2) & (variances < 1)).all()
