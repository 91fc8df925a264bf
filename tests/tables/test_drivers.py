"""Keys, drivers, and rows that are single sales. Periods are checked against pandas."""

import numpy as np
import pandas as pd
import pytest

from pairgp import InvalidInput
from pairgp.tables import ReadOptions, read_table

SALES = """date,store,product,units,price,kind
2024-01-01,54,tea,10,999,none
2024-01-02,54,tea,12,2.5,radio
2024-01-03,54,tea,,2.5,
2024-01-01,54,cake,3,4,
2024-01-02,54,cake,4,4,none
"""
KEYS = {"key": ["store", "product"], "value": "units"}


def read(text, **options):
    return read_table((text if isinstance(text, str) else text.to_csv(index=False)).encode(), ReadOptions(**options))


def codes(table):
    return {one.code for one in table.warnings}


def test_drivers_are_named_after_their_keys_and_change_no_other_name():
    table = read(SALES, **KEYS, known="price", past="kind")
    found = {one.name: (one.variable, one.role, one.meaning.label_of(one.y)) for one in table.series}
    assert found == {
        "54 / tea": ("units", "value", [10, 12]),
        "54 / cake": ("units", "value", [3, 4]),
        "54 / tea / price": ("price", "known", [999, 2.5, 2.5]),
        "54 / cake / price": ("price", "known", [4, 4]),
        "54 / tea / kind": ("kind", "past", ["none", "radio", "(blank)"]),
        "54 / cake / kind": ("kind", "past", ["(blank)", "none"]),
    }
    assert table.series[2].keys == {"store": "54", "product": "tea"}
    assert [one.role for one in table.reading.columns] == ["input", "output", "output", "value", "known", "past"]
    assert [one.name for one in read(SALES, output=KEYS["key"], value="units").series] == list(found)[:2]


def test_columns_beside_unique_id_are_drivers_and_known_if_they_run_on():
    table = read("unique_id,ds,y,price,visits\na,2024-01-01,1,2,5\na,2024-01-02,2,3,6\na,2024-01-03,,4,\n")
    assert {one.name: one.role for one in table.series} == {"a": "value", "a / price": "known", "a / visits": "past"}
    assert not table.warnings


def test_letters_among_a_driver_s_codes_are_kept():
    table = read("day,units,holiday\n" + "".join(f"{n},5,{'a' if n == 7 else 0}\n" for n in range(20)), known="holiday")
    assert table.series[1].meaning.label_of(table.series[1].y[6:9]) == [0, "a", 0]
    assert "category_guessed" in codes(table)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"known": "cost"}, "no column 'cost'"),
        ({"known": "price", "past": "price"}, "same column"),
        ({"known": "price", "layout": "transposed"}, "wide or a long"),
        ({"gather": 7}, "such as P1D"),
    ],
)
def test_a_bad_option_names_its_remedy(options, remedy):
    with pytest.raises(InvalidInput, match=remedy):
        read(SALES, **KEYS | options)


def receipts(zone=None):
    rng = np.random.default_rng(0)
    times = pd.Timestamp("2024-01-01", tz=zone) + pd.to_timedelta(np.sort(rng.integers(0, 364 * 86400, 900)), "s")
    columns = {"item": rng.choice(["tea", "cake"], 900, p=[0.9, 0.1]), "units": rng.integers(1, 5, 900)}
    return pd.DataFrame({"time": times, **columns, "price": rng.choice([2.0, 3.0], 900)})


@pytest.mark.parametrize("aggregate", ["sum", "mean", "last", "count"])
@pytest.mark.parametrize(("gather", "rule"), [("P1D", "D"), ("P1W", "W-MON"), ("P1M", "MS"), ("P3M", "QS")])
def test_periods_are_those_of_pandas_on_the_local_clock(gather, rule, aggregate):
    frame, options = receipts("America/New_York"), {"key": "item", "value": "units", "known": "price"}
    table = read(frame, **options, gather=gather, aggregate=aggregate, time_zone="America/New_York")
    periods = frame[frame["item"] == "cake"].resample(rule, on="time", label="left", closed="left")
    expected = periods.agg({"units": aggregate, "price": "mean"})[periods.size() > 0]
    found = {one.name: one for one in table.series}
    np.testing.assert_array_equal(found["cake"].x[:, 0], [one.timestamp() for one in expected.index])
    np.testing.assert_allclose([found["cake"].y, found["cake / price"].y], expected.T)


def test_absent_rows_are_zeros_from_the_first_row_to_the_table_s_end():
    rows = ["01,a,1,9", "02,a,,9", "05,a,2,9", "03,b,3,9", "04,b,4,9", "06,b,,9"]
    text = "date,item,units,price\n" + "".join(f"2024-01-{row}\n" for row in rows)
    table = read(text, key="item", value="units", known="price", absent="zero")
    found = {one.name: dict(zip(one.x[:, 0] // 86400 - 19722, one.y, strict=True)) for one in table.series}
    assert found["a"] == {1: 1, 3: 0, 4: 0, 5: 2}  # A row with no value stays missing.
    assert found["b"] == {3: 3, 4: 4, 5: 0}
    assert set(found["a / price"]) == {1, 2, 5}


def test_days_on_which_nothing_was_sold_are_found_in_a_lone_series():
    days = pd.date_range("2024-01-01", periods=200)[np.random.default_rng(0).random(200) < 0.3]
    frame = pd.DataFrame({"date": days, "units": 1 + np.arange(len(days)) % 2})
    assert codes(read(frame)) == {"zeros_look_absent"}
    (series,) = (table := read(frame, absent="zero")).series
    assert (len(series), series.y.sum(), codes(table)) == ((days[-1] - days[0]).days + 1, frame["units"].sum(), set())


def test_single_sales_get_a_warning_and_readings_do_not():
    frame = receipts().drop(columns="price")
    assert "looks_like_sales" in codes(read(frame))
    assert codes(read(frame, gather="P1D")) == {"zeros_look_absent"}
    assert not codes(read(frame, gather="P1D", absent="zero"))
    assert [one.y.sum() for one in read(frame[["time"]], gather="P1M", aggregate="count").series] == [900]
    with pytest.raises(InvalidInput, match="gather too"):
        read(frame, absent="zero")
    assert not codes(read(pd.DataFrame({"time": frame["time"], "level": 5 + np.sin(np.arange(900) / 20)})))
    assert not codes(
        read(pd.DataFrame({"date": pd.bdate_range("2024-01-01", periods=90), "units": np.arange(90) % 4 + 1}))
    )


def test_a_period_that_is_not_whole_gets_a_warning():
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=70), "units": 5})
    assert not codes(read(frame, gather="P1W"))
    assert codes(read(frame[:-3], gather="P1W")) == {"partial_period"}
