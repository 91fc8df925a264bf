"""A column of dates to epoch seconds. One order of day and month holds for the whole column."""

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
_WESTMOST = 12 * 60  # Minutes behind UTC.
_FIELD_LETTERS = {"year": "Y", "month": "M", "day": "D", "hour": "h", "minute": "m", "second": "s", "fraction": "f"}
_ORDERS: dict[DateOrder, dict[str, str]] = {
    "dmy": {"first": "day", "middle": "month"},
    "mdy": {"first": "month", "middle": "day"},
    "ymd": {"first": "year", "middle": "month", "year": "day"},
}


@dataclass(frozen=True)
class _Group:
    """The cells of one shape."""

    shape: str
    form: DateShape
    positions: Indices
    fields: dict[str, Indices]

    def renamed(self, order: DateOrder) -> dict[str, str]:
        """What each field means under `order`."""
        start, end = self.form.fields.get("year", (0, 0))
        names = _ORDERS["dmy" if order == "ymd" and end - start == 4 else order] if "first" in self.fields else {}
        return {name: names.get(name, name) for name in self.fields}


@dataclass(frozen=True, eq=False)
class Times:
    seconds: Vector
    """NaN where a cell is no date."""
    format: str | None = None
    """The commonest."""
    has_clock: bool = False
    has_offset: Flags | bool = False
    lengths: Indices | None = None
    """Where periods of several lengths are mixed: each cell's, in days."""


def read_times(
    column: Column, order: DateOrder | None, journal: Journal, *, dated: bool = True, usual: DateOrder | None = None
) -> Times:
    """Read dates, or if not `dated`, times of day. The `usual` order holds unless a date rules it out."""
    groups, count = _group(column.cells, dated), len(column.cells)
    if not groups:
        return Times(np.full(count, np.nan))
    if order is None:
        has_choice = any("first" in one.fields for one in groups)
        order = _choose_order(groups, column.cells, column.rows, usual, journal) if has_choice else "dmy"
    if any(end - start == 2 for one in groups for start, end in [one.form.fields.get("year", (0, 0))]):
        journal.warn("two_digit_years", "Two-digit years were read as 1969 to 2068. Write four digits for other years.")
    has_offset, lengths = np.zeros(count, bool), np.zeros(count, np.int64)
    for one in groups:
        has_offset[one.positions], lengths[one.positions] = one.form.has_offset, one.form.days
    return Times(
        _seconds(groups, order, count),
        _describe(max(groups, key=lambda one: len(one.positions)), order),
        any("hour" in one.fields for one in groups),
        has_offset,
        lengths if len({one.form.days for one in groups}) > 1 else None,
    )


def _group(cells: Cells, dated: bool) -> list[_Group]:
    forms = {shape: date_shape(shape, dated=dated) for shape in cells.by_shape if kind_of_shape(shape) != "text"}
    if dated and "9999" in forms and any(form and form.days > 7 for form in forms.values()):
        forms["9999"] = YEAR_ALONE
    groups = []
    for shape, form in forms.items():
        if form and form.has_date == dated:
            digits = cells.characters(shape, cells.by_shape[shape])
            fields = {name: _number(digits[:, start:end]) for name, (start, end) in form.fields.items()}
            groups.append(_Group(shape, form, cells.by_shape[shape], fields))
    return _as_ranges(groups) or groups


def _as_ranges(groups: list[_Group]) -> list[_Group] | None:
    """If what looks like an offset, as in 12:00-12:15, moves with the time, it is a range's end, and does not count."""
    if not (ranges := [one for one in groups if one.form.words.get("sign") == "-" and "zone_hour" in one.fields]):
        return None
    starts, ends = (
        np.concatenate([60 * one.fields[f"{side}hour"] + one.fields.get(f"{side}minute", 0) for one in ranges])
        for side in ("", "zone_")
    )
    lengths = (ends - starts) % (DAY // 60)
    moves_along = len(np.unique(ends)) > 1 and np.mean(lengths == np.median(lengths)) > 0.9
    if not moves_along and ends.max() <= _WESTMOST:
        return None

    def bare(named: dict[str, Any]) -> dict[str, Any]:
        return {name: one for name, one in named.items() if name not in ("sign", "zone_hour", "zone_minute")}

    return [
        replace(one, form=DateShape(bare(one.form.fields), bare(one.form.words)), fields=bare(one.fields))
        if one.form.words.get("sign") == "-"
        else one
        for one in groups
    ]


def _number(digits: Characters) -> Indices:
    number = np.zeros(len(digits), np.int64)
    for digit in digits.T:
        number *= 10
        number += digit & 15
    return number


def _choose_order(
    groups: list[_Group], cells: Cells, rows: Indices, usual: DateOrder | None, journal: Journal
) -> DateOrder:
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
    if len(orders) == 2 and all(one.form.words.get("mark", ".") == "." for one in groups):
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


def _seconds(groups: list[_Group], order: DateOrder, count: int) -> Vector:
    seconds = np.full(count, np.nan)
    for group in groups:
        fields = {meaning: group.fields[name] for name, meaning in group.renamed(order).items()}
        days = _days(fields, group.form) if group.form.has_date else 0.0
        seconds[group.positions] = days * DAY + _clock(fields, group.form)
    return np.where((seconds >= FIRST_TIME) & (seconds <= LAST_TIME), seconds, np.nan)


def _days(fields: dict[str, Indices], form: DateShape) -> Vector:
    year, (start, end) = fields["year"], form.fields["year"]
    if end - start == 2:
        year = year + np.where(year < _PIVOT_YEAR, 2000, 1900)
    one = np.ones_like(year)
    month = fields.get("month", one * MONTHS.get(form.words.get("name", ""), 1))
    month = month + 3 * (fields.get("quarter", one) - 1) + 6 * (fields.get("semester", one) - 1)
    months = (year - 1970) * 12 + month - 1
    starts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    first, following = (starts[months - (months.min() - step)] for step in (0, 1))
    if "week" in fields:  # ISO week 1 holds 4 January, and 1 January 1970 was a Thursday.
        monday = first + 3 - (first + 6) % 7 + 7 * (fields["week"] - 1)
        return np.where((fields["week"] >= 1) & (fields["week"] <= 53), monday, np.nan)
    days = first + fields.get("day", one) - 1
    return np.where((month >= 1) & (month <= 12) & (days >= first) & (days < following), days, np.nan)


def _clock(fields: dict[str, Indices], form: DateShape) -> Vector:
    hour, minute, second, zone_hour, zone_minute, fraction = (
        fields.get(name, np.zeros(1, np.int64))
        for name in ("hour", "minute", "second", "zone_hour", "zone_minute", "fraction")
    )
    valid = (minute < 60) & (second <= 60) & (zone_hour < 24) & ((hour <= 24) | (not form.has_date))
    if half := form.words.get("half"):
        valid, hour = valid & (hour <= 12), hour % 12 + 12 * (half == "p")
    offset = (zone_hour * 60 + zone_minute) * (-60 if form.words.get("sign") == "-" else 60) + form.zone_hours * 3600
    start, end = form.fields.get("fraction", (0, 0))
    return np.where(valid, hour * 3600 + minute * 60 + second - offset + fraction / 10 ** (end - start), np.nan)


def _describe(group: _Group, order: DateOrder) -> str:
    letters = list(group.shape)
    for name, meaning in group.renamed(order).items():
        start, end = group.form.fields[name]
        letters[start:end] = _FIELD_LETTERS.get(meaning.removeprefix("zone_"), "n") * (end - start)
    return "".join(letters)
