"""Encodings, and the spellings of numbers and dates."""

import pytest

from pairgp.errors import InvalidInput
from pairgp.tables import AmbiguousFile
from tests.support.tables import at, messages, points, read


def column(cells, **options):
    return read("x;a\n" + "".join(f"{index};{cell}\n" for index, cell in enumerate(cells)), **options)


def dates(cells, name="when", **options):
    return read(f"{name};a\n" + "".join(f"{cell};1\n" for cell in cells), **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings(encoding):
    table = read("x,Süd €\n0,1\n1,2\n".encode(encoding))
    assert points(table) == {"Süd €": [(0, 1), (1, 2)]}
    assert bool(messages(table, "encoding_guessed")) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Поток", "cp1251"), ("温度、湿度", "shift_jis"), ("Süd €", "utf-16-le"), ("Süd €", "utf-16-be")],
)
def test_text_in_another_encoding_keeps_its_numbers_and_warns_of_its_names(name, encoding):
    content = f"x,{name}\n0,1\n1,2\n".encode(encoding)
    assert list(points(guessed := read(content)).values()) == [[(0, 1), (1, 2)]]
    assert messages(guessed, "encoding_guessed")
    assert list(points(read(content, encoding=encoding))) == [name]


def test_mixed_encodings_are_read_as_cp1252_with_a_warning():
    table = read("x,Süd,".encode() + "Zürich\n0,1,2\n".encode("cp1252"))
    assert (list(points(table)), bool(messages(table, "encoding_guessed"))) == (["SÃ¼d", "Zürich"], True)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "1.234,5", "1.234", "-,5"], [1.5, 1234.5, 1234, -0.5]),
        (["1.5", "1,234.5", "1,234", "12,34,567"], [1.5, 1234.5, 1234, 1234567]),
        (["1\xa0234,5", "1 234", "1’234,5"], [1234.5, 1234, 1234.5]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1.250", "2.375"], [1.25, 2.375]),
        (["−1.5", "(2.5)", "3.5-", "+4", "１２.５"], [-1.5, -2.5, -3.5, 4, 12.5]),
        (["1e3", "1.5E-02", "1.0D+01"], [1000, 0.015, 10]),
        (["$1,200.50", "-$3.00", "($4.00)"], [1200.5, -3, -4]),
        (["66.71K", "1.5M", "900", "2B"], [66710, 1.5e6, 900, 2e9]),
        (["12.5%", "7 %"], [12.5, 7]),
        (["12.5 kWh", "7 kWh"], [12.5, 7]),
        (["10", "11 p", "12*", ": c"], [10, 11, 12]),
        (["1", "NA", "n/a", "#N/A", "NULL", "NaN", "-", "..", "?", "#DIV/0!", "", "2"], [1, 2]),
    ],
)
def test_numbers(cells, values):
    table = column(cells)
    assert table.series[0].y.tolist() == values
    assert not messages(table, "unreadable_values")


@pytest.mark.parametrize("cell", ["about 3", "<0.5", "inf", "1e999", "3 k", "1,2,3"])
def test_a_cell_that_is_no_number_is_left_out_and_named(cell):
    table = column(["1", cell, "2"])
    assert points(table) == {"a": [(0, 1), (2, 2)]}
    assert "row 3" in messages(table, "unreadable_values")


def test_mixed_units_are_not_dropped():
    with pytest.raises(InvalidInput, match="No column has values"):
        column(["900 kB", "1.2 MB"])


def test_missing_matches_numbers_by_value_and_spares_the_input():
    table = column(["-200,0", "1,5", "OFF", "0", "-200"], missing=["-200", "off", "0.0", "1"])
    assert points(table) == {"a": [(1, 1.5)]}
    assert not table.warnings


@pytest.mark.parametrize(("extra", "suspect"), [([-200] * 3, "-200"), ([999], "999"), ([40] * 3, ""), ([-5], "")])
def test_a_likely_stand_in_is_kept_with_a_warning(extra, suspect):
    table = column([*range(10, 40), *extra])
    assert len(table.series[0]) == 30 + len(extra)
    assert messages(table, "likely_missing").partition(" ")[0] == suspect


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        *((cell, "2024-01-31") for cell in ("2024/1/31", "31.01.2024", "1/31/24", "31-JAN-24", "31 janvier 2024")),
        *((cell, "2024-01-31") for cell in ("January 31st, 2024", "Wed, 31 Jan 2024", "2024年1月31日", "20240131")),
        *((cell, "2024-04-01") for cell in ("2024-04", "2024M04", "04/2024", "Apr 2024", "2024-Q2", "2024-W14")),
        ("202404", "2024-04-01"),
        ("45322.5", "2024-01-31T12:00"),
        ("1706702400000", "2024-01-31T12:00"),
        ("20240131T120000Z", "2024-01-31T12:00"),
        ("1/31/2024 12:05 AM", "2024-01-31T00:05"),
        ("1/31/2024 1:05:09 pm", "2024-01-31T13:05:09"),
        ("2024-01-31 24:00", "2024-02-01"),
        ("2024-01-31T12:00:00.25+05:30", "2024-01-31T06:30:00.25"),
        ("2024-01-31 12:00:00 -0800", "2024-01-31T20:00"),
        ("Wed Jan 31 12:00:00 CET 2024", "2024-01-31T11:00"),
    ],
)
def test_dates(cell, time):
    table = dates([cell], "date")
    assert (table.input_kind, points(table)) == ("datetime", {"a": [(at(time), 1)]})


def test_one_date_settles_the_order_for_its_column():
    table = dates(["01/02/2024", "13/02/2024"])
    assert points(table) == {"a": [(at("2024-02-01"), 1), (at("2024-02-13"), 1)]}
    assert table.reading.date_format == "DD/MM/YYYY"


@pytest.mark.parametrize(("name", "cell"), [("Year", 2024), ("x", 20240131), ("time", 45322), ("time", 10**13)])
def test_numbers_stay_numbers_unless_name_and_size_say_date(name, cell):
    table = dates([cell], name)
    assert (table.input_kind, points(table)) == ("number", {"a": [(cell, 1)]})


@pytest.mark.parametrize(
    ("content", "option", "choice", "expected"),
    [
        ("d,a\n01/02/2024,1\n", "date_order", "mdy", {"a": [(at("2024-01-02"), 1)]}),
        ("d,a\n13/02/2024,1\n02/14/2024,2\n", "date_order", "dmy", {"a": [(at("2024-02-13"), 1)]}),
        ("d,a\n24-01-08,1\n24-01-09,2\n", "date_order", "ymd", {"a": [(at("2024-01-08"), 1), (at("2024-01-09"), 2)]}),
        ("x;a\n0;1,234\n", "decimal", ",", {"a": [(0, 1.234)]}),
        ("x;a\n0;987\n1;1.234\n", "decimal", ",", {"a": [(0, 987), (1, 1234)]}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(content, option, choice, expected):
    with pytest.raises(AmbiguousFile, match=f"(?i)row .*option {option} .*'{choice}'"):
        read(content)
    assert points(read(content, **{option: choice})) == expected
