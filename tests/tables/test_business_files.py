"""The kinds of file that tills, meters, analytics and data frames write."""

import json
import subprocess
import sys
from datetime import datetime
from io import BytesIO
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pairgp import InvalidInput
from tests.support.tables import at, messages, points, read

RNG = np.random.default_rng(0)


def lines(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def parquet(table, **options):
    pq.write_table(
        pa.Table.from_pandas(table) if isinstance(table, pd.DataFrame) else table, content := BytesIO(), **options
    )
    return content.getvalue()


@pytest.mark.parametrize(
    ("written", "utc"),
    [
        ("2024-06-16 06:00:00 CEST+0200", "04:00"),
        ("2024-06-16 06:00:00 CET+01:00", "05:00"),
        ("2024-06-16 06:00:00 BST+0100", "05:00"),
        ("2024-06-16 06:00:00 -0400 EDT", "10:00"),
        ("2024-06-16T06:00:00+02:00[Europe/Berlin]", "04:00"),
        ("Sun Jun 16 2024 06:00:00 GMT+0200 (Central European Summer Time)", "04:00"),
        ("2024-06-16 06:00 CEST", "04:00"),
        ("2024-06-16 06:00-05:00", "11:00"),
        ("16 06 2024 06:00", "06:00"),
        ("2024 06 16 06:00", "06:00"),
    ],
)
def test_a_time_is_the_instant_that_it_names(written, utc):
    assert points(read(f"time,v\n{written},1")) == {"v": [(at(f"2024-06-16T{utc}"), 1)]}


def test_offsets_that_change_with_the_season_are_no_ranges():
    table = read("time,v\n2024-03-10 01:00-05:00,1\n2024-03-10 03:00-04:00,2\n2024-03-10 04:00-04:00,3")
    assert table.series[0].x.ravel().tolist() == [at(f"2024-03-10T0{hour}:00") for hour in (6, 7, 8)]


@pytest.mark.parametrize("form", ["{:02}:00-{:02}:00", "{}:00 - {}:00", "{}-{}", "{:02}h-{:02}h"])
def test_ranges_of_hours_count_from_their_starts(form):
    ranges, expected = [form.format(hour, hour + 1) for hour in range(24)], at("2024-01-30") + 3600 * np.arange(48)
    texts = [lines(["day", *ranges], ["2024-01-30", *range(24)], ["2024-01-31", *range(24, 48)])]
    if ":00" in form:
        texts.append(lines(["day", "hours", "v"], *([f"2024-01-{30 + n // 24}", ranges[n % 24], n] for n in range(48))))
    for text in texts:
        assert list(points(read(text)).values()) == [list(zip(expected, range(48), strict=True))]


def test_a_days_periods_count_the_time_since_its_midnight():
    days = {"2023-10-28": 48, "2023-10-29": 50, "2023-10-30": 48}
    rows = [[day, period, RNG.integers(999)] for day, count in days.items() for period in range(1, count + 1)]
    (series,) = read(lines(["date", "Settlement Period", "load"], *rows), time_zone="Europe/London").series
    assert series.x.ravel().tolist() == (at("2023-10-27T23:00") + 1800 * np.arange(146)).tolist()
    assert "time_zone" in messages(read(lines(["date", "period", "load"], *rows)), "clock_change")
    assert len(read(lines(["date", "store", "load"], *rows)).series) == 50
    with pytest.raises(InvalidInput, match="option input to both 'date' and 'n'"):
        read(lines(["date", "n", "load"], *rows))
    assert [len(one) for one in read(lines(["date", "n", "load"], *rows), input=["date", "n"]).series] == [146]


def test_periods_may_be_columns_also_with_no_header():
    rows = [[f"2024-01-{day}", *RNG.integers(999, size=48)] for day in (29, 30, 31)]
    expected = [list(zip(at("2024-01-29") + 1800 * np.arange(144), [y for row in rows for y in row[1:]], strict=True))]
    assert list(points(read(lines(["date", *range(1, 49)], *rows))).values()) == expected
    assert list(points(read(lines(*rows), layout="grid")).values()) == expected
    with pytest.raises(InvalidInput, match="layout to one of 'grid', 'wide'"):
        read(lines(*rows))


@pytest.mark.parametrize("heading", ["Transaction", "InvoiceNo", "order_id", "Bon-Nr"])
def test_a_receipts_number_is_no_quantity(heading):
    rows = [[f"2024-01-{13 + n // 8} {9 + n % 8}:00", 500 + n // 2, ["tea", "cake"][n % 2]] for n in range(24)]
    with pytest.raises(InvalidInput, match="aggregate to count"):
        read(text := lines(["time", heading, "item"], *rows))
    assert read(text, gather="P1D", aggregate="count").series[0].y.tolist() == [4, 4, 4]
    with_units = read(lines(["time", heading, "item", "qty"], *([*row, 2] for row in rows)))
    assert {one.name: set(one.y) for one in with_units.series} == {"tea": {2}, "cake": {2}}


def test_a_count_of_transactions_is_a_quantity():
    assert list(points(read("date,transactions\n2024-01-13,5\n2024-01-14,7\n2024-01-15,9"))) == ["transactions"]


@pytest.mark.parametrize("names", [["T1", "T2", "T3"], ["north", "south", "east"]])
def test_a_first_row_of_readings_is_no_header(names):
    values = RNG.random((3, 30)).round(2)
    text = lines(*([name, *row] for name, row in zip(names, values, strict=True)))
    with pytest.raises(InvalidInput, match="layout to one of 'transposed', 'wide'"):
        read(text)
    assert points(read(text, layout="transposed"))[names[0]] == list(enumerate(values[0], 1))


@pytest.mark.parametrize(
    ("form", "first", "count"), [("d_{}", 1, 40), ("W{}", 0, 4), ("Week {}", 5, 6), ("V{}", 2, 12)]
)
def test_numbered_headers_are_steps(form, first, count):
    header, values = [form.format(first + n) for n in range(count)], RNG.integers(99, size=(2, count))
    table = read(
        lines(["id", "shop", *header, "MAX"], *([f"P{n}", "a", *row, max(row)] for n, row in enumerate(values)))
    )
    assert points(table) == {f"P{n}": list(enumerate(row, first)) for n, row in enumerate(values)}


@pytest.mark.parametrize("first", ["date", "cycle", "elapsed"])
def test_numbered_sensors_stay_series(first):
    names, starts = [f"m{n}" for n in range(1, 11)], [f"2024-01-{n}" if first == "date" else n for n in range(13, 18)]
    assert list(points(read(lines([first, *names], *([x, *RNG.random(10)] for x in starts))))) == names


def test_tables_under_each_other_are_joined_by_their_input_and_never_merged():
    blocks = [
        "day,users\n0,5\n1,6\n2,7",
        "country,users\nIN,3\nDE,4",
        "day,revenue\n1,50\n2,60\n3,70",
        "day,7 days,1 day\n0,1,2",
    ]
    table = read(text := "\n\n# From: 20230923\n".join(blocks))
    assert points(table) == {
        "users": [(0, 5), (1, 6), (2, 7)],
        "revenue": [(1, 50), (2, 60), (3, 70)],
        "7 days": [(0, 1)],
        "1 day": [(0, 2)],
    }
    assert list(points(read(text, header_row=1))) == ["users"]


@pytest.mark.parametrize("headings", [("store", "product"), ("shop", "sku"), ("a", "b")])
def test_whole_numbers_that_tell_rows_apart_are_keys(headings):
    rows = [
        [f"2024-01-{day}", store, product, product // 2 * 7, RNG.integers(999)]
        for day in range(13, 20)
        for store in (101, 102)
        for product in (5001, 5002, 5003)
    ]
    table = read(lines(["date", *headings, "dept", "units"], *rows))
    assert [(one.name, one.variable, len(one)) for one in table.series][:2] == [
        ("101 / 5001", "units", 7),
        ("101 / 5002", "units", 7),
    ]
    assert len(table.series) == 6


def test_a_flag_is_a_quality_code_only_if_it_is_about_readings():
    names = ["Holiday_Flag", "promo flag", "sales_flag", "QC_flag", "flag", "error_flag"]
    table = read(lines(["date", "sales", *names], *([f"2024-01-{n}", 7.5 * n, *[n % 2] * 6] for n in range(13, 20))))
    assert list(points(table)) == ["sales", *names[:2]]


@pytest.mark.parametrize("wrap", [lambda one: one, lambda one: {"result": one}, lambda one: one[0]])
def test_a_prometheus_result_needs_no_envelope_and_has_no_missing_codes(wrap):
    values = [[60 * n, str(65535 if n % 5 == 0 else n)] for n in range(20)]
    table = read(json.dumps(wrap([{"metric": {"__name__": "fds", "job": "a"}, "values": values}])))
    assert points(table) == {'fds{job="a"}': [(x, float(y)) for x, y in values]}


def test_prometheuss_warnings_and_histograms_are_kept():
    result = [{"metric": {"__name__": "wait"}, "histograms": [[60, {"count": "4", "sum": "2.5", "buckets": []}]]}]
    table = read(
        json.dumps({"status": "success", "warnings": ["partial"], "data": {"resultType": "matrix", "result": result}})
    )
    assert points(table) == {"wait_count": [(60, 4)], "wait_sum": [(60, 2.5)]}
    assert "partial" in messages(table, "source_warning")


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("dates", ["epoch", "iso"])
@pytest.mark.parametrize("orient", ["columns", "index", "split", "records"])
@pytest.mark.parametrize("start", ["2024-01-01", "1960-01-01"])
def test_pandas_json_is_read_as_its_frame(orient, dates, start):
    frame = pd.DataFrame({"a": [3.5, 1, 2], "b": [7, 5.5, 6]}, pd.date_range(start, periods=3, name="ds"))
    expected = {name: [(x.timestamp(), y) for x, y in frame[name].items()] for name in frame}
    for one in [frame.reset_index()] + [frame] * (orient != "records"):
        assert points(read(one.to_json(orient=orient, date_format=dates))) == expected
    assert points(read(frame.a.to_json(date_format=dates))) == {"value": expected["a"]}


@pytest.mark.parametrize("frequency", ["Y", "Y-JUN", "Q", "Q-NOV", "M", "W", "W-WED", "D", "h"])
def test_a_parquet_files_periods_are_its_input(frequency):
    frame = pd.DataFrame({"a": [1.0, 2, 3]}, pd.period_range("2021-03-05", periods=3, freq=frequency))
    assert points(read(parquet(frame))) == {"a": [(x.start_time.timestamp(), y) for x, y in frame.a.items()]}


def test_periods_are_read_where_pandas_was_never_imported():
    content = parquet(pd.DataFrame({"a": [1.0, 2]}, pd.period_range("2021-03", periods=2, freq="M")))
    code = "import sys; from pairgp.tables import *; "
    code += "print(read_table(sys.stdin.buffer.read()).series[0].x[0, 0], 'pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], input=content).decode().split() == [
        str(at("2021-03-01")),
        "False",
    ]


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(2000, 2003), pd.Index([5, 7, 12], name="age"), pd.Index([0.5, 0.7, 2])]
)
def test_a_parquet_files_index_is_its_input(index):
    frame = pd.DataFrame({"a": [1.0, 2, 3], "b": [9.0, 4, 6]}, index)
    assert points(read(parquet(frame))) == {name: list(frame[name].items()) for name in frame}


def test_the_row_numbers_of_a_filtered_frame_are_no_series():
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=6), "a": range(6)}).iloc[[1, 2, 5]]
    assert list(points(read(parquet(frame)))) == ["a"]


@pytest.mark.parametrize("kind", [pa.uuid(), pa.binary(16)])
def test_uuids_name_series(kind):
    keys = [UUID(int=7 + 2**100 * (n % 2)) for n in range(6)]
    table = pa.table({"device": pa.array([one.bytes for one in keys], kind), "x": [0, 0, 1, 1, 2, 2], "y": range(6)})
    assert points(read(parquet(table))) == {str(keys[n]): [(x, 2 * x + n) for x in range(3)] for n in (0, 1)}


@pytest.mark.parametrize("zone", ["CET", "Japan", "Europe/Berlin"])
def test_only_the_inputs_own_zone_counts(zone):
    hours = pd.date_range("2024-01-01", periods=3, freq="h")
    frame = pd.DataFrame({"loaded": hours[0].tz_localize("America/Denver"), "time": hours, "a": [1.0, 2, 3]})
    naive, zoned = read(parquet(frame)), read(parquet(frame.assign(time=hours.tz_localize(zone))))
    assert (naive.time_zone, naive.series[0].x[0, 0]) == (None, at("2024-01-01"))
    assert (zoned.time_zone, zoned.series[0].x[0, 0]) == (zone, hours[0].tz_localize(zone).timestamp())


def test_old_dates_of_spark_do_not_wrap():
    times = pa.array([datetime.fromisoformat(f"{year}-01-01") for year in (1500, 1659)], pa.timestamp("us"))
    content = parquet(pa.table({"time": times, "a": [1, 2]}), use_deprecated_int96_timestamps=True, store_schema=False)
    assert points(read(content)) == {"a": [(at("1500-01-01"), 1), (at("1659-01-01"), 2)]}
