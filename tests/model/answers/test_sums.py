"""Totals over keys and periods, against sums that are known."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.special import ndtri
from scipy.stats import nbinom, poisson

import pairgp
from pairgp import InvalidInput, Series
from pairgp.model.answers.sums import draws
from pairgp.model.distributions.bounded import _ppf
from tests.support.shops import TABLE, shops

WIDTH = 2 * ndtri(0.975)


def fit(table, **more):
    return pairgp.fit(table, sources=[], **TABLE | more)


def keyed(name, x, y, variable="units", **keys):
    return Series.of(name, x, y, keys=keys or {"shop": name}, variable=variable)


@pytest.fixture(scope="module")
def together():
    return fit(shops())


@pytest.mark.parametrize("every", [None, "P1W"])
def test_means_add_up_at_every_level_and_equal_the_plain_ones(together, every):
    frame = together.forecasts(14, by=[[], ["region"], ["shop", "region"]], every=every).to_frame()
    grand, regions = frame[frame.region.isna()], frame[frame.region.notna() & frame.shop.isna()]
    own = frame[frame.shop.notna()]
    assert list(frame.output.unique()[:4]) == ["total", "a", "b", "0 / a"]
    np.testing.assert_allclose(own.groupby(["region", "day"])["mean"].sum(), regions["mean"], rtol=1e-13)
    np.testing.assert_allclose(own.groupby("day")["mean"].sum(), grand["mean"], rtol=1e-13)
    plain = together.forecasts(14).to_frame().groupby(pd.Grouper(key="day", freq="W" if every else "D"))["mean"].sum()
    np.testing.assert_allclose(plain, grand["mean"], rtol=1e-13)
    assert frame.shop.dtype == "Int64"


def test_a_total_of_one_series_has_that_series_own_rows(together):
    alone, plain = (together.forecasts(3, quantiles=[0.9], **more).to_frame() for more in ({"by": "shop"}, {}))
    columns = ["mean", "median", "lower", "upper", "q0.9"]
    np.testing.assert_allclose(alone[columns], plain[columns], rtol=1e-12)


@pytest.mark.parametrize(("common", "own"), [(10, 3), (0, 10)])
def test_a_totals_interval_is_as_wide_as_the_shared_shocks_make_it(common, own):
    model, deviation = fit(shops(8, 200, common, own)), np.hypot(8 * common, 8**0.5 * own)
    (day,), (week, _) = model.forecasts(1, by=[[]]), model.forecasts(7, by=[[]], every="P1W")[::-1]
    assert day.upper - day.lower == pytest.approx(WIDTH * deviation, rel=0.2)
    assert week.upper - week.lower == pytest.approx(WIDTH * deviation * 7**0.5, rel=0.3)


def test_series_that_move_against_each_other_have_a_narrow_total():
    x, shock = np.arange(150), np.random.default_rng(0).normal(0, 10, (2, 150))
    model = pairgp.fit([keyed("a", x, 100 + shock[0]), keyed("b", x, 100 - shock[0] + shock[1] / 10)], sources=[])
    (total,), (own, _) = model.forecasts(1, by=[[]]), model.forecasts(1)
    assert total.upper - total.lower < (own.upper - own.lower) / 3


def test_a_level_that_wanders_in_common_widens_a_total_far_ahead_although_the_noise_is_apart():
    rng, x = np.random.default_rng(0), np.arange(250)
    level = 500 + rng.normal(0, 1, 250).cumsum()
    model = pairgp.fit([keyed(str(n), x, level + rng.normal(0, 3, 250)) for n in range(9)], sources=[])
    rows = model.forecasts(25, by=[[]])
    assert rows[-1].upper - rows[-1].lower == pytest.approx(WIDTH * np.hypot(9 * 25**0.5, 9), rel=0.35)


def test_weekly_counts_are_whole_and_have_poissons_quantiles():
    days, rng = pd.date_range("2022-01-03", periods=728), np.random.default_rng(0)
    model = pairgp.fit([keyed(name, days, rng.poisson(rate, 728)) for name, rate in (("a", 5), ("b", 0.2))], sources=[])
    rows = model.forecasts(7, by=[["shop"], []], every="P1W", quantiles=(chances := [0.05, 0.5, 0.95]))
    for row, rate in zip(rows, (35, 1.4, 36.4), strict=True):
        assert [value % 1 for value in (*row.quantiles, row.lower, row.upper)] == [0] * 5
        np.testing.assert_allclose(row.quantiles, poisson.ppf(chances, rate), atol=1, rtol=0.08)


def test_many_quantiles_of_counts_are_scipys():
    chances, size, chance = np.linspace(1e-6, 1 - 1e-6, 99)[:, None], np.array([0.3, 4.0]), np.array([0.2, 0.6])
    np.testing.assert_array_equal(_ppf(nbinom, chances, size, chance), nbinom.ppf(chances, size, chance))


def test_a_period_is_whole_with_its_readings_its_gaps_and_its_last_days():
    table = shops(1, 87, 0, 5).drop(index=85)  # It ends on a Wednesday, and lacks the Tuesday.
    model = fit(table)
    rows = model.forecasts(5, every="P1W")
    assert [row.x.date().isoformat() for row in rows] == ["2024-03-25", "2024-04-01"]
    days = model.predict("a / 0", ["2024-03-26", *pd.date_range("2024-03-28", "2024-04-07").astype(str)]).mean
    assert [row.mean for row in rows] == pytest.approx([table.units[-2:].sum() + days[:5].sum(), days[5:].sum()])


def test_a_shop_sells_nothing_on_the_day_that_it_shuts():
    table = shops(2, 84, 0, 1)
    weekday = table.day.dt.day_of_week
    model = fit(table[~((table.shop == 0) & (weekday == 6)) & ~((table.shop == 1) & (weekday == 0))])
    assert [row.mean for row in model.forecasts(7, by=[[]])] == pytest.approx([100, *[200] * 5, 100], rel=0.02)
    assert [row.mean for row in model.forecasts(7, by="shop", every="P1W")] == pytest.approx([600, 600], rel=0.02)


def test_days_follow_the_local_clock_when_it_changes():
    hours = pd.date_range("2024-03-20", "2024-03-30 11:00", freq="h", tz="Europe/Berlin")
    table = pd.DataFrame({"time": hours, "load": 1 + np.random.default_rng(0).normal(0, 1e-3, len(hours))})
    frame = pairgp.forecast(table, 40, every="P1D", time="time")
    assert list(frame.time.astype(str)) == [
        f"2024-{day} 00:00:00+0{n}:00" for day, n in (("03-30", 1), ("03-31", 1), ("04-01", 2))
    ]
    np.testing.assert_allclose(frame["mean"], [24, 23, 24], rtol=5e-3)


def test_series_of_other_steps_add_up_by_periods_and_not_without_them():
    days, rng = pd.date_range("2024-01-01", periods=140), np.random.default_rng(0)
    model = pairgp.fit([keyed("a", days, rng.normal(10, 0.1, 140)), keyed("b", days[::7], rng.normal(500, 1, 20))])
    assert [row.mean for row in model.forecasts(14, by=[[]], every="P1W")] == pytest.approx([570, 570], rel=0.01)
    with pytest.raises(InvalidInput, match="'b' has other steps"):
        model.forecasts(3, by=[[]])
    with pytest.raises(InvalidInput, match="shorter than a step of 'b'"):
        model.forecasts(3, every="P1D")


def test_ended_new_empty_and_constant_series_are_in_the_total():
    x, y = np.arange(40), np.random.default_rng(0).normal(100, 2, (2, 40))
    series = [keyed("a", x, y[0]), keyed("b", x[:30], y[1, :30]), keyed("c", [39], [99]), keyed("d", x, 0 * x + 7)]
    model = pairgp.fit([*series, keyed("e", [], [])])
    plain = np.reshape([row.mean for row in model.forecasts(10, origin="table")], (5, 10))
    assert [row.mean for row in model.forecasts(10, by=[[]])] == pytest.approx(plain.sum(axis=0))
    assert [(row.x, row.mean) for row in model.forecasts(3, by=[[]], every=10)] == [(40, pytest.approx(plain.sum()))]


def test_a_scenario_moves_the_totals_that_own_its_drivers():
    table = shops(4, 91, 0, 1).assign(price=np.random.default_rng(0).choice([2.0, 3.0], 4 * 91))
    table["units"] = (table.units * 2 / table.price).where(table.day < "2024-03-25")
    table.loc[table.units.isna(), "price"] = 2.0
    model = pairgp.fit(table, **TABLE, known="price")
    dearer = table[table.units.isna() & (table.region == "a")].drop(columns="units").assign(price=3.0)
    before, after = (
        [row.mean for row in model.forecasts(7, by="region", every="P1W", future=one)] for one in (None, dearer)
    )
    assert after == [pytest.approx(before[0] * 2 / 3, rel=0.02), before[1]]


def test_each_variable_has_its_own_totals():
    table = shops(2, 30).assign(cost=lambda one: one.units / 10)
    rows = fit(table, value=["units", "cost"]).forecasts(1, by=[[]])
    assert [(row.output, round(row.mean, -1)) for row in rows] == [("total / units", 200), ("total / cost", 20)]
    wide = pairgp.fit(shops(2, 30).pivot(index="day", columns="shop", values="units")).forecasts(1, by=[[]])
    assert "nothing_to_add" in [one.code for one in wide.warnings]


def test_rounds_that_fit_in_less_memory_give_the_same_digits(together, monkeypatch):
    expected = list(together.forecasts(3, by=[[], ["region"], ["shop"]]))
    monkeypatch.setattr(draws, "MOST_BYTES", 1)
    backwards = together.forecasts(3, by=[[], ["region"], ["shop"]], targets=together.targets[::-1])
    assert sorted(backwards, key=lambda row: (row.output, row.x)) == sorted(
        expected, key=lambda row: (row.output, row.x)
    )


def test_a_polars_frame_keeps_its_key_types():
    frame = pairgp.forecast(pl.from_pandas(shops(2, 30)), 1, by=[[], ["shop"]], **TABLE)
    assert frame["shop"].to_list() == [None, 0, 1]


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"by": "town"}, "No series has the key 'town'. The keys are 'region', 'shop'"),
        ({"by": ["region", "shop"]}, "one level or several"),
        ({"every": "weekly"}, "Give a duration such as"),
        ({"every": 7}, "The inputs are times"),
        ({"every": "PT1H"}, "shorter than a step"),
        ({"every": "P1W", "step": "P2D"}, "takes no `step`"),
        ({"by": [[]], "quantiles": [1.5]}, "A quantile is 1.5"),
        ({"by": [[]], "targets": ["nobody"]}, "no output 'nobody'"),
    ],
)
def test_a_bad_question_says_what_to_do(together, question, words):
    with pytest.raises(InvalidInput, match=words):
        together.forecasts(3, **question)


def test_what_cannot_be_added_up_is_refused():
    x, y = np.arange(12), np.random.default_rng(0).normal(100, 2, 12)
    shop = keyed("1", x, y, region="a", shop="1")
    with pytest.raises(InvalidInput, match=r"'a' has only some of the keys of '1'.*counted twice"):
        pairgp.fit([shop, keyed("a", x, y, region="a")]).forecasts(1, by=[[]])
    with pytest.raises(InvalidInput, match=r"lack a key.*'web'"):
        pairgp.fit([shop, keyed("web", x, y)]).forecasts(1, by="region")
    with pytest.raises(InvalidInput, match="angle, which has no sum"):
        pairgp.fit([shop], options={"scales": {"*": {"kind": "angle"}}}).forecasts(4, every=4)


def test_a_step_of_a_week_warns_that_it_is_no_total(together):
    assert "steps_skipped" in together.forecasts(2, step="P7D")[0].warnings
    assert "steps_skipped" not in together.forecasts(2, step="P1D")[0].warnings


def test_samples_of_measurements_have_the_noise_and_an_order_quantity_that_holds():
    model = pairgp.fit({"a": (np.arange(400), np.random.default_rng(0).poisson(5, 400))})
    answer = model.predict("a", horizon=7, samples=4000, measurements=True)
    assert not (answer.samples % 1).any()
    np.testing.assert_allclose(answer.samples.var(axis=0), answer.variance, rtol=0.12)
    assert poisson.cdf(np.quantile(answer.samples.sum(axis=1), 0.95), 35) == pytest.approx(0.955, abs=0.03)
    twice = model.predict("a", [401, 401], samples=2000, measurements=True).samples
    assert np.corrcoef(twice.T)[0, 1] < 0.2
