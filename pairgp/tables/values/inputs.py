"""Reads x from its columns."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.axis.space import InputKind
from pairgp.model.axis.times import LAST_TIME
from pairgp.model.inputs.series import coded
from pairgp.model.plumbing.arrays import Flags, Indices, Matrix, Vector
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import DATE_WORDS, TIME_WORDS, Column, excluding, names_of, of_kind, tidy
from pairgp.tables.cells.date_shapes import date_shape
from pairgp.tables.options import DateOrder
from pairgp.tables.reading import Journal
from pairgp.tables.values.date_parts import (
    PERIODS_A_DAY,
    clock_parts,
    clock_seconds,
    date_parts,
    join_date,
    names_months,
    period_seconds,
    periods_a_day,
    whole_numbers,
)
from pairgp.tables.values.numbers import NumberReader, without_nans
from pairgp.tables.values.times import DAY, Times, read_times

_SPREADSHEET_EPOCH = -25_569 * DAY  # 30 December 1899, in epoch seconds.
_PACKED_SHAPES = {6: "9999-99", 8: "9999-99-99", 10: "9999-99-99T99", 12: "9999-99-99T99:99", 14: "9999-99-99T99:99:99"}
"""How a date that is packed into so many digits is spelled out."""
_SPLIT_YEAR = re.compile(r"(\d{4})[-/–](?:\d\d)?(\d\d)")


@dataclass(frozen=True)
class Inputs:
    """The inputs of all a table's rows."""

    x: Matrix
    """An array of (rows, dimensions), with NaN where the input cannot be read."""
    names: tuple[str, ...]
    kind: InputKind
    date_format: str | None = None
    is_local: Flags | None = None
    """Which times of day carry no offset, if there are any. Until they are given a zone, they stand as if in UTC."""
    lengths: Indices | None = None
    """The length of each row's period in days, where periods of several lengths are mixed."""
    elapsed: Vector | None = None
    """The part of `x` that is time gone by since midnight, which no change of the clocks alters."""
    levels: tuple[str, ...] = ()
    """The texts of the inputs that are categories."""


def read_inputs(
    columns: list[Column], numbers: NumberReader, order: DateOrder | None, usual: DateOrder | None, journal: Journal
) -> Inputs:
    """Read x from one column, from the parts of a date and a time, or from several dimensions.

    `order` is the option `date_order`, and `usual` the order of the dataset's first file.
    """
    name = " + ".join(names_of(columns))
    elapsed = None
    clocks = of_kind(columns, "clock")[:1]
    first, *rest = excluding(columns, clocks) or clocks
    if first.kind == "clock":
        journal.warn("clock_input", f"{name!r} has no dates, so it was read as hours:minutes and turned into seconds.")
        return Inputs(read_times(first, order, journal, dated=False).seconds[:, None], (name,), "number")
    if len(columns) == 1 and (years := _split_years(first)) is not None:
        journal.warn("split_years", f"{name!r} holds years such as 2019/20. Each was read as the year it starts in.")
        return Inputs(years[:, None], (name,), "number")
    if len(columns) == 1 and names_months(first):
        journal.warn("year_lacking", f"The months in {name!r} have no year, so they were numbered. For dates, add one.")
        months = whole_numbers(first)
        start = months[np.isfinite(months)][0]  # A financial year goes on past December.
        return Inputs((start + (months - start) % 12)[:, None], (name,), "number")

    # Dates are in `first`, and `later` holds the seconds that other columns add to them.
    parts = date_parts(columns)
    if parts and len(parts) + len(clocks) == len(columns):
        first, later = join_date(parts)
        has_clock = bool(clock_parts(parts[2:]))
    elif len(rest) == 1 and not clocks and (count := _periods_beside(first, rest[0], numbers)):
        later = elapsed = period_seconds(rest[0], count)
        has_clock = True
        journal.warn(
            "periods_read",
            f"{rest[0].name!r} was read as the day's {count} periods, the first of which starts at midnight. If it "
            "names series, put it in the option output.",
        )
    elif not rest or (rest == clock_parts(rest) and holds_days(first, numbers)):
        later = clock_seconds(rest)
        has_clock = bool(rest)
    else:
        return _several_dimensions(columns, numbers)
    is_local = np.ones(len(first.rows), bool)
    if clocks:
        of_day = read_times(clocks[0], order, journal, dated=False)
        later = later + of_day.seconds
        is_local &= ~np.array(of_day.has_offset)
        first = _filled_down(first, journal)
        has_clock = True

    if first.typed and first.typed.kind != "number":
        kind = first.typed.kind
        times = Times(first.typed.values, "typed", has_clock=kind != "day", has_offset=kind == "instant")
    elif first.kind != "number":
        times = read_times(first, order, journal, usual=usual)
    else:
        values = numbers.read(first)
        if not (dated := _numbers_as_dates(first, values, journal)):
            if clocks:
                raise InvalidInput(
                    f"input: {first.name!r} holds no dates to go with the times. Choose one input column."
                )
            return Inputs(values[:, None], (name,), "number")
        times = dated
    seconds = times.seconds + later
    is_local &= ~np.array(times.has_offset)
    x = np.where(seconds <= LAST_TIME, seconds, np.nan)
    has_clock |= times.has_clock
    return Inputs(
        x[:, None], (name,), "datetime", times.format, is_local if has_clock else None, times.lengths, elapsed
    )


def _periods_beside(days: Column, column: Column, numbers: NumberReader) -> int | None:
    """Return the periods in a day, if `column` numbers those of the dates in `days` and is no column of hours."""
    count = periods_a_day(column)
    is_hour = count == PERIODS_A_DAY[0] and bool(clock_parts([column]))
    return count if count and not is_hour and holds_days(days, numbers) else None


def holds_days(column: Column, numbers: NumberReader) -> bool:
    """Return whether a column holds dates with no time of day, also as numbers."""
    if column.kind == "date":
        timed = [shape for shape in column.shapes if (form := date_shape(shape)) and "hour" in form.fields]
        return not timed or all(
            "00:00" in cell and not cell.partition("00:00")[2].strip(":0.Z") for cell in column.cells
        )
    times = _numbers_as_dates(column, numbers.read(column), Journal()) if column.is_numeric else None
    return times is not None and not times.has_clock and times.format not in ("YYYYMM", "YYYYWW")


def is_typed_time(column: Column) -> bool:
    """Return whether a frame's numbers are durations, or periods such as 202212."""
    typed = column.typed
    return typed is not None and (typed.is_duration or _are_packed_dates(without_nans(typed.values)))


def are_epoch_minutes(values: Vector) -> bool:
    """Return whether numbers are whole minutes in epoch milliseconds, as in JSON. No measurement is so round."""
    known = without_nans(values)
    return len(np.unique(known)) > 1 and 1e11 < np.abs(known).max() < 5e12 and not (known % 60_000).any()


def holds_times(column: Column, values: Vector) -> bool:
    """Return whether numbers are dates or times, by the column's name and their size."""
    return _numbers_as_dates(column, values, Journal()) is not None


def _several_dimensions(columns: list[Column], numbers: NumberReader) -> Inputs:
    """Read an input of several dimensions, in which a column of text is a category."""
    if wrong := names_of(of_kind(columns, "date", "clock", "empty")):
        raise InvalidInput(f"input: Several inputs must be numbers or text, or a date and a time. {wrong[0]!r} is not.")
    x = []
    levels: list[str] = []
    for column in columns:
        if column.is_numeric:
            x.append(numbers.read(column))
        else:
            codes, labels = coded([tidy(text) or np.nan for text in column.texts])
            x.append(np.array(codes)[column.codes])
            levels += labels
    return Inputs(np.column_stack(x), tuple(names_of(columns)), "number", levels=tuple(dict.fromkeys(levels)))


def _filled_down(dates: Column, journal: Journal) -> Column:
    """Fill blank dates from above if there are many. Logs often write a date only beside the first time of its day."""
    if dates.shapes[""] < len(dates.cells) / 3:
        return dates
    journal.warn("dates_filled", f"Rows with no {dates.name!r} took the one above them.")
    written = np.where(dates.cells.are_filled, np.arange(len(dates.cells)), 0)
    return replace(dates.take(np.maximum.accumulate(written)), rows=dates.rows)


def _split_years(column: Column) -> Vector | None:
    """Return the first years of financial years such as 2009-10, which would otherwise pass for October."""
    if not any(map(_SPLIT_YEAR.fullmatch, column.shapes)):
        return None
    matches = [_SPLIT_YEAR.fullmatch(cell) for cell in column.cells]
    pairs = {(int(match[1]), int(match[2])) for match in matches if match}
    if any((start + 1) % 100 != end for start, end in pairs) or (len(pairs) == 1 and min(pairs)[1] <= 12):
        return None
    return np.array([int(match[1]) if match else np.nan for match in matches], dtype=np.float64)


def _are_spreadsheet_days(column: Column, values: Vector) -> bool:
    """Return whether numbers are days, by name or by fractions that are whole minutes and no round decimals."""
    minutes, thousandths = (np.abs(scaled - np.round(scaled)).max() for scaled in (values * 1440, values * 1000))
    return bool(column.mentions(DATE_WORDS) or (minutes < 0.01 and thousandths > 0.01))


def _numbers_as_dates(column: Column, values: Vector, journal: Journal) -> Times | None:
    """Read numbers as dates if their size says so and the column's name does not say otherwise."""
    known = without_nans(values)
    is_named = column.mentions(TIME_WORDS | {"month", "day"})
    # No measurement jumps from 202212 to 202301, so a frame's whole numbers may have any name but x.
    is_packed = column.typed is not None and column.plain_name != "x" and _are_packed_dates(known)
    is_epoch = column.plain_name != "x" and are_epoch_minutes(known)
    if not len(known) or (column.is_named and not (is_named or is_packed or is_epoch)):
        return None
    low = known.min()
    high = known.max()
    times = None
    digits = len(f"{high:.0f}")
    # The years 1800 to 2199, followed by a month and perhaps by a day and a time.
    if digits in _PACKED_SHAPES and low >= 18 * 10 ** (digits - 2) and high < 22 * 10 ** (digits - 2):
        unpacked = _unpacked(values, _PACKED_SHAPES[digits], column.rows)
        if np.isnan(unpacked).sum() == len(values) - len(known):
            times = Times(unpacked, "YYYYMMDDhhmmss"[:digits], has_clock=digits > 8)
    if digits == 6 and (is_packed or is_named) and _are_weeks(column, known):
        times = Times(_unpacked(values, "9999-W99", column.rows), "YYYYWW")
    # Epoch times from 1979 to 2096.
    for unit, scale in (("seconds", 1), ("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if times is None and is_named and low >= 3e8 * scale and high < 4e9 * scale:
            times = Times(values / scale, f"epoch {unit}", has_clock=True, has_offset=True)
    if times is None and is_epoch:
        times = Times(values / 1e3, "epoch milliseconds", has_clock=True, has_offset=True)
    if times is None and low >= 10_000 and high < 80_000 and _are_spreadsheet_days(column, known):  # 1927 to 2119.
        times = Times(np.round(values * DAY + _SPREADSHEET_EPOCH, 3), "spreadsheet days", bool((known % 1).any()))
    if times:
        journal.warn(
            "dates_guessed", f"Read {column.name!r} as dates in {times.format}. To keep its numbers, name it x."
        )
    elif is_named and low >= 30_000 and high < 60_000:  # 1982 to 2064, as spreadsheet days.
        journal.warn("maybe_dates", f"{column.name!r} was read as numbers. If they are spreadsheet days, name it date.")
    return times


def _are_packed_dates(values: Vector) -> bool:
    """Return whether whole numbers such as 202212 or 20221231 all have a plausible year, and month or week."""
    distinct = np.unique(values)
    if len(distinct) < 3 or (distinct % 1).any():
        return False
    days = distinct[0] > 1e7
    years, parts = np.divmod(distinct // 100 if days else distinct, 100)
    return bool(1900 <= years[0] <= years[-1] < 2200 and 1 <= parts.min() <= parts.max() <= (12 if days else 53))


def _are_weeks(column: Column, values: Vector) -> bool:
    return _are_packed_dates(values) and bool((values % 100).max() > 12 or column.mentions({"week", "yearweek"}))


def _unpacked(values: Vector, shape: str, rows: Indices) -> Vector:
    """Return the times that numbers such as 202401311200 stand for, by writing their digits into a date's shape."""
    whole = np.where(values % 1 == 0, values, 0).astype(np.int64)
    spelled = np.tile(np.frombuffer(shape.encode(), np.uint8), (len(values), 1))
    for power, place in enumerate(np.flatnonzero(spelled[0] == ord("9"))[::-1]):
        spelled[:, place] = whole // 10**power % 10 + ord("0")
    return read_times(Column("", Cells.spelled(spelled), rows), None, Journal()).seconds
