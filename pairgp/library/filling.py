"""Writes filled values back into the user's table."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from importlib import import_module
from typing import Any
from zoneinfo import ZoneInfo

from pairgp.library.sheets import Sheet
from pairgp.model.axis.space import InputKind
from pairgp.model.interface.results import FilledRow, as_points, wide_table
from pairgp.spreadsheets import SEPARATORS, Verbatim, csv_text
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.series.assembly import Placement

Cells = dict[Any, list[Any]]
Place = tuple[int, Any]
"""The first row that has the same keys, and an input."""


def filled_cells(sheet: Sheet, filled: Iterable[FilledRow], edits: bool = False) -> Cells:
    """The table's own columns, with a row for each step that it skips. One that cannot take them comes back wide.

    With `edits`, the readings may have changed since the table was read, and those that did are written too.
    """
    if sheet.cells is None or sheet.table is None:
        header, rows = wide_table(filled, sheet.table.input_names if sheet.table else ("x",))
        table = list(rows)
        return {name: [row[at] for row in table] for at, name in enumerate(header)}
    cells = {name: list(column) for name, column in sheet.cells.items()}
    inputs, labels = sheet.columns_in("input"), sheet.columns_in("output")
    places: dict[int, Place] = {}
    for first, own in {int(own.rows[0]): own for own in sheet.placements.values() if len(own.rows)}.items():
        points = as_points(own.x[own.rows], sheet.table.input_kind, sheet.table.levels)
        places |= {row: (first, _key(x)) for row, x in zip(own.rows.tolist(), points, strict=True)}
    row_at, count = {place: row for row, place in places.items()}, len(cells[inputs[0]])
    columns = {name: sheet.heading(own.column) for name, own in sheet.placements.items()}
    read = {name: _readings(own, sheet.table.input_kind) for name, own in sheet.placements.items()} if edits else {}
    for one in (one for one in filled if one.output in columns):
        if not one.filled and (not edits or (_key(one.x), one.y) in read[one.output]):
            continue
        place = int(sheet.placements[one.output].rows[0]), _key(one.x)
        if place not in row_at and len(inputs) == 1:
            row_at[place] = row = len(cells[inputs[0]])
            places[row] = place
            for name, column in cells.items():
                column.append(column[place[0]] if name in labels else None)
            cells[inputs[0]][row] = sheet.style.as_input(one.x)
        if place in row_at:
            cells[columns[one.output]][row_at[place]] = one.y
    order = _order(places, count, len(cells[inputs[0]]))
    return {name: [column[row] for row in order] for name, column in cells.items()}


def filled_csv(sheet: Sheet, filled: Iterable[FilledRow], edits: bool = False) -> str:
    """With the file's separator and decimal mark."""
    cells, reading = filled_cells(sheet, filled, edits), sheet.table.reading if sheet.table else None
    delimiter, decimal = (SEPARATORS.get(reading.separator or "", ","), reading.decimal) if reading else (",", ".")

    def written(cell: Any) -> Any:
        if isinstance(cell, float):
            return Verbatim(f"{cell:.10g}".replace(".", decimal))
        if isinstance(cell, datetime):
            return cell.astimezone(ZoneInfo(sheet.time_zone or "UTC")).isoformat().replace("+00:00", "Z")
        return Verbatim(cell) if isinstance(cell, str) and kind_of(cell.strip()) != "text" else cell

    return csv_text(cells, zip(*(map(written, own) for own in cells.values()), strict=True), delimiter)


def _readings(placement: Placement, kind: InputKind) -> set[tuple[Any, float]]:
    rows = placement.rows
    return set(zip(map(_key, as_points(placement.x[rows], kind)), placement.y[rows].tolist(), strict=True))


def filled_frame(sheet: Sheet, filled: Sequence[FilledRow]) -> Any:
    cells, frame = filled_cells(sheet, filled), sheet.frame
    if sheet.cells is None:
        return sheet.style.frame(cells, ())
    changed = {sheet.heading(sheet.placements[one.output].column) for one in filled if one.filled}
    for name in sheet.columns_in("value") if frame is None else changed:
        if any(isinstance(cell, str) for cell in cells[name]):  # The reader knows what number such a cell is.
            cells[name] = _as_numbers(cells[name], sheet)
    if frame is None:
        return sheet.style.frame(cells, ())
    library, flat = import_module(frame.library), frame.flat
    if frame.library == "polars":
        types = {name: library.Float64 if name in changed else flat.schema[name] for name in cells}
        return library.DataFrame(cells, schema=types, strict=False).drop(frame.index)
    result = library.DataFrame({name: library.Series(column, dtype=object) for name, column in cells.items()})
    for name in cells:
        result[name] = _as_type(library, result[name], flat[name].dtype, name in changed)
    if frame.index:
        return result.set_index(list(frame.index)).rename_axis(frame.given.index.names[: len(frame.index)])
    return result.set_axis(frame.given.index) if len(result) == len(frame.given) else result


def _as_type(pandas: Any, column: Any, dtype: Any, is_filled: bool) -> Any:
    """Of its old type, unless that cannot hold a fraction or a blank. One that could hold `pd.NA` still can."""
    is_nullable = isinstance(dtype, pandas.api.extensions.ExtensionDtype) and dtype.kind in "iuf"
    if is_filled:
        return column.astype("Float64") if is_nullable else pandas.Series(column.to_list())
    if column.isna().any() and dtype.kind in "iub" and not isinstance(dtype, pandas.api.extensions.ExtensionDtype):
        return pandas.Series(column.to_list())
    return column.astype(dtype, errors="ignore")


def _as_numbers(column: list[Any], sheet: Sheet) -> list[Any]:
    comma = sheet.table is not None and sheet.table.reading.decimal == ","

    def number(cell: Any) -> Any:
        try:
            return float(cell.replace(".", "").replace(",", ".") if comma else cell.replace(",", ""))
        except ValueError:
            return cell or None

    return [number(cell) if isinstance(cell, str) else cell for cell in column]


def _order(places: dict[int, Place], count: int, total: int) -> list[int]:
    """Each new row goes beside the old one that comes before it, in a table that runs either way."""
    own = sorted(row for row in places if row < count and places[row][0] == places[min(places)][0])
    first, last = places[own[0]][1], places[own[-1]][1]
    ranks, before, group = {row: (float(row), 0) for row in range(total)}, -1.0, -1
    for at, row in enumerate(sorted(places, key=places.__getitem__, reverse=last < first)):
        if places[row][0] != group:
            group = places[row][0]
            before = group - 0.5
        before = row if row < count else before
        ranks[row] = (before, at)
    return sorted(range(total), key=ranks.__getitem__)


def _key(x: Any) -> Any:
    return tuple(x) if isinstance(x, list) else x
