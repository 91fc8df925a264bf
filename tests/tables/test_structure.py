"""Headers, layouts, and what surrounds a table."""

import gzip

import pytest

from pairgp.errors import InvalidInput
from pairgp.tables.reading import ColumnReading, PreviewRow, SkippedRows
from tests.support.tables import at, messages, points, read

NUMBERED = {
    "plain": "x,a,b\n0,1.5,3\n2,2.5,4\n",
    "declared separator": "sep=;\nx;a;b\n0;1,5;3\n2;2,5;4",
    "title and footnote": "Report 2024,,\n,,\nx,a,b\n0,1.5,3\n\n2,2.5,4\nTotal,4,7\nSource: the lab, 2024\n",
    "metadata": "Station,North\nHeight,12\nExported,2024-05-01\nx,a,b\n0,1.5,3\n2,2.5,4\n",
    "a small table first": "lat,lon,height\n52.5,13.4,38\n\nx,a,b\n0,1.5,3\n2,2.5,4\n",
    "units": "x,a,b\ns,kg,m/s\n0,1.5,3\n2,2.5,4\n",
    "group names": ",Pumps,\nx,a,b\n0,1.5,3\n2,2.5,4\n",
    "repeated header": "x,a,b\n0,1.5,3\nx,a,b\n2,2.5,4\n",
    "row numbers": ",x,a,b\n0,0,1.5,3\n1,2,2.5,4\n",
    "row names with no heading": '"x" "a" "b"\n"1" 0 1.5 3\n"2" 2 2.5 4\n',
    "commented header": "# made by a script\n# x a b\n0 1.5 3\n# 1 9 9\n2 2.5 4\n",
    "markdown": "```\n| x | a | b |\n|---|---|---|\n| 0 | 1.5 | 3 |\n| 2 | 2.5 | 4 |\n```\n",
    "listed names": "survey\n3\nx\na\nb\n0 1.5 3\n2 2.5 4\n",
    "rows quoted whole": '"x,a,b"\n"0,1.5,3"\n"2,2.5,4"\n',
    "a constant id": "station_id,x,a,b\n44,0,1.5,3\n44,2,2.5,4\n",
    "pages": "x,a,b\n0,1.5,3\nPage 2\nx,a,b\n2,2.5,4\n",
    "a second block": "North\nx,a,b\n0,1.5,3\n2,2.5,4\n\nSouth\nx,a,b\n0,9,9\n",
    "input last": "a,b,x\n1.5,3,0\n2.5,4,2\n",
    "stray quote": 'x,a,b,note\n0,1.5,3,"ok\n2,2.5,4,\n',
    "long": "sensor,x,value\na,0,1.5\nb,0,3\na,2,2.5\nb,2,4\n",
    "long with a total": "sensor,x,value\na,0,1.5\nb,0,3\na,2,2.5\nb,2,4\nTotal,4,11\n",
    "long with extras": "x,unit,name,value,height\n0,m,a,1.5,7\n0,s,b,3,8\n2,m,a,2.5,7\n2,s,b,4,8\n",
    "transposed": "name,0,2\na,1.5,2.5\nb,3,4\n",
}


@pytest.mark.parametrize("content", NUMBERED.values(), ids=NUMBERED)
def test_the_same_table_in_other_clothes(content):
    assert points(read(content)) == {"a": [(0, 1.5), (2, 2.5)], "b": [(0, 3), (2, 4)]}


DATED = {
    "date and time": "Date;Time;a\n30/01/2024;18.00.00;1\n31/01/2024;06.00.00;2\n",
    "time first": "Time,a,Date\n6:00 PM,1,2024-01-30\n6:00 AM,2,2024-01-31\n",
    "date and hour": "date,hour,a\n2024-01-30,18,1\n2024-01-31,6,2\n",
    "parts": "#YY MM DD hh mm a\n#yr mo dy hr mn m/s\n2024 01 30 18 00 1\n2024 01 31 06 00 2\n",
    "a space inside the time": "time a\n2024-01-30 18:00 1\n2024-01-31 06:00 2\n",
    "day of the year": "YEAR,DOY,HR,a\n2024,30,18,1\n2024,31,6,2\n",
    "intervals": "MTU,a\n30.01.2024 18:00 - 30.01.2024 19:00,1\n31.01.2024 06:00 - 31.01.2024 07:00,2\n",
    "logger": "TOA5,Site,CR1\nTIMESTAMP,RECORD,a\nTS,RN,Volts\n,,Avg\n2024-01-30 18:00,0,1\n2024-01-31 06:00,1,2\n",
    "transposed": "name,Lat,2024-01-30 18:00,2024-01-31 06:00\na,52.5,1,2\n",
    "long, of one series": "series,time,value\na,2024-01-30 18:00,1\na,2024-01-31 06:00,2\n",
    "a time that restates it": "epoch,date,a\n1706637600,2024-01-30 18:00,1\n1706680800,2024-01-31 06:00,2\n",
}


@pytest.mark.parametrize("content", DATED.values(), ids=DATED)
def test_times_in_one_column_or_several(content):
    assert points(read(content))["a"] == [(at("2024-01-30T18:00"), 1), (at("2024-01-31T06:00"), 2)]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("x,101,102\n0,1,2\n1,3,4\n", {}, {"101": [(0, 1), (1, 3)], "102": [(0, 2), (1, 4)]}),
        ("0,5\n1,6\n", {}, {"column 2": [(0, 5), (1, 6)]}),
        ("x,a,a\n0,1,2\n", {}, {"a": [(0, 1)], "a (2)": [(0, 2)]}),
        (",N,,S\nx,lo,hi,lo\n0,1,2,3\n", {}, {"N lo": [(0, 1)], "hi": [(0, 2)], "S lo": [(0, 3)]}),
        ("x   a   b\n0  10  20\n1      21\n2  12  22\n", {"value": "a"}, {"a": [(0, 10), (2, 12)]}),
        ("x  flow in  b\n0  1  2\n", {}, {"flow in": [(0, 1)], "b": [(0, 2)]}),
        ("id,t,v\n7,0,1\n7,1,2\n9,0,3\n", {}, {"7": [(0, 1), (1, 2)], "9": [(0, 3)]}),
        ("site,t,y\nNA,0,1\nEU,0,2\neu ,1,3\n", {}, {"NA": [(0, 1)], "EU": [(0, 2), (1, 3)]}),
        ("site,t,u,v\nN,0,1,2\nS,0,3,\n", {}, {"N / u": [(0, 1)], "S / u": [(0, 3)], "N / v": [(0, 2)]}),
        ("g,e,n,v\n1,2,3,4\n", {"output": "G", "input": ["e", "n"], "value": "v"}, {"1": [(2, 3, 4)]}),
        ("name,2019 [YR2019],2020 [YR2020]\na,1,..\n", {}, {"a": [(2019, 1)]}),
        (
            "name,2024-01-01,2024-01-02\na,1,\nb,2,\n",
            {"output": "name"},
            {"a": [(1704067200, 1)], "b": [(1704067200, 2)]},
        ),
        ("t1,a,t2,b\n0,1,5,3\n1,2,,\n", {}, {"a": [(0, 1), (1, 2)], "b": [(5, 3)]}),
        ("year,a\n2009-10,1\n2010-11,2\n", {}, {"a": [(2009, 1), (2010, 2)]}),
        ("t,response_time\n0,5\n1,3\n", {}, {"response_time": [(0, 5), (1, 3)]}),
        ("lon,lat,zinc\n1,2,3\n", {}, {"zinc": [(1, 2, 3)]}),
        ("t,code,v\n0,7,1.5\n0,9,2\n1,7,3\n1,9,4\n", {}, {"7": [(0, 1.5), (1, 3)], "9": [(0, 2), (1, 4)]}),
        ("pump,t,flow\nA,0,1\nB,1,2\nA,2,3\nB,3,4\n", {}, {"A": [(0, 1), (2, 3)], "B": [(1, 2), (3, 4)]}),
        ("t,v,sky\n0,1,sun\n1,2,rain\n2,3,sun\n", {}, {"v": [(0, 1), (1, 2), (2, 3)]}),
        ("updated,year,v\n2024-01-31,2019,1\n2024-01-31,2020,2\n", {}, {"v": [(2019, 1), (2020, 2)]}),
        ("date,time,v\n1970-01-02,1:00,1\n,2:00,2\n", {}, {"v": [(90_000, 1), (93_600, 2)]}),
        ("date,hour,min,max\n1970-01-01,1,3,7\n", {}, {"min": [(3600, 3)], "max": [(3600, 7)]}),
        ("Price,Low,Top\nTicker,A,A\nDate,,\n1970-01-01,1,2\n", {"input": "Date"}, {"Low": [(0, 1)], "Top": [(0, 2)]}),
        ("name,x,y,noise_sd\na,0,1,0.5\n", {}, {"a": [(0, 1)]}),
        ("x,0,1\n7,2,3\n", {"layout": "transposed"}, {"7": [(0, 2), (1, 3)]}),
        ("x,a\n0,1\n\nx,b\n0,2\n1,3\n", {"header_row": 1}, {"a": [(0, 1)]}),
    ],
)
def test_names_and_roles(content, options, expected):
    assert points(read(content, **options)) == expected


def test_the_reading_accounts_for_every_row_and_column():
    rows = ["Plant 7", "", "date;a;b;note", '2024-01-01;1,5;;"two\nlines"', "2024-02-30;2;;", "2024-03-01;3;;;9"]
    table = read("\n".join([*rows, "2024-03-02;4;;", "2024-03-03;5;;", "Total;9;;"]))
    reading = table.reading
    assert table.series[0].y.tolist() == [1.5, 4, 5]
    assert (reading.separator, reading.decimal, reading.layout, reading.header_row) == ("semicolon", ",", "wide", 3)
    assert reading.columns[:3] == [
        ColumnReading("date", "date", "input"),
        ColumnReading("a", "number", "value"),
        ColumnReading("b", "empty", "ignored"),
    ]
    assert [skipped.first_row for skipped in reading.skipped] == [1, 2, 6, 7, 10]
    assert reading.skipped[3] == SkippedRows(7, 7, "more cells than there are columns")
    assert reading.preview[0] == PreviewRow(4, ["2024-01-01", "1,5", "", "two\nlines"])
    assert reading.rows == 3
    assert "rows 6, 10" in messages(table, "rows_skipped")
    assert "'b'" in messages(table, "all_values_missing")
    assert "'note'" in messages(table, "columns_ignored")


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        ("x,a\n", {}, "no rows of numbers"),
        ("a\n1\n2\n", {}, "column of inputs"),
        ("x,a\n0,1,5\n1,2,5\n", {}, "2 names, but the rows have 3 cells"),
        ("\nab\n2024-01-01\n2024-01-02\n", {"header_row": 1}, "No column has values"),
        ("date,a,b\nspring 1,1,2\nspring 2,2,3\n", {}, "'spring 1' in row 2"),
        ('[{"x": 1, "y": 2}', {}, "JSON breaks off"),
        (gzip.compress(b"x,a\n0,1\n", mtime=0)[:-6], {}, "archive is damaged"),
        ("x,a\n0,1\n", {"input": "t"}, "The choices are 'x', 'a'"),
        ("x,a\n0,1\n", {"encoding": "rot13"}, "unknown"),
        ("x,a\n0,1\n", {"layout": "long"}, "option output"),
        ("x,a\n0,1\n", {"layout": "transposed"}, "numbers or dates in its header"),
        ("x,a\n0,1\n", {"header_row": 9}, "header_row"),
    ],
)
def test_refusals_name_their_cause(content, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(content, **options)
