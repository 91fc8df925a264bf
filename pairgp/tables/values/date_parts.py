"""Reads dates that are spread over columns of year, month, day, hour and so on."""

from collections.abc import Sequence, Set

import numpy as np

from pairgp.model.plumbing.arrays import Vector
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import YEAR_WORDS, Column
from pairgp.tables.cells.date_shapes import MONTHS
from pairgp.tables.values.numbers import without_nans
from pairgp.tables.values.times import DAY

MONTH_WORDS = {"month", "months", "mo", "mon", "mm", "monat", "mois", "mes", "quarter", "qtr", "period"}
DAY_WORDS = {"day", "dd", "dy", "da", "tag", "jour", "dia", "día"}
_DAY_OF_YEAR = {"doy", "yday", "day of year"}
_MIN_MONTH_NAMES = 0.6  # Share of a column's distinct texts that must be months for it to hold months.
PERIODS_A_DAY = (24, 48, 96, 144, 288)
_PERIOD_WORDS = (
    "period",
    "periode",
    "période",
    "periodo",
    "interval",
    "intervall",
    "slot",
    "halfhour",
    "viertelstunde",
)
_SHORT_PERIOD_WORDS = {"sp", "isp", "ptu", "mtu", "qh", "hh", "half", "quarter", "block"}
_CLOCK_WORDS = (
    {"hour", "hr", "hh", "stunde", "heure", "hora", "uur", "he", "hour ending", "hour beginning", "hhmm", "hrmn"},
    {"minute", "mn", "mm", "min"},
    {"second", "sec", "ss"},
)


def date_parts(columns: Sequence[Column]) -> list[Column]:
    """Return the column of years and those that refine it, largest first. A year alone is a plain number."""
    parts = _named_parts(columns, (YEAR_WORDS, MONTH_WORDS, DAY_WORDS, *_CLOCK_WORDS))
    if len(parts) < 2 or (parts[1].plain_name == "period" and parts[1].is_numeric):  # Unlike M01 or Q1.
        parts = _named_parts(columns, (YEAR_WORDS, _DAY_OF_YEAR, *_CLOCK_WORDS))
    return parts if len(parts) > 1 else []


def clock_parts(columns: Sequence[Column], is_daily: bool = False) -> list[Column]:
    """Return the columns of hours, minutes and seconds, or else a column of whole numbers named time.

    In a table that `is_daily`, with a row for each date, such a column is a duration and does not count.
    """
    return _named_parts(columns, _CLOCK_WORDS) or _named_parts(
        [column for column in columns if column.is_whole and not is_daily], [{"time"}]
    )


def periods_a_day(column: Column) -> int | None:
    """Return the periods in a day if the column numbers them, as 1 to 48 do.

    The day on which the clocks go back has an hour's more.
    """
    if not column.is_whole or column.distinct_count > PERIODS_A_DAY[-1] * 25 / 24:
        return None
    numbers = np.unique(without_nans(whole_numbers(column)))
    if not len(numbers) or numbers[0] > 1 or np.ptp(numbers) != len(numbers) - 1:
        return None
    return next((count for count in PERIODS_A_DAY if len(numbers) in (count, count * 25 // 24)), None)


def is_period_name(column: Column) -> bool:
    return any(word.removesuffix("id").endswith(_PERIOD_WORDS) or word in _SHORT_PERIOD_WORDS for word in column.words)


def period_seconds(column: Column, count: int) -> Vector:
    """Return the seconds from midnight to the start of each row's period, of `count` in a day."""
    numbers = whole_numbers(column)
    seconds: Vector = (numbers - np.nanmin(numbers)) * (DAY / count)
    return seconds


def join_date(parts: list[Column]) -> tuple[Column, Vector]:
    """Join a date's parts into a column of text, and return it with the seconds to add to each row."""
    year, second = parts[:2]
    if second.plain_name in _DAY_OF_YEAR:
        days = whole_numbers(second)
        form = "{:.0f}-1"
        dated = [year]
        later = np.where((days >= 1) & (days <= 366), days - 1, np.nan) * DAY
        later += clock_seconds(parts[2:])
    else:
        is_quarter = second.words[0].startswith("q") or second.cells[0].startswith("Q")
        form = "{:.0f}-Q{:.0f}" if is_quarter else "-".join(["{:.0f}"] * len(parts[:3]))
        dated = parts[:3]
        later = clock_seconds(parts[3:])
    fields = np.column_stack(list(map(whole_numbers, dated)))
    _, firsts, codes = np.unique(
        np.nan_to_num(fields, nan=-1) @ 1e5 ** np.arange(len(dated)), return_index=True, return_inverse=True
    )
    return Column("date", Cells.of([form.format(*row) for row in fields[firsts]]).take(codes), year.rows), later


def clock_seconds(parts: Sequence[Column]) -> Vector:
    """Return the seconds since midnight, from columns of hours, minutes and seconds.

    The hour 24 is the next day's midnight, and a lone column may hold hours and minutes, as in 1330.
    """
    counts = list(map(whole_numbers, parts))
    seconds = np.zeros(1)
    if len(counts) == 1 and np.nanmax(counts[0], initial=0) >= 100:
        counts = list(np.divmod(counts[0], 100))
    for count, length, most in zip(counts, (3600, 60, 1), (24, 59, 60), strict=False):
        seconds = seconds + np.where(count <= most, count, np.nan) * length
    return seconds


def _named_parts(columns: Sequence[Column], parts: Sequence[Set[str]]) -> list[Column]:
    """Return a column for each set of names in `parts`, as far as they go without a gap."""
    if any(column.plain_name == "max" for column in columns):  # Then min is a minimum, and no minute.
        columns = [column for column in columns if column.plain_name != "min"]
    found: list[Column] = []
    for names in parts:
        named = [column for column in columns if column.plain_name in names and column not in found]
        if not named or np.isnan(whole_numbers(named[0])).mean() > 0.5:
            break
        found.append(named[0])
    return found


def names_months(column: Column) -> bool:
    """Return whether a column holds the names of months."""
    return column.kind == "text" and bool(np.mean([cell.lower() in MONTHS for cell in column.texts]) > _MIN_MONTH_NAMES)


def whole_numbers(column: Column) -> Vector:
    """Read cells such as 2024, Q1, M01 or Jan as whole numbers of up to four digits. Any other cell gives NaN."""

    def read(cell: str) -> float:
        digits = cell.removesuffix(".0").lstrip("QM")
        return int(digits) if digits.isdecimal() and len(digits) < 5 else MONTHS.get(cell.lower(), np.nan)

    return np.array(list(map(read, column.texts)), np.float64)[column.codes]
