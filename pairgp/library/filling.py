"""Writes filled values back into the user's table."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from pairgp.library.sheets import Sheet
from pairgp.model.results import FilledRow, wide_table

Cells = dict[Any, list[Any]]


def filled_cells(sheet: Sheet, filled: Sequence[FilledRow]) -> Cells:
    """The table's own columns, with a row for each step that it skips. One that cannot take them comes back wide."""
    if sheet.cells is None:
        header, rows = wide_table(filled, sheet.table.input_names if sheet.table else ("x",))
        return {name: [row[at] for row in rows] for at, name in enumerate(header)}
    cells = {name: list(column) for name, column in sheet.cells.items()}
    inputs, labels, values = (sheet.columns_in(role) for role in ("input", "output", "value"))
    places = {row: (name if labels else "", _key(x)) for row, (name, x) in sheet.rows.items()}
    row_at, an_example = {place: row for row, place in places.items()}, {name: row for row, (name, _) in places.items()}
    column_of, count = {str(name).strip(): name for name in values}, len(cells[values[0]])
    for one in (one for one in filled if one.filled):
        place = one.output if labels else "", _key(one.x)
        if place not in row_at and len(inputs) == 1:
            row_at[place] = row = len(cells[values[0]])
            places[row] = place
            for name, column in cells.items():
                column.append(column[an_example[place[0]]] if name in labels else None)
            cells[inputs[0]][row] = sheet.style.as_input(one.x)
        if place in row_at:
            cells[values[0] if labels else column_of[one.output]][row_at[place]] = one.y
    order = _order(places, count, len(cells[values[0]]))
    return {name: [column[row] for row in order] for name, column in cells.items()}


def filled_frame(sheet: Sheet, filled: Sequence[FilledRow]) -> Any:
    cells, frame = filled_cells(sheet, filled), sheet.frame
    if sheet.cells is None:
        return sheet.style.frame(cells, ())
    changed = [name for name in sheet.columns_in("value") if cells[name] != sheet.cells[name] or frame is None]
    for name in changed:
        if any(isinstance(cell, str) for cell in cells[name]):  # The reader knows what number such a cell is.
            cells[name] = _as_numbers(cells[name], sheet)
    if frame is None:
        return sheet.style.frame(cells, ())
    library, flat = import_module(sheet.style.library), frame.reset_index() if sheet.index else frame
    if sheet.style.library == "polars":
        types = {name: library.Float64 if name in changed else flat.schema[name] for name in cells}
        return library.DataFrame(cells, schema=types, strict=False)
    result = library.DataFrame(cells)
    for name in cells.keys() - set(changed):
        result[name] = result[name].astype(flat[name].dtype, errors="ignore")
    if sheet.index:
        return result.set_index(list(sheet.index)).rename_axis(frame.index.names)
    return result.set_axis(frame.index) if len(result) == len(frame) else result


def _as_numbers(column: list[Any], sheet: Sheet) -> list[Any]:
    comma = sheet.table is not None and sheet.table.reading.decimal == ","

    def number(cell: Any) -> Any:
        try:
            return float(cell.replace(".", "").replace(",", ".") if comma else cell.replace(",", ""))
        except ValueError:
            return cell or None

    return [number(cell) if isinstance(cell, str) else cell for cell in column]


def _order(places: dict[int, tuple[str, Any]], count: int, total: int) -> list[int]:
    """Each new row goes beside the old one that comes before it, in a table that runs either way."""
    first, last = (places[row][1] for row in (min(places), max(row for row in places if row < count)))
    ranks, before, group = {row: (float(row), 0) for row in range(total)}, -1.0, ""
    for at, row in enumerate(sorted(places, key=places.__getitem__, reverse=last < first)):
        if places[row][0] != group:
            group = places[row][0]
            before = min(own for own, place in places.items() if place[0] == group) - 0.5
        before = row if row < count else before
        ranks[row] = (before, at)
    return sorted(range(total), key=ranks.__getitem__)


def _key(x: Any) -> Any:
    return tuple(x) if isinstance(x, list) else x
