from datetime import date, time

import pytest

from pairgp.errors import InvalidInput, LimitExceeded
from pairgp.settings import Settings
from pairgp.tables import read_table
from tests.support.tables import at, messages, points, read, workbook


def test_stored_numbers_need_no_decimal_mark_while_typed_ones_do():
    rows = [["Day", "Time", "a"], [date(2024, 1, 2), time(6), 1.234], [date(2024, 1, 3), time(7), "2,5"]]
    assert points(read(workbook(data=rows))) == {"a": [(at("2024-01-02T06:00"), 1.234), (at("2024-01-03T07:00"), 2.5)]}


def test_the_first_sheet_of_numbers_is_read_unless_another_is_named():
    content = workbook(Notes=[["About"]], One=[[], [None, "x", "a"], [None, 0, 1]], Two=[["x", "b"], [0, 2]])
    table = read(content)
    assert points(table) == {"a": [(0, 1)]}
    assert (table.reading.sheet, table.reading.sheets, table.reading.header_row) == ("One", ["Notes", "One", "Two"], 2)
    assert "'Two'" in messages(table, "sheet_guessed")
    assert points(read(content, sheet="two")) == points(read(content, sheet="3")) == {"b": [(0, 2)]}
    with pytest.raises(InvalidInput, match="'Notes', 'One', 'Two'"):
        read(content, sheet="Three")


def test_a_workbook_that_unpacks_past_the_limit_is_refused():
    content = workbook(data=[["x", "a"], *[[0, 1]] * 2000])
    with pytest.raises(LimitExceeded, match="unpacks"):
        read_table(content, settings=Settings(max_body_bytes=len(content)))


def test_a_far_cell_is_refused_before_the_sheet_is_loaded():
    with pytest.raises(LimitExceeded, match="1,000 rows by 16,384 columns"):
        read_table(
            workbook(data=[["x", "a"], [0, 1], *[[]] * 997, {"XFD": 1}]), settings=Settings(max_points=1_000_000)
        )


def test_a_workbook_that_was_cut_short_is_refused():
    with pytest.raises(InvalidInput, match="damaged"):
        read(workbook(data=[["x", "a"], [0, 1]])[:-100])
