"""Reads tables with one part of the time in the header, such as a row for each year and a column for each month."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.tables.cells.body import year_in
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import (
    YEAR_WORDS,
    Column,
    excluding,
    find_columns,
    has_header,
    numbered_by_place,
    of_kind,
)
from pairgp.tables.cells.date_shapes import MONTHS
from pairgp.tables.cells.header import RawTable
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.series.assembly import Arrangement, ReadContext, roles_of
from pairgp.tables.series.by_columns import assemble
from pairgp.tables.series.labels import MAX_LABEL_CANDIDATES, distinguishing_columns, is_label_name
from pairgp.tables.values.date_parts import (
    DAY_WORDS,
    MONTH_WORDS,
    PERIODS_A_DAY,
    date_parts,
    names_months,
    whole_numbers,
)
from pairgp.tables.values.inputs import holds_days

_NUMBERED_HEADING = re.compile(r"([^\W\d_]{0,11})[ _.]?0?(\d{1,3})(?:\.0| ?h)?")
# How many columns make a whole run. A day on which the clocks go back has an hour's more.
_COLUMN_COUNTS = {
    "quarter": (4,),
    "month": (12,),
    "day": (31,),
    "hour": (24, 25),
    "period": (48, 50, 96, 100, 144, 288),
}
_MIN_VALID_SHARE = 0.8  # Share of a column's cells that must be years, or months, for it to hold those.
_HOUR_RANGE = re.compile(r"(\d\d?) ?h? ?(?:[-–]|to|bis) ?(\d\d?) ?(?:h|uhr)?")


@dataclass(frozen=True)
class _TimeSpread:
    """The `columns` that each stand for one value of a `part` of the time.

    `before` and `after` are the columns that give the larger and the smaller parts.
    """

    part: str
    columns: dict[Column, str]
    before: Sequence[Column]
    after: Sequence[Column] = ()


def by_grid(table: RawTable, context: ReadContext) -> Arrangement | None:
    """Read a grid as a long table, or return None if it is no grid. Its other columns of numbers are summaries."""
    if (spread := next(_spreads(table.columns, context), None)) is None:
        if context.options.layout == "grid":
            raise InvalidInput(
                "layout: A grid needs years and a column for each month or quarter, months and a column for each day "
                "or year, or dates and a column for each hour or period. Set the option header_row, or another layout."
            )
        return None
    keys = [*spread.before, *spread.after]
    rest = excluding(table.columns, {*spread.columns, *keys})
    rows = table.columns[0].rows
    count = len(rows)
    width = len(spread.columns)
    repeated = np.repeat(np.arange(count), width)
    heading = Column(
        spread.part, Cells.of(list(spread.columns.values())).take(np.tile(range(width), count)), rows[repeated]
    )
    axes = [
        *(column.take(repeated) for column in spread.before),
        heading,
        *(column.take(repeated) for column in spread.after),
    ]
    if spread.part in ("year", "quarter", "month"):  # The rows' column may have any name, or none.
        at, name, words = (1, "month", MONTH_WORDS) if spread.part == "year" else (0, "year", YEAR_WORDS)
        if axes[at].plain_name not in words:
            axes[at] = replace(axes[at], name=name, is_named=True)
    inputs = context.inputs_of(axes)
    usable = ~np.isnan(inputs.x[:, 0])  # 30 February has a cell too.
    if not usable.any():
        return None
    context.journal.skip(rows[~usable.reshape(count, width).any(axis=1)], "no date as its input")
    cells = Cells.joined([column.cells for column in spread.columns]).take(
        np.arange(count * width).reshape(width, -1).T.ravel()
    )
    labels = find_columns(table.columns, context.options.key_columns, "output") or _grid_labels(keys, rest)
    values = [Column(table.title or "value", cells, heading.rows)]
    arranged = assemble(axes, inputs, usable, [column.take(repeated) for column in labels], values, [], context, {})
    first, *_, last = (column.name for column in spread.columns)
    context.journal.warn(
        "grid_read",
        f"The columns {first!r} to {last!r} were read as the {spread.part} of each value. If they are series of their "
        "own, set the option layout to wide or transposed.",
    )
    roles = roles_of(input=keys, output=labels, value=list(spread.columns))
    reasons = dict.fromkeys(of_kind(rest, "number"), "no part of the grid")
    return replace(arranged, layout="grid", roles=roles, reasons=reasons, placements=[])


def is_day_by_position(columns: Sequence[Column], context: ReadContext) -> bool:
    """Return whether, with no header, each row has a date and then as many numbers as a day has periods."""
    is_bare = not has_header(columns) and len(columns) - 1 in PERIODS_A_DAY
    return is_bare and holds_days(columns[0], context.numbers)


def _grid_labels(keys: Sequence[Column], rest: Sequence[Column]) -> list[Column]:
    """Return the columns that tell apart the grids of several parameters or places."""
    candidates = [column for column in rest if column.kind == "text" or (column.is_whole and is_label_name(column))][
        :MAX_LABEL_CANDIDATES
    ]
    places = np.unique(np.column_stack([column.codes for column in keys]), axis=0, return_inverse=True)[1].ravel()
    named = [
        column
        for column in candidates
        if column.kind == "text" and column.distinct_count == 1 and is_label_name(column)
    ]
    return sorted(distinguishing_columns(candidates, places), key=rest.index) or named[-1:]


def _spreads(columns: Sequence[Column], context: ReadContext) -> Iterator[_TimeSpread]:
    """Yield each way in which the header could hold a part of the time, likeliest first."""
    if len(columns) == 13 and not has_header(columns) and _year_column(columns[:1]):
        yield _TimeSpread("month", numbered_by_place(columns[1:]), columns[:1])
    if context.options.layout == "grid" and is_day_by_position(columns, context):
        yield _TimeSpread("period", numbered_by_place(columns[1:]), columns[:1])
    valued = [column for column in of_kind(columns, "number", "empty") if column.is_named]
    if len(valued) < 2:
        return
    days = [column for column in columns if column.plain_name in DAY_WORDS and column.is_whole]
    months = {column: str(MONTHS[name]) for column in valued if (name := column.name.lower().rstrip(".")) in MONTHS}
    if not len(set(months.values())) == len(months) > 2:
        months = _numbered_columns(valued, "month", {"", "m", "mo", "month"})
    quarters = _numbered_columns(valued, "quarter", {"q", "qtr", "quarter"})
    for part, found, after in (("month", months, days[:1]), ("quarter", quarters, [])):
        if found and (years := _year_column(excluding(columns, found))):
            yield _TimeSpread(part, found, years, after)
    if (by_day := _numbered_columns(valued, "day", {"", "d", "day", "value"})) and len(
        parts := date_parts(columns)
    ) == 2:
        yield _TimeSpread("day", by_day, parts)
    clocks = {column: column.name for column in valued if kind_of(column.name) == "clock"}
    for part, found in (
        ("time", clocks if len(clocks) > 3 else {}),
        ("hour", _numbered_columns(valued, "hour", {"", "h", "he", "hr", "hour"}) or _hour_ranges(valued)),
        ("period", _numbered_columns(valued, "period", {"", "p", "sp", "hh", "qh", "period", "interval", "slot"})),
    ):
        others = excluding(columns, found) if found else []
        dates = [column for column in others if holds_days(column, context.numbers)][:1] or date_parts(others)[:3]
        if len(dates) in ((1,) if part == "period" else (1, 3)) and not of_kind(others, "clock"):
            yield _TimeSpread(part, found, dates)
    years_across = {column: year for column in valued if (year := year_in(column.name))}
    if len(years_across) > 1:
        for column in filter(_holds_months, excluding(columns[:4], years_across)):
            yield _TimeSpread("year", years_across, (), [column, *days[:1]])


def _numbered_columns(columns: Sequence[Column], part: str, prefixes: set[str]) -> dict[Column, str]:
    """Return columns such as 1 to 24 or H01 to H24 with their numbers, if they are all there."""
    matches = ((column, _NUMBERED_HEADING.fullmatch(column.name.lower())) for column in columns)
    found = {column: int(match[2]) for column, match in matches if match and match[1] in prefixes}
    first = min(found.values(), default=1) if part in ("hour", "period") else 1
    is_complete = (
        len(found) in _COLUMN_COUNTS[part]
        and first <= 1
        and list(found.values()) == [*range(first, first + len(found))]
    )
    return {column: str(number) for column, number in found.items()} if is_complete else {}


def _hour_ranges(columns: Sequence[Column]) -> dict[Column, str]:
    """Return columns such as 0-1 to 23-24, each with its first hour."""
    matches = [(column, match) for column in columns if (match := _HOUR_RANGE.fullmatch(column.name.lower()))]
    found = {column: str(int(match[1])) for column, match in matches if (int(match[2]) - int(match[1])) % 24 == 1}
    return found if len(found) == len(matches) > 3 else {}


def _year_column(columns: Sequence[Column]) -> list[Column]:
    """Return the column of years (1601 to 2199) as a list of one, or of none. One that is named so is preferred."""
    for column in sorted(columns[:8], key=lambda column: column.plain_name not in YEAR_WORDS):
        if column.is_numeric and np.mean(np.abs(whole_numbers(column) - 1900) < 300) > _MIN_VALID_SHARE:
            return [column]
    return []


def _holds_months(column: Column) -> bool:
    is_numbered = (
        column.plain_name in MONTH_WORDS - {"period"} and np.mean(whole_numbers(column) <= 12) > _MIN_VALID_SHARE
    )
    return bool(is_numbered or (column.distinct_count > 2 and names_months(column)))
