"""What loggers, agencies and monitoring systems write."""

import calendar

import pandas as pd
import pytest

from tests.support.tables import at, messages, points, read

MONTHS, TWELVE = ",".join(calendar.month_abbr[1:]), ",".join(map(str, range(1, 13)))


def counted(count, form="{}"):
    return ",".join(map(form.format, range(1, count + 1)))


@pytest.mark.parametrize(
    ("text", "name", "count", "last"),
    [
        ("STN,YYYYMMDD,HH,a\n7,20240101,23,1\n7,20240101,24,2\n", "a", 2, ("2024-01-02", 2)),
        ("date,hhmm,a\n2024-01-01,930,1\n2024-01-01,1330,2\n", "a", 2, ("2024-01-01T13:30", 2)),
        ("time,a\n20160101:0010,1\n20160101:0110,2\n", "a", 2, ("2016-01-01T01:10", 2)),
        (f"Year,{MONTHS},Sum\n2020,{TWELVE},78\n2021,{TWELVE},78\n", "value", 24, ("2021-12-01", 12)),
        (f"PARAMETER,YEAR,{MONTHS},ANN\nT,2020,{TWELVE},6\nP,2020,{TWELVE},6\n", "P", 12, ("2020-12-01", 12)),
        (f"date,{counted(24, 'H{}')},Total\n2024-01-01,{counted(24)},9\n", "value", 24, ("2024-01-02", 24)),
        (f"year,month,{counted(31)}\n2023,1,{counted(31)}\n2023,2,{counted(28)},,,\n", "value", 59, ("2023-02-28", 28)),
        (f"2020,{TWELVE}\n2021,{TWELVE}\n", "value", 24, ("2021-12-01", 12)),
        ("Year,Q1,Q2,Q3,Q4\n2020,1,2,3,4\n", "value", 4, ("2020-10-01", 4)),
        ("Month,2020,2021\nJan,1,4\nFeb,2,5\nMar,3,6\n", "value", 6, ("2021-03-01", 6)),
        ("d,a\n2020,9\n2020 Q1,8\n2020 JAN,1\n2020 FEB,2\n2020 MAR,3\n", "a", 3, ("2020-03-01", 3)),
        ("id,d,value\na,2020-01,1\na,2020-02,1\nb,2020-Q1,2\nb,2020-Q2,3\n", "b", 2, ("2020-04-01", 3)),
        ("2024-01-01,2024-01-02\n1,2\n", "value", 2, ("2024-01-02", 2)),
        ("date,a\n2024-01-01,MM\n2024-01-02,<31\n2024-01-03,MM\n2024-01-04,3.5\n", "a", 1, ("2024-01-04", 3.5)),
        ('"Time, GMT-04:00",a\n2024-01-01 12:00,1\n', "a", 1, ("2024-01-01T16:00", 1)),
        ("Time zone: Asia/Tokyo\ntime,a\n2024-01-01 12:00,1\n", "a", 1, ("2024-01-01T03:00", 1)),
        ("time,tz_cd,a\n2024-01-01 12:00,EST,1\n2024-07-01 12:00,EDT,2\n", "a", 2, ("2024-07-01T16:00", 2)),
    ],
)
def test_times_and_values(text, name, count, last):
    found = points(read(text))[name]
    assert (len(found), max(found)) == (count, (at(last[0]), last[1]))


def test_transposed_tables_need_no_names_and_lose_their_total():
    assert points(read("2019,2020,2021\n1,2,3\n4,5,6\n"))["row 3"] == [(2019, 4), (2020, 5), (2021, 6)]
    assert list(points(read("site,2020,2021\na,1,2\nb,3,4\nTotal,4,6\n"))) == ["a", "b"]


def test_bookkeeping_is_left_out_until_it_is_named():
    text = (
        "TIMESTAMP_START,TIMESTAMP_END,RECORD,QN,a\n202401010000,202401010030,70,2,1\n202401010030,202401010100,71,3,2"
    )
    table = read(text)
    assert list(points(table)) == ["a"]
    assert all(name in messages(table, "columns_ignored") for name in ("TIMESTAMP_END", "RECORD", "QN"))
    assert list(points(read(text, value=["QN", "RECORD"]))) == ["QN", "RECORD"]


def test_codes_for_missing_are_judged_in_each_column():
    columns = {
        "wind": [99, 200, 10, 99, 99],
        "wave": [99, 1.5, 99, 2, 99],
        "tide": 99,
        "gas": -9999,
        "rh": [99, 80] * 2 + [99],
    }
    text = pd.DataFrame(columns).rename_axis("x").to_csv()

    def counts(**options):
        return {name: len(some) for name, some in points(read(text, **options)).items()}

    assert counts() == {"wind": 5, "wave": 2, "rh": 5}
    assert "'wave', 'tide'" in messages(read(text), "missing_code")
    assert counts(missing=["rh=99", "gas="]) == {"wind": 5, "wave": 2, "gas": 5, "rh": 2}
    assert set(counts(missing="*=").values()) == {5}


@pytest.mark.parametrize("step", ["h", "15min"])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("day", ["2021-10-31", "2021-03-28"])
def test_local_times_pass_through_daylight_saving(step, way, day):
    times = pd.date_range(day, periods=24, freq=step, tz="Europe/Berlin")[::way]
    rows = "".join(f"{name},{time:%Y-%m-%d %H:%M},{time.timestamp() / 900}\n" for time in times for name in "ab")
    expected = {name: [(time.timestamp(), time.timestamp() / 900) for time in times] for name in "ab"}
    assert points(read("id,time,value\n" + rows, time_zone="Europe/Berlin")) == expected
    assert points(read("id,Time (CET/CEST),value\n" + rows)) == points(read("id,Time (CET),value\n" + rows)) == expected
    assert "time_zone" in messages(read("id,time,value\n" + rows), "clock_change")


def test_plain_dates_name_the_same_day_in_every_zone():
    table = read("date,a\n2024-01-01,1\n", time_zone="Asia/Tokyo")
    assert (points(table), table.time_zone) == ({"a": [(at("2024-01-01"), 1)]}, "Asia/Tokyo")
