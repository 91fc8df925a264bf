"""Reads a column of dates as epoch seconds. One order of day and month holds for the whole column."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pairgp.model.axis.times import FIRST_TIME, LAST_TIME
from pairgp.model.plumbing.arrays import Flags, Indices, Vector
from pairgp.tables.cells.cells import Cells, Characters
from pairgp.tables.cells.columns import Column
from pairgp.tables.cells.date_shapes import MONTHS, YEAR_ALONE, DateShape, date_shape
from pairgp.tables.cells.shapes import kind_of_shape
from pairgp.tables.options import AmbiguousFile, DateOrder
from pairgp.tables.reading import Journal, quote

DAY = 86_400
_PIVOT_YEAR = 69  # As in POSIX: 69 is 1969, and 68 is 2068.
_MAX_MINUTES_BEHIND_UTC = 12 * 60  # No zone is further west, so a larger "offset" is the end of a range.
_MIN_EQUAL_RANGES = 0.9  # Share of ranges such as 12:00-12:15 that must be equally long.
_FIELD_LETTERS = {"year": "Y", "month": "M", "day": "D", "hour": "h", "minute": "m", "second": "s", "fraction": "f"}
_ORDERS: dict[DateOrder, dict[str, str]] = {
    "dmy": {"first": "day", "middle": "month"},
    "mdy": {"first": "month", "middle": "day"},
    "ymd": {"first": "year", "middle": "month", "year": "day"},
}


@dataclass(frozen=True)
class _ShapeGroup:
    """The cells of one shape, with the numbers in each of their fields."""

    shape: str
    form: DateShape
    positions: Indices
    fields: dict[str, Indices]

    def renamed(self, order: DateOrder) -> dict[str, str]:
        """Return what each field means under `order`."""
        names = (
            _ORDERS["dmy" if order == "ymd" and self.form.digits("year") == 4 else order]
            if "first" in self.fields
            else {}
        )
        return {name: names.get(name, name) for name in self.fields}


@dataclass(frozen=True, eq=False)
class Times:
    """The dates or times of day in a column."""

    seconds: Vector
    """Seconds since the epoch, or since midnight for times of day. NaN where a cell is no date."""
    format: str | None = None
    """The commonest spelling, such as YYYY-MM-DD."""
    has_clock: bool = False
    has_offset: Flags | bool = False
    lengths: Indices | None = None
    """The length of each cell's period in days, where periods of several lengths are mixed."""


def read_times(
    column: Column, order: DateOrder | None, journal: Journal, *, dated: bool = True, usual: DateOrder | None = None
) -> Times:
    """Read dates, or if not `dated`, times of day. The `usual` order holds unless a date rules it out."""
    groups = _group_by_shape(column.cells, dated)
    count = len(column.cells)
    if not groups:
        return Times(np.full(count, np.nan))
    if order is None:
        has_choice = any("first" in group.fields for group in groups)
        order = _choose_order(groups, column.cells, column.rows, usual, journal) if has_choice else "dmy"
    if any(group.form.digits("year") == 2 for group in groups):
        journal.warn("two_digit_years", "Two-digit years were read as 1969 to 2068. Write four digits for other years.")
    has_offset = np.zeros(count, bool)
    lengths = np.zeros(count, np.int64)
    for group in groups:
        has_offset[group.positions] = group.form.has_offset
        lengths[group.positions] = group.form.days
    return Times(
        _seconds(groups, order, count),
        _describe_format(max(groups, key=lambda group: len(group.positions)), order),
        any("hour" in group.fields for group in groups),
        has_offset,
        lengths if len({group.form.days for group in groups}) > 1 else None,
    )


def _group_by_shape(cells: Cells, dated: bool) -> list[_ShapeGroup]:
    forms = {shape: date_shape(shape, dated=dated) for shape in cells.by_shape if kind_of_shape(shape) != "text"}
    if dated and "9999" in forms and any(form and form.days > 7 for form in forms.values()):
        forms["9999"] = YEAR_ALONE
    groups = []
    for shape, form in forms.items():
        if form and form.has_date == dated:
            digits = cells.characters(shape, cells.by_shape[shape])
            fields = {name: _digits_as_number(digits[:, start:end]) for name, (start, end) in form.fields.items()}
            groups.append(_ShapeGroup(shape, form, cells.by_shape[shape], fields))
    return _as_ranges(groups)


def _as_ranges(groups: list[_ShapeGroup]) -> list[_ShapeGroup]:
    """Drop what looks like an offset but is the end of a range, as in 12:00-12:15. Such an end moves with the time."""
    ranges = [group for group in groups if group.form.words.get("sign") == "-"]
    if not ranges:
        return groups
    starts, ends = (
        np.concatenate([60 * group.fields[f"{side}hour"] + group.fields.get(f"{side}minute", 0) for group in ranges])
        for side in ("", "zone_")
    )
    lengths = (ends - starts) % (DAY // 60)
    moves_along = len(np.unique(ends)) > 1 and np.mean(lengths == np.median(lengths)) > _MIN_EQUAL_RANGES
    if not moves_along and ends.max() <= _MAX_MINUTES_BEHIND_UTC:
        return groups

    def bare(named: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in named.items() if name not in ("sign", "zone_hour", "zone_minute")}

    return [
        replace(group, form=DateShape(bare(group.form.fields), bare(group.form.words)), fields=bare(group.fields))
        if group.form.words.get("sign") == "-"
        else group
        for group in groups
    ]


def _digits_as_number(digits: Characters) -> Indices:
    number = np.zeros(len(digits), np.int64)
    for digit in digits.T:
        number *= 10
        number += digit & 15
    return number


def _choose_order(
    groups: list[_ShapeGroup], cells: Cells, rows: Indices, usual: DateOrder | None, journal: Journal
) -> DateOrder:
    """Return the order of day, month and year that reads the most cells, or raise `AmbiguousFile` if several do."""
    readings = {order: _seconds(groups, order, len(cells)) for order in _ORDERS}
    valid = {order: ~np.isnan(seconds) for order, seconds in readings.items()}
    either = valid["dmy"] | valid["mdy"]
    if usual and valid[usual].sum() >= max(either.sum(), 1):
        return usual
    orders: list[DateOrder] = [order for order in _ORDERS if order != "ymd" and (valid[order] == either).all()]
    if not orders:
        day, month = (int(np.argmax(either & ~valid[other])) for other in ("mdy", "dmy"))
        raise AmbiguousFile(
            f"Row {rows[day]} has the day first, {quote(cells[day])}, but row {rows[month]} has the month first, "
            f"{quote(cells[month])}.",
            "date_order",
            ["dmy", "mdy"],
        )
    if valid["ymd"].sum() > either.sum() or not either.any():
        return "ymd"
    if len(orders) == 2 and all(group.form.words.get("mark", ".") == "." for group in groups):
        journal.warn(
            "date_order_guessed", "Dates with dots were read day first. If they are not, set date_order to mdy."
        )
        orders = ["dmy"]
    # Nearly every 31/01/24 is also a year-first date. That reading counts only if it keeps the dates closer together.
    if (valid["ymd"] == either).all() and np.ptp(readings["ymd"][either]) < min(
        np.ptp(readings[order][either]) for order in orders
    ):
        orders.append("ymd")
    differs = either & np.any([readings[order] != readings[orders[0]] for order in orders], axis=0)
    if differs.any():
        at = int(np.argmax(differs))
        cause = f"The dates read in more than one way, such as {quote(cells[at])} in row {rows[at]}."
        raise AmbiguousFile(cause, "date_order", orders)
    return orders[0]


def _seconds(groups: list[_ShapeGroup], order: DateOrder, count: int) -> Vector:
    seconds = np.full(count, np.nan)
    for group in groups:
        fields = {meaning: group.fields[name] for name, meaning in group.renamed(order).items()}
        days = _days(fields, group.form) if group.form.has_date else 0.0
        seconds[group.positions] = days * DAY + _clock(fields, group.form)
    return np.where((seconds >= FIRST_TIME) & (seconds <= LAST_TIME), seconds, np.nan)


def _days(fields: dict[str, Indices], form: DateShape) -> Vector:
    """Return the days since the epoch, with NaN for a date that does not exist."""
    year = fields["year"]
    if form.digits("year") == 2:
        year = year + np.where(year < _PIVOT_YEAR, 2000, 1900)
    month = fields.get("month", MONTHS.get(form.words.get("name", ""), 1))
    month = month + 3 * (fields.get("quarter", 1) - 1) + 6 * (fields.get("semester", 1) - 1)
    months = (year - 1970) * 12 + month - 1
    starts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    at = months - months.min()
    first = starts[at]
    following = starts[at + 1]
    if "week" in fields:  # ISO week 1 holds 4 January, and 1 January 1970 was a Thursday.
        monday = first + 3 - (first + 6) % 7 + 7 * (fields["week"] - 1)
        return np.where((fields["week"] >= 1) & (fields["week"] <= 53), monday, np.nan)
    days = first + fields.get("day", 1) - 1
    return np.where((month >= 1) & (month <= 12) & (days >= first) & (days < following), days, np.nan)


def _clock(fields: dict[str, Indices], form: DateShape) -> Vector:
    """Return the seconds since midnight, less any offset from UTC, with NaN for a time that does not exist."""
    hour, minute, second, zone_hour, zone_minute, fraction = (
        fields.get(name, np.zeros(1, np.int64))
        for name in ("hour", "minute", "second", "zone_hour", "zone_minute", "fraction")
    )
    valid = (minute < 60) & (second <= 60) & (zone_hour < 24) & ((hour <= 24) | (not form.has_date))
    if half := form.words.get("half"):
        valid = valid & (hour <= 12)
        hour = hour % 12 + 12 * (half == "p")
    offset = (zone_hour * 60 + zone_minute) * (-60 if form.words.get("sign") == "-" else 60) + form.zone_hours * 3600
    return np.where(
        valid, hour * 3600 + minute * 60 + second - offset + fraction / 10 ** form.digits("fraction"), np.nan
    )


def _describe_format(group: _ShapeGroup, order: DateOrder) -> str:
    letters = list(group.shape)
    for name, meaning in group.renamed(order).items():
        start, end = group.form.fields[name]
        letters[start:end] = _FIELD_LETTERS.get(meaning.removeprefix("zone_"), "n") * (end - start)
    return "".join(letters)
