"""Guesses which columns hold x."""

import re
from collections.abc import Sequence

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.plumbing.arrays import Vector
from pairgp.tables.cells.columns import DATE_WORDS, TIME_WORDS, Column, excluding, names_of, of_kind
from pairgp.tables.options import AmbiguousFile
from pairgp.tables.reading import Journal, quote
from pairgp.tables.series.bookkeeping import is_end_name, is_row_counter
from pairgp.tables.series.labels import is_code_name, is_label_name, is_noise_name
from pairgp.tables.values.date_parts import clock_parts, date_parts, is_period_name, names_months, periods_a_day
from pairgp.tables.values.inputs import are_epoch_minutes, holds_days, is_typed_time
from pairgp.tables.values.numbers import NumberReader, without_nans

_AXIS_WORDS = TIME_WORDS | {"day", "days", "week", "month", "hour", "hours", "seconds", "minutes", "step", "cycle"}
_AXIS_WORDS |= {"cycles", "x", "t", "age", "depth", "distance", "position", "iteration", "wavelength", "input"}
_MIN_ORDERED_STEPS = 0.9  # Share of steps that must not turn back for a column to count as ordered.
_COORDINATE_PAIRS = ("x y", "lon lat", "long lat", "longitude latitude", "easting northing")


def is_axis_name(column: Column) -> bool:
    """Return whether a column is named as an input would be, such as `time` or `depth`."""
    return bool(_AXIS_WORDS.intersection(column.words[:1]) or TIME_WORDS.intersection(column.words[-1:]))


def side_by_side_parts(columns: list[Column]) -> list[list[Column]]:
    """Return the parts of a table such as `time, a, time, b`, in which each input serves the columns to its right.

    Any other table has no parts.
    """
    stems = [re.sub(r"\d+$", "", column.words[0]) if column.words else "" for column in columns]
    starts = [at for at, column in enumerate(columns) if (stems[at], column.kind) == (stems[0], columns[0].kind)]
    parts = [columns[start:end] for start, end in zip(starts, [*starts[1:], len(columns)], strict=True)]
    is_axis = stems[0] in _AXIS_WORDS or columns[0].kind == "date"
    if len(parts) > 1 and is_axis and all(of_kind(part[1:], "number") for part in parts):
        return parts if len(set(map(len, parts))) == 1 or columns[0].kind == "date" else []
    return []


def guess_inputs(columns: Sequence[Column], numbers: NumberReader, journal: Journal) -> list[Column]:
    """Return the columns of x: dates if there are any, then parts of dates, times, and last plain numbers."""
    clocks = of_kind(columns, "clock")[:1]
    dates = of_kind(columns, "date")
    numeric = of_kind(columns, "number")
    if dates:
        date = dates[0] if len(dates) == 1 else max(dates, key=_input_rank)
        if holds_days(date, numbers) and (times := clocks or _hours_of(date, columns)):
            return [date, *times]
        # A date that never changes, beside a period that does, is when the file was made.
        if not any(_names_time(column) and column.distinct_count > 1 for column in numeric) or date.distinct_count > 1:
            return [date]
    if parts := date_parts(columns):
        return parts + (clocks if len(parts) == 3 else [])
    if clocks:
        return [column for column in numeric if column.mentions(DATE_WORDS)][:1] + clocks
    named = list(filter(_names_time, numeric)) or [column for column in numeric if _looks_timed(column, numbers)]
    if named:
        first = min(named, key=is_end_name)
        return [first, *(_hours_of(first, columns) if holds_days(first, numbers) else [])]
    if (months := list(filter(names_months, columns))) and not any(map(is_axis_name, numeric)):
        return months[:1]
    chosen = _coordinates(columns, numeric, numbers) or [_guess_number(columns, numeric, numbers)]
    if len(chosen) > 1 or chosen[0].plain_name not in ("x", "t"):
        names = list_names(names_of(chosen))
        journal.warn("input_guessed", f"Took {names} as the input. If that is wrong, set the option input.")
    return chosen


def _input_rank(date: Column) -> tuple[bool, bool, bool, int]:
    """Return a sort key that is highest for the column of dates that is likeliest to be the input."""
    return date.distinct_count > 1, not is_end_name(date), date.mentions(TIME_WORDS), date.distinct_count


def _hours_of(date: Column, columns: Sequence[Column]) -> list[Column]:
    """Return the columns that give the time of day for a column of dates, as hours or as numbered periods."""
    others = excluding(columns, [date])
    is_daily = date.distinct_count > len(date.rows) / 2
    periods = [] if is_daily else [column for column in others if not is_label_name(column) and periods_a_day(column)]
    if hours := clock_parts(others, is_daily) or list(filter(is_period_name, periods))[:1]:
        return hours
    has_values = len(of_kind(others, "number")) > 1
    for column in periods:
        # Up to 25 whole numbers beside a date are too common as keys to be doubted.
        is_doubtful = has_values and column.distinct_count >= 48 and not is_code_name(column)
        if is_doubtful and len(np.unique(date.codes * column.distinct_count + column.codes)) == len(date.rows):
            raise InvalidInput(
                f"{column.name!r} may number the periods of a day, or name series. For the first, set the option "
                f"input to both {date.name!r} and {column.name!r}. For the second, set the option output to "
                f"{column.name!r}."
            )
    return []


def _looks_timed(column: Column, numbers: NumberReader) -> bool:
    is_long = max(map(len, column.shapes)) >= 12
    return is_typed_time(column) or (is_long and column.plain_name != "y" and are_epoch_minutes(numbers.read(column)))


def _names_time(column: Column) -> bool:
    return bool(TIME_WORDS.intersection(column.words[:1]) or DATE_WORDS.intersection(column.words[-1:]))


def _coordinates(columns: Sequence[Column], numeric: list[Column], numbers: NumberReader) -> list[Column]:
    """Return the columns of an input with several dimensions, such as `x1, x2` or `lon, lat`, if there is one."""
    numbered = [column for column in numeric if re.fullmatch(r"x_?\d+", column.name.lower())]
    if 1 < len(numbered) < len(numeric) and not any(map(is_axis_name, numeric)):
        return numbered
    for plane in _COORDINATE_PAIRS:
        pair = [column for column in numeric if column.plain_name in plane.split()]
        if len(pair) == 2 and len(numeric) > 2 and not any(map(is_axis_name, excluding(numeric, pair))):
            # Beside labels, errors or an ordered x, a column y holds values.
            has_series = any(is_label_name(column) or is_noise_name(column) for column in columns)
            return [] if plane == "x y" and (has_series or is_ordered(numbers.read(pair[0]))) else pair
    return []


def _guess_number(columns: Sequence[Column], numeric: list[Column], numbers: NumberReader) -> Column:
    """Return the likeliest input of a table that has no dates."""
    candidates = [column for column in numeric if not is_row_counter(column) and not is_label_name(column)] or numeric
    for column in filter(is_axis_name, candidates):
        # Further right, a name such as depth or response time may as well be an output's.
        if column is candidates[0] or column.plain_name in ("x", "t") or is_ordered(numbers.read(column)):
            return column
    if unread := list(filter(is_axis_name, of_kind(columns, "text"))):
        return unread[0]  # It will be refused, which beats quietly taking values for x.
    if len(numeric) < 2:
        raise InvalidInput(
            f"A table needs a column of inputs and one of values, but has {list_names(names_of(columns))}. "
            "Add one, or set the option separator, layout or header_row."
        )
    ordered = [column for column in (candidates[0], candidates[-1]) if is_ordered(numbers.read(column))]
    counters = list(filter(is_row_counter, numeric))
    if counters and (len(candidates) == 1 or not (counters[0].is_named or columns[-1].is_named)):
        return counters[0]
    if (
        not ordered
        and not counters
        and columns[0].kind == "text"
        and columns[0].distinct_count == len(columns[0].cells)
    ):
        cause = f"No column holds dates or ordered numbers; the first has text such as {quote(columns[0].cells[0])}."
        raise AmbiguousFile(cause, "input", names_of(numeric))
    return (ordered or counters or candidates)[0]


def is_ordered(values: Vector) -> bool:
    """Return whether the values nearly always rise, or nearly always fall."""
    steps = np.diff(without_nans(values))
    return bool(max((steps >= 0).sum(), (steps <= 0).sum()) >= _MIN_ORDERED_STEPS * len(steps) and steps.any())
