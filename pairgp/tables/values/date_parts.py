"""Dates that are spread over columns of year, month, day, hour and so on."""

from collections.abc import Sequence, Set

import numpy as np

from pairgp.model.plumbing.arrays import Vector
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import YEAR_WORDS, Column
from pairgp.tables.cells.date_shapes import MONTHS
from pairgp.tables.values.times import DAY

MONTH_WORDS = {"month", "months", "mo", "mon", "mm", "monat", "mois", "mes", "quarter", "qtr", "period"}
DAY_WORDS = {"day", "dd", "dy", "da", "tag", "jour", "dia", "día"}
_DAY_OF_YEAR = {"doy", "yday", "day of year"}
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
_CLOCK = (
    {"hour", "hr", "hh", "stunde", "heure", "hora", "uur", "he", "hour ending", "hour beginning", "hhmm", "hrmn"},
    {"minute", "mn", "mm", "min"},
    {"second", "sec", "ss"},
)


def date_parts(columns: Sequence[Column]) -> list[Column]:
    """The year and what refines it, largest first. A year alone is a plain number."""
    parts = _named(columns, (YEAR_WORDS, MONTH_WORDS, DAY_WORDS, *_CLOCK))
    if len(parts) < 2 or (parts[1].words == ["period"] and parts[1].kind == "number"):  # Unlike M01 or Q1.
        parts = _named(columns, (YEAR_WORDS, _DAY_OF_YEAR, *_CLOCK))
    return parts if len(parts) > 1 else []


def clock_parts(columns: Sequence[Column], is_daily: bool = False) -> list[Column]:
    """In a table that `is_daily`, with a row for each date, a number named time is a duration."""
    return _named(columns, _CLOCK) or _named([one for one in columns if one.is_whole and not is_daily], [{"time"}])


def periods_a_day(column: Column) -> int | None:
    """If it numbers the parts of a day, as 1 to 48 do. The day on which the clocks go back has an hour's more."""
    if not column.is_whole or column.distinct > PERIODS_A_DAY[-1] * 25 / 24:
        return None
    numbers = np.unique(whole_numbers(column))
    numbers = numbers[~np.isnan(numbers)]
    if not len(numbers) or numbers[0] > 1 or np.ptp(numbers) != len(numbers) - 1:
        return None
    return next((count for count in PERIODS_A_DAY if len(numbers) in (count, count * 25 // 24)), None)


def is_period_name(column: Column) -> bool:
    return any(word.removesuffix("id").endswith(_PERIOD_WORDS) or word in _SHORT_PERIOD_WORDS for word in column.words)


def period_seconds(column: Column, count: int) -> Vector:
    """From midnight to each one's start."""
    numbers = whole_numbers(column)
    seconds: Vector = (numbers - np.nanmin(numbers)) * (DAY / count)
    return seconds


def join_date(parts: list[Column]) -> tuple[Column, Vector]:
    """The dates as text, and the seconds to add to them."""
    year, second = parts[:2]
    if " ".join(second.words) in _DAY_OF_YEAR:
        days = whole_numbers(second)
        form, dated, later = "{:.0f}-1", [year], np.where((days >= 1) & (days <= 366), days - 1, np.nan) * DAY
        later += clock_seconds(parts[2:])
    else:
        is_quarter = second.words[0].startswith("q") or second.cells[0].startswith("Q")
        form = "{:.0f}-Q{:.0f}" if is_quarter else "-".join(["{:.0f}"] * len(parts[:3]))
        dated, later = parts[:3], clock_seconds(parts[3:])
    fields = np.column_stack(list(map(whole_numbers, dated)))
    _, firsts, codes = np.unique(np.nan_to_num(fields, nan=-1) @ 1e5 ** np.arange(len(dated)), True, True)
    return Column("date", Cells.of([form.format(*row) for row in fields[firsts]]).take(codes), year.rows), later


def clock_seconds(parts: Sequence[Column]) -> Vector:
    """The hour 24 is the next day's midnight, and a lone column may hold hours and minutes, as in 1330."""
    counts, seconds = list(map(whole_numbers, parts)), np.zeros(1)
    if len(counts) == 1 and np.nanmax(counts[0], initial=0) >= 100:
        counts = list(np.divmod(counts[0], 100))
    for count, length, most in zip(counts, (3600, 60, 1), (24, 59, 60), strict=False):
        seconds = seconds + np.where(count <= most, count, np.nan) * length
    return seconds


def _named(columns: Sequence[Column], parts: Sequence[Set[str]]) -> list[Column]:
    """The columns with these names, as far as they go without a gap."""
    has_maximum = any(one.words == ["max"] for one in columns)
    columns = [one for one in columns if not (has_maximum and one.words == ["min"])]
    found: list[Column] = []
    for names in parts:
        named = [one for one in columns if " ".join(one.words) in names and one not in found]
        if not named or np.isnan(whole_numbers(named[0])).mean() > 0.5:
            break
        found.append(named[0])
    return found


def names_months(column: Column) -> bool:
    return column.kind == "text" and bool(np.mean([cell.lower() in MONTHS for cell in column.cells.distinct[0]]) > 0.6)


def whole_numbers(column: Column) -> Vector:
    def read(cell: str) -> float:
        digits = cell.removesuffix(".0").lstrip("QM")
        return int(digits) if digits.isdecimal() and len(digits) < 5 else MONTHS.get(cell.lower(), np.nan)

    texts, codes = column.cells.distinct
    return np.array(list(map(read, texts)), np.float64)[codes]
