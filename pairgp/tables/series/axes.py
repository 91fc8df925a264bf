"""Guesses which columns hold x."""

import re
from collections.abc import Sequence

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.plumbing.arrays import Vector
from pairgp.tables.cells.columns import DATE_WORDS, TIME_WORDS, Column
from pairgp.tables.options import AmbiguousFile
from pairgp.tables.reading import Journal, quote
from pairgp.tables.series.bookkeeping import is_end_name, is_row_counter
from pairgp.tables.series.labels import is_code_name, is_label_name
from pairgp.tables.values.date_parts import clock_parts, date_parts, is_period_name, names_months, periods_a_day
from pairgp.tables.values.inputs import are_epoch_minutes, holds_days, is_typed_time
from pairgp.tables.values.numbers import NumberReader

_AXIS_WORDS = TIME_WORDS | {"day", "days", "week", "month", "hour", "hours", "seconds", "minutes", "step", "cycle"}
_AXIS_WORDS |= {"cycles", "x", "t", "age", "depth", "distance", "position", "iteration", "wavelength", "input"}
_PLANES = ("x y", "lon lat", "long lat", "longitude latitude", "easting northing")


def is_axis_name(column: Column) -> bool:
    return bool(_AXIS_WORDS.intersection(column.words[:1]) or TIME_WORDS.intersection(column.words[-1:]))


def side_by_side(columns: list[Column]) -> list[list[Column]]:
    """The parts of a table such as `time, a, time, b`, in which each input serves the columns to its right."""
    stems = [re.sub(r"\d+$", "", one.words[0]) if one.words else "" for one in columns]
    starts = [at for at, one in enumerate(columns) if (stems[at], one.kind) == (stems[0], columns[0].kind)]
    parts = [columns[start:end] for start, end in zip(starts, [*starts[1:], len(columns)], strict=True)]
    is_axis = stems[0] in _AXIS_WORDS or columns[0].kind == "date"
    if len(parts) > 1 and is_axis and all(any(one.kind == "number" for one in part[1:]) for part in parts):
        return parts if len(set(map(len, parts))) == 1 or columns[0].kind == "date" else []
    return []


def guess_inputs(columns: Sequence[Column], numbers: NumberReader, journal: Journal) -> list[Column]:
    clocks = [one for one in columns if one.kind == "clock"][:1]
    dates = [one for one in columns if one.kind == "date"]
    numeric = [one for one in columns if one.kind == "number"]
    if dates:
        date = dates[0] if len(dates) == 1 else max(dates, key=_claim_to_be_input)
        if holds_days(date, numbers) and (times := clocks or _hours_of(date, columns)):
            return [date, *times]
        # A date that never changes, beside a period that does, is when the file was made.
        if not any(_names_time(one) and one.distinct > 1 for one in numeric) or date.distinct > 1:
            return [date]
    if parts := date_parts(columns):
        return parts + (clocks if len(parts) == 3 else [])
    if clocks:
        return [one for one in numeric if DATE_WORDS.intersection(one.words)][:1] + clocks
    if named := [one for one in numeric if _names_time(one)] or [one for one in numeric if _looks_timed(one, numbers)]:
        first = min(named, key=is_end_name)
        return [first, *(_hours_of(first, columns) if holds_days(first, numbers) else [])]
    if (months := list(filter(names_months, columns))) and not any(map(is_axis_name, numeric)):
        return months[:1]
    chosen = _coordinates(columns, numeric, numbers) or [_guess_number(columns, numeric, numbers)]
    if len(chosen) > 1 or chosen[0].words not in (["x"], ["t"]):
        names = list_names(one.name for one in chosen)
        journal.warn("input_guessed", f"Took {names} as the input. If that is wrong, set the option input.")
    return chosen


def _claim_to_be_input(date: Column) -> tuple[bool, bool, bool, int]:
    return date.distinct > 1, not is_end_name(date), bool(TIME_WORDS.intersection(date.words)), date.distinct


def _hours_of(date: Column, columns: Sequence[Column]) -> list[Column]:
    others, is_daily = [one for one in columns if one is not date], date.distinct > len(date.rows) / 2
    periods = [] if is_daily else [one for one in others if not is_label_name(one) and periods_a_day(one)]
    if hours := clock_parts(others, is_daily) or list(filter(is_period_name, periods))[:1]:
        return hours
    has_values = sum(one.kind == "number" for one in others) > 1
    for one in (one for one in periods if has_values and one.distinct >= 48 and not is_code_name(one)):
        if len(np.unique(date.codes * one.distinct + one.codes)) == len(date.rows):
            raise InvalidInput(
                f"{one.name!r} may number the periods of a day, or name series. For the first, set the option input to "
                f"both {date.name!r} and {one.name!r}. For the second, set the option output to {one.name!r}."
            )
    return []


def _looks_timed(column: Column, numbers: NumberReader) -> bool:
    is_long = max(map(len, column.shapes)) >= 12
    return is_typed_time(column) or (is_long and column.words != ["y"] and are_epoch_minutes(numbers.read(column)))


def _names_time(column: Column) -> bool:
    return bool(TIME_WORDS.intersection(column.words[:1]) or DATE_WORDS.intersection(column.words[-1:]))


def _coordinates(columns: Sequence[Column], numeric: list[Column], numbers: NumberReader) -> list[Column]:
    numbered = [one for one in numeric if re.fullmatch(r"x_?\d+", one.name.lower())]
    if 1 < len(numbered) < len(numeric) and not any(map(is_axis_name, numeric)):
        return numbered
    for plane in _PLANES:
        pair = [one for one in numeric if " ".join(one.words) in plane.split()]
        if len(pair) == 2 < len(numeric) and not any(is_axis_name(one) for one in numeric if one not in pair):
            # Beside labels, errors or an ordered x, a column y holds values.
            has_series = any(is_label_name(one) or one.words == ["noise", "sd"] for one in columns)
            return [] if plane == "x y" and (has_series or is_ordered(numbers.read(pair[0]))) else pair
    return []


def _guess_number(columns: Sequence[Column], numeric: list[Column], numbers: NumberReader) -> Column:
    candidates = [one for one in numeric if not is_row_counter(one) and not is_label_name(one)] or numeric
    for one in filter(is_axis_name, candidates):
        # Further right, a name such as depth or response time may as well be an output's.
        if one is candidates[0] or one.words in (["x"], ["t"]) or is_ordered(numbers.read(one)):
            return one
    if unread := [one for one in columns if one.kind == "text" and is_axis_name(one)]:
        return unread[0]  # Refused for what it holds, which beats quietly taking a column of values for x.
    if len(numeric) < 2:
        raise InvalidInput(
            f"A table needs a column of inputs and one of values, but has {list_names(one.name for one in columns)}. "
            "Add one, or set the option separator, layout or header_row."
        )
    ordered = [one for one in (candidates[0], candidates[-1]) if is_ordered(numbers.read(one))]
    counters = [one for one in numeric if is_row_counter(one)]
    if counters and (len(candidates) == 1 or not (counters[0].is_named or columns[-1].is_named)):
        return counters[0]
    if not ordered and not counters and columns[0].kind == "text" and columns[0].distinct == len(columns[0].cells):
        cause = f"No column holds dates or ordered numbers; the first has text such as {quote(columns[0].cells[0])}."
        raise AmbiguousFile(cause, "input", [one.name for one in numeric])
    return (ordered or counters or candidates)[0]


def is_ordered(values: Vector) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps) and steps.any())
