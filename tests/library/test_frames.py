"""Frames are read by their types, alike in the library and the client, and come back in the caller's terms."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pairgp
from tests.support.service import ROOT

SALES = pd.read_csv(ROOT / "app/demo/sales.csv", parse_dates=["date"]).query(
    "store in (11, 22) and product != 'coffee'"
)
TABLE = {"time": "date", "keys": ["region", "store", "product"], "value": "units", "known": ["price", "promo"]}
LIBRARIES = {"pandas": lambda frame: frame, "polars": pl.from_pandas}
kinds_of_frame = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)


@pytest.fixture
def client(embedded):
    with pairgp.Client(embedded.url) as client:
        yield client


@kinds_of_frame
def test_keys_come_back_and_a_plan_is_a_scenario(convert, client):
    sales, ahead = convert(SALES), SALES[SALES["units"].isna()]
    plan_b = convert(ahead.query("store == 11")[["date", "store", "product", "price"]].eval("price = 0.8 * price"))
    model = pairgp.fit(sales, **TABLE)
    plain, cut = model.forecasts(4, quantiles=[0.95]), model.forecasts(4, future=plan_b)
    frame = plain.to_frame()
    assert type(frame) is type(sales)
    assert list(frame.columns) == ["output", "date", "mean", "median", "lower", "upper", *TABLE["keys"], "q0.95"]
    on = ["date", *TABLE["keys"]]
    assert len(frame.merge(ahead, on=on) if type(frame) is pd.DataFrame else frame.join(convert(ahead), on=on)) == 16
    ratios = [one.mean / other.mean for one, other in zip(cut, plain, strict=True)]
    np.testing.assert_allclose(ratios, np.repeat([0.8**-1.8, 0.8**-2.2, 1, 1], 4), rtol=0.12)

    fit = client.fit(client.upload(sales, **TABLE))
    assert fit.targets == model.targets
    remote = client.forecasts(fit, 4, future=plan_b, quantiles=[0.95])
    np.testing.assert_allclose([row.mean for row in remote], [row.mean for row in cut], rtol=1e-6)
    assert list(remote.to_frame().columns[6:]) == [*TABLE["keys"], "q0.95"]


def test_a_plan_with_fewer_keys_is_for_all_and_a_wrong_one_is_refused():
    model = pairgp.fit(SALES, **TABLE)
    on, off = (model.forecasts(1, future=pd.DataFrame({"date": ["2024-12-30"], "promo": [one]})) for one in (1, 0))
    assert all(1.35 < one.mean / other.mean < 1.75 for one, other in zip(on, off, strict=True))
    plan = pd.DataFrame({"date": ["2024-12-30"], "store": [11], "price": [3.0]})
    for wrong, remedy in [
        (plan.assign(store=99), "'store': '99'"),
        (plan.rename(columns={"price": "cost"}), "'price'"),
    ]:
        with pytest.raises(pairgp.InvalidInput, match=remedy):
            model.forecasts(1, future=wrong)
    assert "'prmo'" in model.forecasts(1, future=plan.assign(prmo=1)).warnings[0].message


@kinds_of_frame
def test_a_frame_s_zone_holds_across_a_change_of_the_clocks(convert, client):
    hours = pd.date_range("2024-03-01", "2024-03-30 23:00", freq="h", tz="Europe/Berlin")
    load = 100 + 50 * (hours.hour >= 8) + np.random.default_rng(0).normal(0, 1, len(hours))
    frame = convert(pd.DataFrame({"time": hours, "load": load}))
    ahead = pairgp.forecast(frame, 47)
    local = np.array([one.hour for one in ahead["x"]])
    np.testing.assert_allclose(ahead["mean"], 100 + 50 * (local >= 8), atol=3)
    assert ahead["x"].dtype == frame["time"].dtype
    assert client.upload(frame).time_zone == "Europe/Berlin"


@kinds_of_frame
def test_inputs_go_by_their_headings(convert, client):
    grid = np.random.default_rng(0).uniform(0, 5, (40, 2))
    frame = convert(pd.DataFrame({"feed": grid[:, 0], "speed": grid[:, 1], "wear": grid @ [2, 0.5]}))
    model, fit = pairgp.fit(frame, time=["feed", "speed"]), client.fit(client.upload(frame, input=["feed", "speed"]))
    for predict in (lambda x: model.predict("wear", convert(x)), lambda x: client.predict(fit.id, "wear", convert(x))):
        for x in ({"feed": [4], "speed": [1]}, {"speed": [1], "note": ["a"], "feed": [4]}, {"a": [4], "b": [1]}):
            assert predict(pd.DataFrame(x)).mean == pytest.approx([8.5], abs=0.05)
        with pytest.raises(pairgp.InvalidInput, match="no column 'feed'"):
            predict(pd.DataFrame({"speed": [1], "fed": [4]}))


@pytest.mark.parametrize("dtype", ["Int64", "Float64", object])
def test_fill_takes_pandas_missing_value(dtype):
    frame = pd.DataFrame({"t": range(9), "a": pd.array([0, 1, 2, pd.NA, 4, 5, 6, 7, 8], dtype)})
    assert pairgp.fill(frame)["a"].to_list() == pytest.approx(range(9), abs=0.05)


def test_fill_writes_back_beside_keys_and_drivers():
    holed = SALES.assign(units=SALES["units"].mask(SALES.index == 9))
    filled = pairgp.fill(holed, **TABLE)
    assert filled["units"][9] == pytest.approx(SALES["units"][9], rel=0.2)
    read = holed["units"].notna()
    pd.testing.assert_frame_equal(filled[read], SALES[read])
    pd.testing.assert_frame_equal(filled.drop(columns="units"), SALES.drop(columns="units"))
    assert filled["units"].notna().all()  # A planned row has a time and no reading, too.


@kinds_of_frame
def test_answers_keep_the_caller_s_library_and_quantiles(convert):
    model = pairgp.fit(frame := convert(pd.DataFrame({"t": range(12), "price": [299, 399, 999] * 4})))
    assert type(model.crossings(2000, 3).to_frame()) is type(frame)
    answer = model.predict("price", horizon=2, quantiles=[0.1, 0.9])
    np.testing.assert_array_equal([answer.to_frame()[name] for name in ("q0.1", "q0.9")], answer.quantiles)
    assert np.count_nonzero(answer.readings.y == 999) == 4


MONTHS = [100 * year + month for year in (2021, 2022) for month in range(1, 13)]


@pytest.mark.filterwarnings("ignore:Read")
@pytest.mark.parametrize(
    ("data", "following"),
    [
        (pd.Series(np.arange(24.0)), 24),
        (pl.Series(np.arange(24.0)), 24),
        (pd.Series(np.arange(24.0), pd.to_timedelta(range(24), "h")), pd.Timedelta(days=1)),
        (pd.DataFrame({"v": np.arange(24.0), "since": pd.to_timedelta(range(24), "h")}), pd.Timedelta(days=1)),
        (pd.DataFrame({"v": np.arange(24.0), "ym": MONTHS}), 202301),
        (pd.Series(np.arange(24.0), MONTHS), 202301),
        (pl.DataFrame({"yw": range(202229, 202253), "v": np.arange(24.0)}), 202301),
    ],
)
def test_what_comes_next_is_of_the_input_s_kind(data, following):
    ahead = pairgp.forecast(data, 1)
    assert (ahead["x"][0], ahead["mean"][0]) == (following, pytest.approx(24, abs=0.2))


def test_a_doubtful_series_is_named():
    frame = pd.DataFrame({"t": range(20), "old": np.sin(range(20)), "new": [None] * 18 + [5.0, 5.1]})
    with pytest.warns(UserWarning, match="'new'") as caught:
        pairgp.forecast(frame, 2)
    assert any("has 2 observation" in str(one.message) for one in caught)
    with pytest.warns(UserWarning, match="'new'"):
        pairgp.fill(frame)
    rows = pairgp.fit(frame).forecasts(1)
    assert ["few_points" in row.warnings for row in rows] == [False, True]
    assert ["few_points" in cell for cell in rows.to_frame(warnings=True)["warnings"]] == [False, True]


def test_appended_rows_keep_the_roles_of_their_columns(client):
    early, late = SALES[SALES["date"] < "2024-06-01"], SALES[SALES["date"] >= "2024-06-01"]
    whole = client.upload(SALES, **TABLE).outputs
    for rows in (late, late.to_csv(index=False).encode()):
        assert client.append(client.upload(early, **TABLE), rows).outputs == whole
