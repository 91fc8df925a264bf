"""Declared drivers, on tables whose true effects are known."""

import numpy as np
import pandas as pd
import pytest

import pairgp
from pairgp import Series
from tests.support.curves import wander

DAYS = np.arange("2023-01-02", "2026-01-01", dtype="datetime64[D]")
WEEKS = DAYS[::7]


def output(variable, x, y, role="value", **keys):
    return Series.of(" / ".join([*keys.values(), variable]), x[: len(y)], y, keys=keys, variable=variable, role=role)


def means(rows, **keys):
    return np.array([row.mean for row in rows if row.keys == keys])


def codes(answer):
    return {one.code for one in answer.warnings}


def priced(stores="abcd", seed=0):
    """Sales go as the price to the power -2. The last four prices are planned."""
    rng, series = np.random.default_rng(seed), []
    for size, store in enumerate(stores, 1):
        price = np.append(rng.choice([2.0, 2.0, 1.8, 1.5], 70), [2.0] * 4) * size
        units = 400 * size**3 / price[:70] ** 2 * rng.lognormal(0, 0.05, 70)
        series += [output("units", WEEKS, units, store=store), output("price", WEEKS, price, "known", store=store)]
    return series


@pytest.fixture(scope="module")
def stores():
    return pairgp.fit(priced())


CUT = {"a / price": (WEEKS[70:74], [1.6] * 4)}


def test_a_price_cut_moves_its_own_series_and_no_other(stores):
    plain, cut = stores.forecasts(4), stores.forecasts(4, future=CUT)
    assert stores.targets == [f"{store} / units" for store in "abcd"]
    np.testing.assert_allclose(means(plain, store="a"), 100, rtol=0.04)
    np.testing.assert_allclose(means(cut, store="a") / means(plain, store="a"), 0.8**-2, rtol=0.05)
    assert cut[4:] == plain[4:]
    assert stores.forecasts(4) == plain
    drivers = [pair for pair in stores.pairs("a / units") if "price" in pair["source"]]
    assert [(one["source"], one["linked"]) for one in drivers] == [("a / price", True)]
    assert drivers[0]["influence"] > 0.8 > -0.9 > drivers[0]["correlation"]


def test_every_answer_has_the_scenario(stores):
    rows = stores.forecasts(4, future=CUT, targets=["a / units"], quantiles=[0.3])
    answer = stores.predict(
        "a / units", horizon=4, future=CUT, components=True, explain=True, quantiles=[0.3], samples=2000
    )
    assert [(row.mean, row.quantiles[0]) for row in rows] == list(zip(answer.mean, answer.quantiles[0], strict=True))
    np.testing.assert_allclose(sum(one.values for one in answer.components), answer.mean)
    np.testing.assert_allclose(sum(one.weights * one.mean for one in answer.experts), answer.mean, rtol=0.01)
    np.testing.assert_allclose(answer.samples.mean(axis=0), answer.mean, rtol=0.01)
    assert stores.total("a / units", horizon=4, future=CUT).mean == pytest.approx(answer.mean.sum())
    ends = {"start": WEEKS[70], "end": WEEKS[73]}
    assert stores.crossing("a / units", 130, **ends).probability < 0.1
    assert stores.crossing("a / units", 130, **ends, future=CUT).probability > 0.9


def test_cheap_weeks_are_neither_glitches_nor_anomalies(stores):
    readings = {one.y for one in stores.anomalies("a / units", level=0.5)}
    assert len(readings) > 20
    assert all(np.isclose(one, priced()[0].y, rtol=1e-10).any() for one in readings)
    assert not stores.anomalies("a / units", level=0.9999)
    assert not stores.episodes()


def test_a_saved_model_keeps_its_drivers(stores, tmp_path):
    stores.save(tmp_path / "model.json")
    assert pairgp.load(tmp_path / "model.json").forecasts(4, future=CUT) == stores.forecasts(4, future=CUT)


def test_a_known_driver_that_is_missing_is_named_and_widens_the_interval(stores):
    rows = stores.forecasts(30, targets=["a / units"])
    assert not codes(stores.forecasts(4)) & {"driver_missing"}
    (warning,) = (one for one in rows.warnings if one.code == "driver_missing")
    assert (warning.output, "26 of" in warning.message, "'a / price'" in warning.message) == ("a / units", True, True)
    assert rows[-1].upper - rows[-1].lower > 3 * (rows[0].upper - rows[0].lower)
    assert rows[-1].mean == pytest.approx(priced()[0].y.mean(), rel=0.1)


@pytest.mark.parametrize(
    ("future", "remedy"),
    [
        ({"a / units": (WEEKS[70:71], [1])}, "is no driver"),
        ({"a / prize": (WEEKS[70:71], [1])}, "Did you mean 'a / price'"),
        ({"a / price": (WEEKS[70:71], ["cheap"])}, "holds numbers"),
        ({"a / price": (WEEKS[[70, 70]], [1, 2])}, "given twice"),
        ({"a / price": ([3], [1])}, "not of the data's kind"),
    ],
)
def test_a_bad_scenario_names_its_remedy(stores, future, remedy):
    with pytest.raises(pairgp.InvalidInput, match=remedy):
        stores.forecasts(1, future=future)


def test_a_scenario_beyond_all_experience_says_so(stores):
    assert "driver_out_of_range" not in codes(stores.forecasts(4, future=CUT))
    assert "driver_out_of_range" in codes(stores.forecasts(1, future={"a / price": (WEEKS[70:71], [0])}))


def test_sources_limit_drivers_and_a_driver_can_be_a_target():
    series = priced("ab")
    model = pairgp.fit(series, sources=["a / price"])
    assert [[one["source"] for one in model.pairs(name)] for name in model.targets] == [["a / price"], []]
    assert pairgp.fit(series, targets=["a / price", "a / units"]).forecasts(1)[0].mean == pytest.approx(1.83, abs=0.1)


def test_the_paper_pairs_a_driver_with_its_own_series_only():
    model = pairgp.fit(priced("ab"), options={"preset": "paper", "penalty": {"kind": "none"}})
    assert [one["source"] for one in model.pairs("a / units")] == ["b / units", "a / price"]
    plain, cut = model.forecasts(4), model.forecasts(4, future=CUT)
    assert (means(cut, store="a") > 1.1 * means(plain, store="a")).all()
    assert cut[4:] == plain[4:]


@pytest.mark.parametrize("size", [100, 1.5])
def test_a_first_promotion_is_forecast_from_the_others(size):
    """Also where sales are so few that many days have none."""
    rng, series = np.random.default_rng(1), []
    for number, product in enumerate("tabcde"):
        promo = np.append((rng.random(300) < 0.15) * (number > 0), [1, 0])
        units = rng.poisson(size * (1 + number / 3) * 2.0 ** promo[:300])
        series += [
            output("units", DAYS, units, product=product),
            output("promo", DAYS, promo, "known", product=product),
        ]
    promoted, usual = means(pairgp.fit(series, targets="t / units").forecasts(2), product="t")
    assert promoted / usual == pytest.approx(2, rel=0.12)
    assert usual == pytest.approx(pairgp.fit(series[:1]).forecasts(2)[1].mean, rel=0.1)


def test_a_driver_belongs_to_the_series_that_have_all_its_keys():
    rng, series = np.random.default_rng(2), []
    advert, strike = 1.0 * (rng.random((2, 62)) < 0.3), 1.0 * (rng.random(62) < 0.2)
    for region, own in zip("ns", advert, strict=True):
        series.append(output("advert", WEEKS, own, "known", region=region))
        for shop in "12":
            y = -20 + 10 * own[:60] - 30 * strike[:60] + rng.normal(0, 1, 60)
            series.append(output("profit", WEEKS, y, region=region, shop=shop))
    model = pairgp.fit(
        [*series, output("strike", WEEKS, strike, "known"), output("rain", WEEKS, strike, "known", city="x")]
    )
    assert codes(model) == {"unused_driver"}

    def change(name):
        on, off = (model.forecasts(1, future={name: (WEEKS[60:61], [value])}) for value in (1, 0))
        return [one.mean - other.mean for one, other in zip(on, off, strict=True)]

    np.testing.assert_allclose([change("n / advert"), change("strike")], [[10, 10, 0, 0], [-30] * 4], atol=1)


def test_text_is_a_category_and_a_new_one_gets_a_warning():
    rng, lift = np.random.default_rng(3), {"none": 0, "leaflet": 40, "7": 10, "radio": 70}
    kind = rng.choice(list(lift), 130).tolist()
    truth = 100 + np.array([lift[one] for one in kind])
    series = [output("units", DAYS, truth[:120] + rng.normal(0, 2, 120)), output("kind", DAYS, kind, "known")]
    model = pairgp.fit(series)
    np.testing.assert_allclose(means(model.forecasts(10)), truth[120:], atol=3)
    assert model.forecasts(1, future={"kind": (DAYS[120:121], [7])})[0].mean == pytest.approx(110, abs=3)
    assert "driver_out_of_range" in codes(model.forecasts(1, future={"kind": (DAYS[120:121], ["tv"])}))
    with pytest.raises(pairgp.InvalidInput, match="category has no forecast"):
        pairgp.fit(series, targets="kind")
    assert "unused_driver" in codes(pairgp.fit(series, options={"preset": "paper"}))


@pytest.mark.parametrize("role", ["known", "value"])
@pytest.mark.parametrize("label", ["MS", "ME"])
def test_a_monthly_bill_follows_the_mean_of_its_days(role, label):
    rng = np.random.default_rng(4)
    days = pd.date_range("2018-01-01", "2022-12-31")
    cold = pd.Series(10 + 4 * rng.normal(size=len(days)), days)
    truth = 50 + 10 * cold.resample(label).mean()
    bill = Series.of("bill", truth.index[:48], truth[:48] + rng.normal(0, 0.5, 48))
    answer = pairgp.fit([bill, Series.of("cold", days, cold, role=role)], targets="bill").predict("bill", horizon=12)
    assert np.abs(answer.mean - truth[48:]).mean() < 1 < truth.std() / 5
    assert "driver_missing" not in codes(answer)


def test_a_monthly_price_holds_for_all_its_days():
    rng, months = np.random.default_rng(5), pd.date_range("2023-01-01", periods=14, freq="MS")
    price = pd.Series(rng.choice([4.0, 5.0, 6.0], 14), months)
    daily = price.reindex(pd.date_range("2023-01-01", "2024-02-29"), method="ffill")
    units = Series.of("units", daily.index[:365], 1000 / daily[:365] * rng.lognormal(0, 0.03, 365))
    answer = pairgp.fit([units, Series.of("price", months, price, role="known")]).predict("units", horizon=60)
    np.testing.assert_allclose(answer.mean, 1000 / daily[365:], rtol=0.05)
    assert "driver_missing" not in codes(answer)


def test_a_closed_shop_sells_nothing_even_if_it_never_closed_before():
    rng, series = np.random.default_rng(6), []
    for shop in "abc":
        is_open = (np.arange(210) % 7 != 6) & (rng.random(210) > 0.05) if shop != "c" else np.arange(210) != 205
        units = rng.normal(100, 5, 203) * is_open[:203]
        series += [output("units", DAYS, units, shop=shop), output("open", DAYS, 1 * is_open, "known", shop=shop)]
    model = pairgp.fit(series)
    for row, is_open in zip(model.forecasts(7), np.concatenate([one.y[203:] for one in series[1::2]]), strict=True):
        assert (row.lower, row.mean, row.upper) == (pytest.approx((90, 100, 110), abs=5) if is_open else (0, 0, 0))
    unplanned = means(model.forecasts(14), shop="a")[7:]
    np.testing.assert_allclose(unplanned, [100] * 6 + [0], atol=4)
    assert model.total("c / units", horizon=7).mean == pytest.approx(600, rel=0.03)
    assert not model.anomalies("a / units", level=0.99999)


def test_useless_drivers_do_no_harm():
    rng, series, drivers = np.random.default_rng(7), [], []
    for shop in "abcd":
        series.append(output("units", WEEKS, 100 + 5 * wander(rng, size=80) + rng.normal(0, 3, 80), shop=shop))
        useless = {
            "flag": 1 * (rng.random(88) < 0.2),
            "index": wander(rng, size=88),
            "day": rng.choice(list("xyz"), 88),
        }
        drivers += [output(name, WEEKS, y, "known", shop=shop) for name, y in useless.items()]
    without, model = pairgp.fit(series).forecasts(8), pairgp.fit(series + drivers)
    shifts = [
        abs(one.mean - other.mean) / (other.upper - other.lower)
        for one, other in zip(model.forecasts(8), without, strict=True)
    ]
    assert np.mean(shifts) < 0.02
    future = {"a / flag": (WEEKS[80:82], [1, 1])}
    assert "driver_without_effect" in codes(model.forecasts(2, future=future))


def test_drifting_drivers_are_left_to_the_experts_and_still_answer_a_scenario():
    rng, series = np.random.default_rng(8), []
    for site in "ab":
        cold = 10 + 4 * wander(rng, size=414)
        load = 50 + 3 * cold[:400] + rng.normal(0, 1, 400)
        series += [output("load", DAYS, load, site=site), output("cold", DAYS, cold, "known", site=site)]
    model = pairgp.fit(series, options={"horizon": 14})
    losses = {row.expert: row.loss for row in model.validation("a / load")}
    assert losses["pooled drivers"] < losses["pooled"] / 2
    plain = means(model.forecasts(14), site="a")
    np.testing.assert_allclose(plain, 50 + 3 * series[1].y[400:], atol=2)
    colder = model.forecasts(14, future={"a / cold": (DAYS[400:414], series[1].y[400:] + 2)})
    np.testing.assert_allclose(means(colder, site="a") - plain, 6, atol=1)


def test_a_backtest_keeps_known_drivers_whole_and_cuts_past_ones():
    def error(role):
        series = [
            one if one.role == "value" else output("price", WEEKS, one.y, role, **one.keys) for one in priced("ab")
        ]
        return pairgp.fit(series, targets="a / units").backtest("a / units", holdout="ahead", horizon=10).model.mae

    assert error("known") < 8 < 16 < error("past")


def test_one_origin_gives_the_same_dates():
    rng, months = np.random.default_rng(9), pd.date_range("2023-01-01", periods=9, freq="MS")
    spans = {
        "whole": DAYS[:200],
        "ended": DAYS[:120],
        "sparse": DAYS[:190][rng.random(190) < 0.3],
        "new": DAYS[198:200],
    }
    series = [Series.of(name, x, rng.normal(50, 1, len(x))) for name, x in {**spans, "monthly": months[:6]}.items()]
    model = pairgp.fit(
        [*series, Series.of("promo", DAYS[:230], rng.random(230) < 0.3, role="known")], sources=["promo"]
    )

    def dates(**question):
        return model.forecasts(2, **question).to_frame().groupby("output")["x"].agg(lambda x: [*x.dt.strftime("%m-%d")])

    assert dates()["ended"] == ["05-02", "05-03"]
    assert dates(origin="table").to_dict() == {name: ["07-21", "07-22"] for name in spans} | {
        "monthly": ["08-01", "09-01"]
    }
    assert dates(origin="2023-08-10")["ended"] == ["08-11", "08-12"]
    assert dates(origin="table", step="P7D")["ended"] == ["07-27", "08-03"]
    inside = [
        one.output for one in model.forecasts(1, origin="2023-06-15").warnings if one.code == "origin_within_data"
    ]
    assert inside == ["whole", "sparse", "new"]


@pytest.mark.parametrize("seed", range(40))
def test_any_table_with_drivers_gives_finite_ordered_answers(seed):
    rng, series = np.random.default_rng(seed), []
    x = [DAYS, WEEKS, np.arange(200.0), np.sort(rng.uniform(0, 50, 200))][seed % 4]
    for shop in "abc":
        count, first = rng.choice([0, 1, 2, 5, 12, 60]) if shop != "a" else 40, rng.choice([0, 0, 20])
        size, flag = 10.0 ** rng.integers(-6, 9), 1.0 * (rng.random(100) < rng.choice([0, 0.3, 1]))
        kinds = [rng.normal(size=100), rng.lognormal(size=100), rng.poisson(0.5, 100), np.ones(100), 0 * flag, flag]
        y = size * kinds[rng.integers(6)] * (1 + rng.choice([-1, 0, 5]) * flag)
        series.append(output("units", x[first:], y[first : first + count], shop=shop))
        drivers = {"flag": flag, "size": size * kinds[rng.integers(6)], "kind": rng.choice(["p", "q", "0"], 100)}
        for name, values in drivers.items():
            rows = np.flatnonzero(rng.random(100) < rng.choice([0, 0.02, 0.5, 1, 1]))
            rows = np.repeat(rows, rng.choice([1, 1, 2]))
            series.append(output(name, x[rows], values[rows], rng.choice(["known", "known", "past"]), shop=shop))
    options = [{}, {"align": "start"} if seed % 4 > 1 else {}, {"preset": "paper", "penalty": {"kind": "none"}}][
        seed % 3
    ]
    model = pairgp.fit(series, options=options)
    for name in model.targets:
        future = {
            name.replace("units", "size"): (x[[62, 63]], [0, -1e9]),
            name.replace("units", "flag"): (x[62:63], [1]),
        }
        answer = model.predict(name, x[58:66], future=future, components=True, explain=True)
        assert np.isfinite([answer.mean, answer.variance]).all()
        assert (answer.lower <= answer.median).all()
        assert (answer.median <= answer.upper).all()
        model.anomalies(name)
    assert len(model.forecasts(2, origin="table")) == 6
    assert all(np.isfinite(row.y) for row in model.filled())
    model.episodes()
