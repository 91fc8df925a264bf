"""Tables with one part of the time in the header, such as a row for each year and a column for each month."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.tables.cells.body import year_in
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import YEAR_WORDS, Column, find_columns
from pairgp.tables.cells.date_shapes import MONTHS
from pairgp.tables.cells.header import Frame
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.series.assembly import Arrangement, Context, roles_of
from pairgp.tables.series.by_columns import assemble
from pairgp.tables.series.labels import is_label_name, telling_apart
from pairgp.tables.values.date_parts import (
    DAY_WORDS,
    MONTH_WORDS,
    PERIODS_A_DAY,
    date_parts,
    names_months,
    whole_numbers,
)
from pairgp.tables.values.inputs import holds_days

_NUMBERED = re.compile(r"([^\W\d_]{0,11})[ _.]?0?(\d{1,3})(?:\.0| ?h)?")
_COUNTS = {"quarter": (4,), "month": (12,), "day": (31,), "hour": (24, 25), "period": (48, 50, 96, 100, 144, 288)}
_HOURS = re.compile(r"(\d\d?) ?h? ?(?:[-–]|to|bis) ?(\d\d?) ?(?:h|uhr)?")


@dataclass(frozen=True)
class _Spread:
    """The `columns` that each stand for one value of a `part` of the time, and those that give the rest of it."""

    part: str
    columns: dict[Column, str]
    before: Sequence[Column]
    after: Sequence[Column] = ()


def by_grid(frame: Frame, context: Context) -> Arrangement | None:
    """The grid is written out as a long table. Its other columns of numbers are summaries."""
    if (spread := next(_spreads(frame.columns, context), None)) is None:
        if context.options.layout == "grid":
            raise InvalidInput(
                "layout: A grid needs years and a column for each month or quarter, months and a column for each day "
                "or year, or dates and a column for each hour or period. Set the option header_row, or another layout."
            )
        return None
    keys, width, rows = [*spread.before, *spread.after], len(spread.columns), frame.columns[0].rows
    rest = [one for one in frame.columns if one not in spread.columns and one not in keys]
    repeated, count = np.repeat(np.arange(len(rows)), width), len(rows)
    heading = Column(
        spread.part, Cells.of(list(spread.columns.values())).take(np.tile(range(width), count)), rows[repeated]
    )
    axes = [*(one.take(repeated) for one in spread.before), heading, *(one.take(repeated) for one in spread.after)]
    if spread.part in ("year", "quarter", "month"):  # The rows' column may have any name, or none.
        is_across = spread.part == "year"
        if not _is_named(key := axes[is_across], MONTH_WORDS if is_across else YEAR_WORDS):
            axes[is_across] = replace(key, name="month" if is_across else "year", is_named=True)
    inputs = context.inputs_of(axes)
    usable = ~np.isnan(inputs.x[:, 0])  # 30 February has a cell too.
    if not usable.any():
        return None
    context.journal.skip(rows[~usable.reshape(count, width).any(axis=1)], "no date as its input")
    cells = Cells.joined([one.cells for one in spread.columns]).take(
        np.arange(count * width).reshape(width, -1).T.ravel()
    )
    labels = find_columns(frame.columns, context.options.key_columns, "output") or _labels(keys, rest)
    values = [Column(frame.title or "value", cells, heading.rows)]
    found = assemble(axes, inputs, usable, [one.take(repeated) for one in labels], values, [], context)
    first, *_, last = (one.name for one in spread.columns)
    context.journal.warn(
        "grid_read",
        f"The columns {first!r} to {last!r} were read as the {spread.part} of each value. If they are series of their "
        "own, set the option layout to wide or transposed.",
    )
    roles = roles_of(input=keys, output=labels, value=list(spread.columns))
    reasons = {one: "no part of the grid" for one in rest if one.kind == "number"}
    return replace(found, layout="grid", roles=roles, reasons=reasons, placements=[])


def is_day_by_position(columns: Sequence[Column], context: Context) -> bool:
    """Whether, with no header, each row has a date and then as many numbers as a day has periods."""
    is_bare = not any(one.is_named for one in columns) and len(columns) - 1 in PERIODS_A_DAY
    return is_bare and holds_days(columns[0], context.numbers)


def _labels(keys: Sequence[Column], rest: Sequence[Column]) -> list[Column]:
    """What tells apart the grids of several parameters or places."""
    candidates = [one for one in rest if one.kind == "text" or (one.is_whole and is_label_name(one))][:30]
    places = np.unique(np.column_stack([one.codes for one in keys]), axis=0, return_inverse=True)[1].ravel()
    named = [one for one in candidates if one.kind == "text" and one.distinct == 1 and is_label_name(one)]
    return sorted(telling_apart(candidates, places), key=rest.index) or named[-1:]


def _spreads(columns: Sequence[Column], context: Context) -> Iterator[_Spread]:
    if len(columns) == 13 and not any(one.is_named for one in columns) and _years(columns[:1]):
        yield _Spread("month", {one: str(month) for month, one in enumerate(columns[1:], 1)}, columns[:1])
    if context.options.layout == "grid" and is_day_by_position(columns, context):
        yield _Spread("period", {one: str(period) for period, one in enumerate(columns[1:], 1)}, columns[:1])
    valued = [one for one in columns if one.is_named and one.kind in ("number", "empty")]
    if len(valued) < 2:
        return
    days = [one for one in columns if _is_named(one, DAY_WORDS) and one.is_whole]
    months = {one: str(MONTHS[name]) for one in valued if (name := one.name.lower().rstrip(".")) in MONTHS}
    months = months if len(set(months.values())) == len(months) > 2 else _numbered(valued, "month", "m mo month")
    for part, found in (("month", months), ("quarter", _numbered(valued, "quarter", "q qtr quarter", bare=False))):
        if found and (years := _years([one for one in columns if one not in found])):
            yield _Spread(part, found, years, days[: part == "month"])
    if (by_day := _numbered(valued, "day", "d day value")) and len(parts := date_parts(columns)) == 2:
        yield _Spread("day", by_day, parts)
    clocks = {one: one.name for one in valued if kind_of(one.name) == "clock"}
    for part, found in (
        ("time", clocks if len(clocks) > 3 else {}),
        ("hour", _numbered(valued, "hour", "h he hr hour") or _hour_ranges(valued)),
        ("period", _numbered(valued, "period", "p sp hh qh period interval slot")),
    ):
        others = [one for one in columns if one not in found] if found else []
        dates = [one for one in others if holds_days(one, context.numbers)][:1] or date_parts(others)[:3]
        if len(dates) in ((1,) if part == "period" else (1, 3)) and not any(one.kind == "clock" for one in others):
            yield _Spread(part, found, dates)
    if len(years_across := {one: year for one in valued if (year := year_in(one.name))}) > 1:
        for one in (one for one in columns[:4] if one not in years_across and _holds_months(one)):
            yield _Spread("year", years_across, (), [one, *days[:1]])


def _numbered(columns: Sequence[Column], part: str, prefixes: str, *, bare: bool = True) -> dict[Column, str]:
    """Columns such as 1 to 24 or H01 to H24, if they are all there."""
    allowed = {*prefixes.split(), *[""] * bare}
    matches = ((one, _NUMBERED.fullmatch(one.name.lower())) for one in columns)
    found = {one: int(match[2]) for one, match in matches if match and match[1] in allowed}
    first = min(found.values(), default=1) if part in ("hour", "period") else 1
    is_whole = (
        len(found) in _COUNTS[part] and first <= 1 and list(found.values()) == [*range(first, first + len(found))]
    )
    return {one: str(number) for one, number in found.items()} if is_whole else {}


def _hour_ranges(columns: Sequence[Column]) -> dict[Column, str]:
    """Columns such as 0-1 to 23-24, each by its start."""
    matches = [(one, match) for one in columns if (match := _HOURS.fullmatch(one.name.lower()))]
    found = {one: str(int(match[1])) for one, match in matches if (int(match[2]) - int(match[1])) % 24 == 1}
    return found if len(found) == len(matches) > 3 else {}


def _years(columns: Sequence[Column]) -> list[Column]:
    """A column named so, or else the first that holds nothing but years."""
    for one in sorted(columns[:8], key=lambda one: not _is_named(one, YEAR_WORDS)):
        if one.kind == "number" and np.mean(np.abs(whole_numbers(one) - 1900) < 300) > 0.8:
            return [one]
    return []


def _holds_months(column: Column) -> bool:
    is_numbered = _is_named(column, MONTH_WORDS - {"period"}) and np.mean(whole_numbers(column) <= 12) > 0.8
    return bool(is_numbered or (column.distinct > 2 and names_months(column)))


def _is_named(column: Column, names: frozenset[str] | set[str]) -> bool:
    return " ".join(column.words) in names
