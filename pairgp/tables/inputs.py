"""Reads x from its columns."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.arrays import Matrix, Vector
from pairgp.tables.columns import DATE_WORDS, TIME_WORDS, Column
from pairgp.tables.date_parts import clock_parts, clock_seconds, date_parts, join_date
from pairgp.tables.numbers import NumberReader
from pairgp.tables.options import DateOrder
from pairgp.tables.reading import Journal
from pairgp.tables.times import DAY, LAST_SECOND, read_times

_SPREADSHEET_EPOCH = -25_569 * DAY
_ZONE_IN_NAME = re.compile(r"(GMT|UTC) ?[-+]\d|\b([CEW]ES?T|[CEMP][DS]T|MES?Z|[Ll]ocal)\b")
_SPLIT_YEAR = re.compile(r"(\d{4})[-/–](?:\d\d)?(\d\d)")


@dataclass(frozen=True)
class Inputs:
    x: Matrix
    """NaN in the rows where it cannot be read."""
    names: tuple[str, ...]
    kind: Literal["number", "datetime"]
    date_format: str | None = None


def read_inputs(columns: list[Column], numbers: NumberReader, order: DateOrder | None, journal: Journal) -> Inputs:
    name = " + ".join(one.name for one in columns)
    clocks = [one for one in columns if one.kind == "clock"][:1]
    first, *rest = [one for one in columns if one not in clocks] or clocks
    if first.kind == "clock":
        journal.warn("clock_input", f"{name!r} has no dates, so it was read as hours:minutes and turned into seconds.")
        return Inputs(read_times(first.cells, first.rows, order, journal, dated=False)[0][:, None], (name,), "number")
    if len(columns) == 1 and (years := _split_years(first)) is not None:
        journal.warn("split_years", f"{name!r} holds years such as 2019/20. Each was read as the year it starts in.")
        return Inputs(years[:, None], (name,), "number")
    if (parts := date_parts(columns)) and len(parts) + len(clocks) == len(columns):
        first, later = join_date(parts)
    elif not rest or (first.kind == "date" and rest == clock_parts(rest)):
        later = clock_seconds(rest)
    elif wrong := [one.name for one in columns if one.kind != "number"]:
        raise InvalidInput(f"input: Several inputs must be numbers, or a date and a time. {wrong[0]!r} is neither.")
    else:
        x = np.column_stack([numbers.read(one) for one in columns])
        return Inputs(x, tuple(one.name for one in columns), "number")
    for clock in clocks:
        later = later + read_times(clock.cells, clock.rows, order, journal, dated=False)[0]
        first = _filled_down(first, journal)
    if first.kind != "number":
        seconds, date_format = read_times(first.cells, first.rows, order, journal)
    elif dated := _numbers_as_dates(first, values := numbers.read(first), journal):
        seconds, date_format = dated
    elif clocks:
        raise InvalidInput(f"input: {first.name!r} holds no dates to go with the times. Choose one input column.")
    else:
        return Inputs(values[:, None], (name,), "number")
    if _ZONE_IN_NAME.search(name):
        journal.warn("zone_ignored", f"{name!r} names a time zone, but times with no offset of their own count as UTC.")
    seconds = seconds + later
    return Inputs(np.where(seconds <= LAST_SECOND, seconds, np.nan)[:, None], (name,), "datetime", date_format)


def _filled_down(dates: Column, journal: Journal) -> Column:
    """Logs often write a date only beside the first time of its day."""
    if dates.shapes[""] < len(dates.cells) / 3:
        return dates
    journal.warn("dates_filled", f"Rows with no {dates.name!r} took the one above them.")
    cells = list(dates.cells)
    for at in range(1, len(cells)):
        cells[at] = cells[at] or cells[at - 1]
    return replace(dates, cells=cells)


def _split_years(column: Column) -> Vector | None:
    """Financial years, of which 2009-10 would otherwise pass for October."""
    if not any(map(_SPLIT_YEAR.fullmatch, column.shapes)):
        return None
    matches = [_SPLIT_YEAR.fullmatch(cell) for cell in column.cells]
    pairs = {(int(match[1]), int(match[2])) for match in matches if match}
    if any((start + 1) % 100 != end for start, end in pairs) or (len(pairs) == 1 and min(pairs)[1] <= 12):
        return None
    return np.array([int(match[1]) if match else np.nan for match in matches], dtype=np.float64)


def _are_days(column: Column, values: Vector) -> bool:
    """By name, or by fractions that are whole minutes of a day and no round decimals."""
    minutes, thousandths = (np.abs(scaled - np.round(scaled)).max() for scaled in (values * 1440, values * 1000))
    return bool(DATE_WORDS.intersection(column.words) or (minutes < 0.01 and thousandths > 0.01))


def _numbers_as_dates(column: Column, values: Vector, journal: Journal) -> tuple[Vector, str | None] | None:
    """Numbers are dates only where their size says so, and no name of the column says otherwise."""
    known = values[~np.isnan(values)]
    is_named = bool((TIME_WORDS | {"month", "day"}).intersection(column.words))
    if not len(known) or (column.is_named and not is_named):
        return None
    low, high = known.min(), known.max()
    digits = len(f"{high:.0f}")
    seconds, date_format = None, ""
    if digits in (6, 8, 10, 12, 14) and low >= 18 * 10 ** (digits - 2) and high < 22 * 10 ** (digits - 2):
        packed = [f"{value:.0f}" + "01000000"[digits - 6 :] if value % 1 == 0 else "" for value in values.tolist()]
        unpacked, _ = read_times([f"{one[:8]}T{one[8:]}" for one in packed], column.rows, None, journal)
        if np.isnan(unpacked).sum() == len(values) - len(known):
            seconds, date_format = unpacked, "YYYYMMDDhhmmss"[:digits]
    for unit, scale in (("seconds", 1), ("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if seconds is None and is_named and low >= 3e8 * scale and high < 4e9 * scale:
            seconds, date_format = values / scale, f"epoch {unit}"
    if seconds is None and low >= 10_000 and high < 80_000 and _are_days(column, known):
        seconds, date_format = np.round(values * DAY + _SPREADSHEET_EPOCH, 3), "spreadsheet days"
    if seconds is None:
        if is_named and low >= 30_000 and high < 60_000:
            journal.warn(
                "maybe_dates", f"{column.name!r} was read as numbers. If they are spreadsheet days, name it date."
            )
        return None
    journal.warn("dates_guessed", f"Read {column.name!r} as dates in {date_format}. To keep its numbers, name it x.")
    return seconds, date_format
