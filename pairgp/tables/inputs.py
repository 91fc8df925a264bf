"""Chooses the columns that hold x, and reads them."""

import re
from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.arrays import Matrix, Vector
from pairgp.tables.columns import DATE_WORDS, TIME_WORDS, YEAR_WORDS, Column
from pairgp.tables.date_shapes import MONTHS
from pairgp.tables.labels import is_label_name
from pairgp.tables.numbers import NumberReader
from pairgp.tables.options import AmbiguousFile, DateOrder
from pairgp.tables.reading import Journal, quote
from pairgp.tables.times import DAY, LAST_SECOND, read_times

_AXIS_WORDS = TIME_WORDS | {"day", "days", "week", "month", "hour", "hours", "seconds", "minutes", "step", "cycle"}
_AXIS_WORDS |= {"cycles", "x", "t", "age", "depth", "distance", "position", "iteration", "wavelength", "input"}
_COUNTER_NAMES = {"", "index", "row", "rownames", "row number", "no", "nr", "id", "obs", "unnamed 0"}
_PARTS = (
    YEAR_WORDS,
    {"month", "mo", "mon", "mm", "monat", "mois", "mes", "quarter", "qtr"},
    {"day", "dd", "dy", "da", "tag", "jour", "dia", "día"},
    {"hour", "hr", "hh", "stunde", "heure", "hora"},
    {"minute", "mn", "mm", "min"},
    {"second", "sec", "ss"},
)
_SPREADSHEET_EPOCH = -25_569 * DAY


@dataclass(frozen=True)
class Inputs:
    x: Matrix
    """NaN in the rows where it cannot be read."""
    names: tuple[str, ...]
    kind: Literal["number", "datetime"]
    date_format: str | None = None


def is_axis_name(column: Column) -> bool:
    return bool(_AXIS_WORDS.intersection(column.words[:1]) or TIME_WORDS.intersection(column.words[-1:]))


def is_row_counter(column: Column) -> bool:
    if " ".join(column.words) not in _COUNTER_NAMES or not all(re.fullmatch("9{1,9}", one) for one in column.shapes):
        return False
    numbers = np.array(list(map(int, column.cells)))
    return bool(numbers[0] <= 1 and (np.diff(numbers) == 1).all())


def guess_inputs(columns: Sequence[Column], numbers: NumberReader, journal: Journal) -> list[Column]:
    clocks = [one for one in columns if one.kind == "clock"][:1]
    dates = [one for one in columns if one.kind == "date"]
    if dates:
        date = max(dates, key=lambda one: (bool(TIME_WORDS.intersection(one.words)), one.distinct))
        if any(":" in shape for shape in date.shapes) and not all("00:00:00" in cell for cell in date.cells):
            return [date]
        hours = _named_parts(columns, _PARTS[3:]) if date.distinct < len(date.cells) else []
        return [date, *(clocks or hours)]
    if len(parts := _named_parts(columns, _PARTS)) > 1:
        return parts + (clocks if len(parts) == 3 else [])
    numeric = [one for one in columns if one.kind == "number"]
    if clocks:
        return [one for one in numeric if DATE_WORDS.intersection(one.words)][:1] + clocks
    coordinates = [one for one in numeric if re.fullmatch(r"x_?\d+", one.name.lower())]
    if 1 < len(coordinates) < len(numeric) and not any(map(is_axis_name, numeric)):
        return coordinates
    return [_guess_number(columns, numeric, numbers, journal)]


def _guess_number(columns: Sequence[Column], numeric: list[Column], numbers: NumberReader, journal: Journal) -> Column:
    if named := [one for one in numeric if is_axis_name(one)]:
        return max(named, key=lambda one: bool(TIME_WORDS.intersection(one.words)))
    if unread := [one for one in columns if one.kind == "text" and TIME_WORDS.intersection(one.words)]:
        return unread[0]  # Refused for what it holds, which beats quietly taking a column of values for x.
    if len(numeric) < 2:
        raise InvalidInput(
            f"A table needs a column of inputs and one of values, but has {list_names(one.name for one in columns)}. "
            "Add one, or set the option separator, layout or header_row."
        )
    candidates = [one for one in numeric if not is_row_counter(one) and not is_label_name(one)] or numeric
    ordered = [one for one in (candidates[0], candidates[-1]) if _is_ordered(numbers.read(one))]
    counters = [one for one in numeric if is_row_counter(one)]
    if counters and (len(candidates) == 1 or (not counters[0].is_named and not columns[-1].is_named)):
        ordered = []
    if not ordered and not counters and columns[0].kind == "text" and columns[0].distinct == len(columns[0].cells):
        cause = f"No column holds dates or ordered numbers; the first has text such as {quote(columns[0].cells[0])}."
        raise AmbiguousFile(cause, "input", [one.name for one in numeric])
    chosen = (ordered or counters or candidates)[0]
    journal.warn("input_guessed", f"Took {chosen.name!r} as the input. If it is not, set the option input.")
    return chosen


def _is_ordered(values: Vector) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps) and steps.any())


def _named_parts(columns: Sequence[Column], parts: Sequence[AbstractSet[str]]) -> list[Column]:
    """The columns of year, month, day and so on, as far as they go without a gap."""
    found: list[Column] = []
    for words in parts:
        named = [one for one in columns if len(one.words) == 1 and one.words[0] in words and one not in found]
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


def read_inputs(columns: list[Column], numbers: NumberReader, order: DateOrder | None, journal: Journal) -> Inputs:
    name = " + ".join(one.name for one in columns)
    clocks = [one for one in columns if one.kind == "clock"][:1]
    first, *rest = [one for one in columns if one not in clocks] or clocks
    if first.kind == "clock":
        journal.warn("clock_input", f"{name!r} has no dates, so it was read as hours:minutes and turned into seconds.")
        return Inputs(read_times(first.cells, first.rows, order, journal, dated=False)[0][:, None], (name,), "number")
    parts = _named_parts(columns, _PARTS)
    if len(parts) > 1 and len(parts) + len(clocks) == len(columns):
        first, rest = _joined_date(parts), parts[3:]
    elif (rest and rest != _named_parts(rest, _PARTS[3:])) or (rest and first.kind != "date"):
        if wrong := [one.name for one in columns if one.kind != "number"]:
            raise InvalidInput(f"input: Several inputs must be numbers, or a date and a time. {wrong[0]!r} is neither.")
        return Inputs(np.column_stack([numbers.read(one) for one in columns]), tuple(c.name for c in columns), "number")
    if first.kind == "number":
        values = numbers.read(first)
        dated = _numbers_as_dates(first, values, journal)
        if dated is None and clocks:
            raise InvalidInput(f"input: {first.name!r} holds no dates to go with the times. Choose one input column.")
        if dated is None:
            return Inputs(values[:, None], (name,), "number")
        seconds, date_format = dated
    else:
        seconds, date_format = read_times(first.cells, first.rows, order, journal)
    for clock in clocks:
        seconds = seconds + read_times(clock.cells, clock.rows, order, journal, dated=False)[0]
    for part, length in zip(rest, (3600, 60, 1), strict=False):
        counts = _whole_numbers(part)
        seconds = seconds + np.where(counts <= (24 if length == 3600 else 60), counts, np.nan) * length
    return Inputs(np.where(seconds <= LAST_SECOND, seconds, np.nan)[:, None], (name,), "datetime", date_format)


def _joined_date(parts: list[Column]) -> Column:
    form = "{:.0f}-Q{:.0f}" if parts[1].words[0].startswith("q") else "-".join(["{:.0f}"] * len(parts[:3]))
    cells = [form.format(*fields) for fields in zip(*map(_whole_numbers, parts[:3]), strict=True)]
    return Column("date", cells, parts[0].rows)


def _numbers_as_dates(column: Column, values: Vector, journal: Journal) -> tuple[Vector, str | None] | None:
    """Numbers are dates only where both the column's name and their size say so."""
    known = values[~np.isnan(values)]
    if not len(known) or not (TIME_WORDS | {"month", "day", "yyyymm", "yyyymmdd"}).intersection(column.words):
        return None
    low, high = known.min(), known.max()
    digits = len(f"{high:.0f}")
    is_date_name = bool(DATE_WORDS.intersection(column.words))
    seconds, date_format = None, ""
    if digits in (6, 8, 10, 12, 14) and low >= 18 * 10 ** (digits - 2) and high < 22 * 10 ** (digits - 2):
        packed = [f"{value:.0f}" + "01000000"[digits - 6 :] if value % 1 == 0 else "" for value in values.tolist()]
        unpacked, _ = read_times([f"{one[:8]}T{one[8:]}" for one in packed], column.rows, None, journal)
        if np.isnan(unpacked).sum() == len(values) - len(known):
            seconds, date_format = unpacked, "YYYYMMDDhhmmss"[:digits]
    for unit, scale in (("seconds", 1), ("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if seconds is None and low >= 3e8 * scale and high < 4e9 * scale:
            seconds, date_format = values / scale, f"epoch {unit}"
    if seconds is None and is_date_name and low >= 10_000 and high < 80_000:
        seconds, date_format = np.round(values * DAY + _SPREADSHEET_EPOCH, 3), "spreadsheet days"
    if seconds is None:
        if low >= 30_000 and high < 60_000:
            journal.warn(
                "maybe_dates", f"{column.name!r} was read as numbers. If they are spreadsheet days, name it date."
            )
        return None
    journal.warn("dates_guessed", f"Read {column.name!r} as dates in {date_format}. To keep its numbers, name it x.")
    return seconds, date_format
