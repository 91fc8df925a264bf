"""Dates that are spread over columns of year, month, day, hour and so on."""

from collections.abc import Sequence, Set

import numpy as np

from pairgp.model.arrays import Vector
from pairgp.tables.columns import YEAR_WORDS, Column
from pairgp.tables.date_shapes import MONTHS
from pairgp.tables.times import DAY

_MONTH = {"month", "mo", "mon", "mm", "monat", "mois", "mes", "quarter", "qtr", "period"}
_DAY = {"day", "dd", "dy", "da", "tag", "jour", "dia", "día"}
_DAY_OF_YEAR = {"doy", "yday", "day of year"}
_CLOCK = ({"hour", "hr", "hh", "stunde", "heure", "hora"}, {"minute", "mn", "mm", "min"}, {"second", "sec", "ss"})


def date_parts(columns: Sequence[Column]) -> list[Column]:
    """The year and what refines it, largest first. A year alone is a plain number."""
    parts = _named(columns, (YEAR_WORDS, _MONTH, _DAY, *_CLOCK))
    if len(parts) < 2 or (parts[1].words == ["period"] and parts[1].kind == "number"):  # Unlike M01 or Q1.
        parts = _named(columns, (YEAR_WORDS, _DAY_OF_YEAR, *_CLOCK))
    return parts if len(parts) > 1 else []


def clock_parts(columns: Sequence[Column]) -> list[Column]:
    return _named(columns, _CLOCK)


def join_date(parts: list[Column]) -> tuple[Column, Vector]:
    """The dates as text, and the seconds to add to them."""
    year, second = parts[:2]
    if " ".join(second.words) in _DAY_OF_YEAR:
        days = _whole_numbers(second)
        form, dated, later = "{:.0f}-1", [year], np.where((days >= 1) & (days <= 366), days - 1, np.nan) * DAY
        later += clock_seconds(parts[2:])
    else:
        is_quarter = second.words[0].startswith("q") or second.cells[0].startswith("Q")
        form = "{:.0f}-Q{:.0f}" if is_quarter else "-".join(["{:.0f}"] * len(parts[:3]))
        dated, later = parts[:3], clock_seconds(parts[3:])
    cells = [form.format(*fields) for fields in zip(*map(_whole_numbers, dated), strict=True)]
    return Column("date", cells, year.rows), later


def clock_seconds(parts: Sequence[Column]) -> Vector:
    seconds: Vector = np.zeros(1)
    for part, length, most in zip(parts, (3600, 60, 1), (24, 59, 60), strict=False):
        counts = _whole_numbers(part)
        seconds = seconds + np.where(counts <= most, counts, np.nan) * length
    return seconds


def _named(columns: Sequence[Column], parts: Sequence[Set[str]]) -> list[Column]:
    """The columns with these names, as far as they go without a gap."""
    has_maximum = any(one.words == ["max"] for one in columns)
    columns = [one for one in columns if not (has_maximum and one.words == ["min"])]
    found: list[Column] = []
    for names in parts:
        named = [one for one in columns if " ".join(one.words) in names and one not in found]
        if not named or np.isnan(_whole_numbers(named[0])).mean() > 0.5:
            break
        found.append(named[0])
    return found


def _whole_numbers(column: Column) -> Vector:
    def read(cell: str) -> float:
        digits = cell.removesuffix(".0").lstrip("QM")
        return int(digits) if digits.isdecimal() and len(digits) < 5 else MONTHS.get(cell.lower(), np.nan)

    known = {cell: read(cell) for cell in set(column.cells)}
    return np.array([known[cell] for cell in column.cells], dtype=np.float64)
