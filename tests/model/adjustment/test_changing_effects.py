"""Effects that last, change, come from a rival, or cannot be told apart. Each table's true effects are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import pairgp
from pairgp import Series
from tests.model.adjustment.test_drivers import DAYS, WEEKS, codes, means, output

SEEDS = range(2)


def scattered(rng, truth, share=0.04):
    return truth * rng.normal(1, share, len(truth))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kept", [0.45, 0.75])
def test_advertising_carries_over(kept, seed):
    rng = np.random.default_rng(seed)
    spend = np.append(rng.choice([0, 0, 40, 120], 140), np.zeros(12))
    truth = 800 + 3 * lfilter([1], [1, -kept], spend)
    model = pairgp.fit(
        [output("units", WEEKS, truth[:140] + rng.normal(0, 15, 140)), output("spend", WEEKS, spend, "known")]
    )
    plain, more = (means(model.forecasts(12, future=plan)) for plan in (None, {"spend": (WEEKS[140:141], [100])}))
    assert plain == pytest.approx(truth[140:], abs=45)
    assert (more - plain).sum() == pytest.approx(300 * (1 - kept**12) / (1 - kept), rel=0.1)


def test_an_effect_may_come_again_weeks_later():
    rng = np.random.default_rng(0)
    mailing = np.append(rng.random(140) < 0.2, [1, 0, 0, 0, 0, 0])
    truth = 100 + 40 * mailing + 25 * np.append(np.zeros(4), mailing[:-4])
    model = pairgp.fit([output("units", WEEKS, scattered(rng, truth[:140])), output("mail", WEEKS, mailing, "known")])
    assert means(model.forecasts(6)) == pytest.approx(truth[140:], abs=6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "lift",
    [np.where(np.arange(154) < 95, 1.0, 0.25), np.linspace(1.2, 0.2, 154), np.where(np.arange(154) < 80, 0.2, 0.8)],
    ids=["dropped", "faded", "grew"],
)
def test_a_promotion_has_its_recent_effect(lift, seed):
    rng = np.random.default_rng(seed)
    promo = np.append(rng.random(150) < 0.25, [0, 1, 0, 1])
    truth = 100 * (1 + lift * promo)
    model = pairgp.fit([output("units", WEEKS, scattered(rng, truth[:150])), output("promo", WEEKS, promo, "known")])
    assert means(model.forecasts(4)) == pytest.approx(truth[150:], rel=0.08)


def test_a_few_promotions_that_agree_show_a_change():
    rng, weeks = np.random.default_rng(0), np.arange(151)
    promo = np.where(weeks < 100, weeks % 4 == 0, weeks % 10 == 0)
    truth = 100 + promo * np.where(weeks < 100, 100, 20)
    model = pairgp.fit([output("units", WEEKS, scattered(rng, truth[:150])), output("promo", WEEKS, promo, "known")])
    assert means(model.forecasts(1)) == pytest.approx([120], rel=0.06)


@pytest.mark.parametrize("seed", range(4))
def test_promotions_that_merely_vary_keep_their_average_effect(seed):
    rng = np.random.default_rng(seed)
    promo = np.append(rng.random(150) < 0.25, [1])
    units = scattered(rng, 100 * np.exp(rng.normal(0.6, 0.2, 150) * promo[:150]))
    [row] = pairgp.fit([output("units", WEEKS, units), output("promo", WEEKS, promo, "known")]).forecasts(1)
    assert row.median == pytest.approx(100 * np.exp(0.6), rel=0.1)


def brands(seed, loss):
    rng, series = np.random.default_rng(seed), []
    for store in "12":
        promo = {brand: np.append(rng.random(104) < 0.2, [0, 0]) for brand in "abc"}
        for brand in "abc":
            truth = 200 * (1 + promo[brand]) * (1 - loss * promo["a"] * (brand == "b"))
            series.append(output("units", WEEKS, scattered(rng, truth[:104]), store=store, brand=brand))
            series.append(output("promo", WEEKS, promo[brand], "known", store=store, brand=brand))
    return series


@pytest.mark.parametrize("seed", SEEDS)
def test_a_promotion_takes_sales_from_its_rival_in_that_store_alone(seed, tmp_path):
    pairgp.fit(brands(seed, 0.3)).save(tmp_path / "model")
    rows = pairgp.load(tmp_path / "model").forecasts(2, future={"1 / a / promo": (WEEKS[105:106], [1])})
    expected = {("1", "a"): 400, ("1", "b"): 140, ("1", "c"): 200, ("2", "b"): 200}
    for (store, brand), units in expected.items():
        assert means(rows, store=store, brand=brand) == pytest.approx([200, units], rel=0.05)


def test_brands_that_do_not_compete_have_no_say():
    model = pairgp.fit(brands(0, 0.0))
    plain, more = (model.forecasts(2, future=plan) for plan in (None, {"1 / a / promo": (WEEKS[105:106], [1])}))
    assert list(means(more, store="1", brand="b")) == list(means(plain, store="1", brand="b"))


@pytest.mark.parametrize("seed", SEEDS)
def test_two_drivers_that_always_came_together_are_sure_only_together(seed):
    rng, day = np.random.default_rng(seed), WEEKS[100:101]
    display = np.append(rng.random(100) < 0.25, [0])
    series = [output("units", WEEKS, scattered(rng, 100 + 100.0 * display[:100]))]
    model = pairgp.fit(
        [*series, output("price", WEEKS, 5 - display, "known"), output("display", WEEKS, display, "known")]
    )
    cut, shown = {"price": (day, [4])}, {"display": (day, [1])}
    for plan in (cut, shown):
        [row] = rows = model.forecasts(1, future=plan)
        assert row.lower < 105
        assert row.upper > 195
        assert "driver_without_effect" not in codes(rows)
    [row] = model.forecasts(1, future=cut | shown)
    assert 175 < row.lower < 200 < row.upper < 225


def test_a_new_category_may_be_like_any_known_one():
    rng, lift = np.random.default_rng(0), {"none": 0, "leaflet": 40, "shelf": 10, "radio": 70}
    kinds = rng.choice(list(lift), 200).tolist()
    units = 100 + np.array([lift[kind] for kind in kinds]) + rng.normal(0, 3, 200)
    rows = pairgp.fit([output("units", DAYS, units), output("kind", DAYS, [*kinds, "tv", "radio"], "known")]).forecasts(
        2
    )
    assert rows[0].lower < 100 < 170 < rows[0].upper < 250
    assert rows[1].upper - rows[1].lower < 20
    assert any("'kind' at 'tv'" in warning.message for warning in rows.warnings)


def test_a_price_in_the_wrong_unit_sells_no_millions():
    rng = np.random.default_rng(0)
    price = np.append(rng.choice([1200, 1350, 1500, 1650], 200), [1.2])
    units = scattered(rng, 60 * (price[:200] / 1200) ** -2.0)
    [row] = rows = pairgp.fit([output("units", DAYS, units), output("price", DAYS, price, "known")]).forecasts(1)
    assert 60 < row.mean < 600
    assert row.upper > 1.5 * row.mean
    assert any("'price' at 1.2" in warning.message for warning in rows.warnings)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("values", [[10, 20, 30], [1]], ids=["discount", "flag"])
def test_a_blank_is_none_where_the_sales_say_so(values, seed):
    rng = np.random.default_rng(seed)
    offer = np.append(rng.choice(values, 104) * (rng.random(104) < 0.3), [0, values[-1], 0, 0])
    truth = 100 + 100 * offer / values[-1]
    listed = output("offer", WEEKS, np.where(offer, offer, np.nan), "known")
    model = pairgp.fit([output("units", WEEKS, scattered(rng, truth[:104])), listed])
    assert means(rows := model.forecasts(4)) == pytest.approx(truth[104:], rel=0.06)
    assert "blank_is_none" in codes(model)
    assert "driver_missing" not in codes(rows)


def test_a_price_that_is_listed_only_when_it_changes_holds():
    rng = np.random.default_rng(0)
    price = np.repeat(rng.choice([4.0, 5.0, 6.0], 27), 4)
    truth, listed = 600 / price, np.where(np.arange(108) % 4, np.nan, price)
    model = pairgp.fit([output("units", WEEKS, scattered(rng, truth[:104])), output("price", WEEKS, listed, "known")])
    assert means(model.forecasts(4)) == pytest.approx(truth[104:], rel=0.05)
    assert "blank_is_none" not in codes(model)


def test_a_flag_that_is_blank_when_open_shuts_the_shop():
    rng = np.random.default_rng(0)
    closed = np.append(rng.random(200) < 0.1, [0, 1, 0])
    units = scattered(rng, 100.0 * (1 - closed[:200]))
    model = pairgp.fit([output("units", DAYS, units), output("closed", DAYS, np.where(closed, 1, np.nan), "known")])
    assert means(model.forecasts(3)) == pytest.approx([100, 0, 100], rel=0.03)


def numbered_kinds():
    """Kind 2 sells most, so no line or curve through the numbers gives the effects."""
    rng, lift = np.random.default_rng(0), np.array([0, 10, 60, 5, 30])
    kinds = np.append(rng.integers(0, 5, 100), range(5))
    units = np.append(100 + lift[kinds[:100]] + rng.normal(0, 2, 100), [np.nan] * 5)
    return pd.DataFrame({"date": DAYS[:105], "units": units, "kind": pd.Categorical(kinds)}), 100 + lift


def test_a_categorical_of_integers_is_a_category():
    frame, truth = numbered_kinds()
    listed = [output("units", DAYS, frame["units"]), Series.of("kind", frame["date"], frame["kind"], role="known")]
    for model in (pairgp.fit(frame, time="date", value="units", known="kind"), pairgp.fit(listed)):
        assert means(model.forecasts(5)) == pytest.approx(truth, abs=2)
        assert means(model.forecasts(1, future={"kind": (DAYS[100:101], [2])})) == pytest.approx([160], abs=2)
