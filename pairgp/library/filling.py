"""Writes filled values back into the user's table."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import zip_longest
from typing import Any

import numpy as np

from pairgp.frames import open_type
from pairgp.library.sheets import Sheet
from pairgp.model.inputs.meaning import levels_of
from pairgp.model.inputs.series import Series, is_among
from pairgp.model.interface.results import FilledRow, as_points, wide_table
from pairgp.spreadsheets import SEPARATORS, Verbatim, csv_text
from pairgp.tables import Table
from pairgp.tables.cells.columns import number_repeats
from pairgp.tables.cells.shapes import kind_of

CellColumns = dict[Any, list[Any]]
"""A table's cells, by their column's heading."""
RowAddress = tuple[int, Any]
"""Where a row belongs: the number of the first row that has the same keys, and its input."""
CellWriter = Callable[[str, Any, bool], Any]
"""A function that returns a cell, given the output, its value, and whether that was filled and not read."""


class _EditableCells:
    """A copy of the user's cells, which gains a row wherever one is asked for that it lacks."""

    def __init__(self, sheet: Sheet, table: Table, cells: CellColumns) -> None:
        self._sheet = sheet
        self._copied = sheet.columns_in("output", "attribute")  # A new row takes these from its series' first row.
        self._cells = {name: list(column) for name, column in cells.items()}
        self._old_row_count = len(next(iter(cells.values())))
        self._rows: dict[RowAddress, list[int]] = defaultdict(list)
        self._first_rows = sheet.first_rows()
        for first, name in {first: name for name, first in self._first_rows.items()}.items():
            placement = sheet.placements[name]
            points = as_points(placement.x[placement.rows], table.input_kind, table.levels)
            for row, x in zip(sheet.positions[placement.rows].tolist(), points, strict=True):
                self._rows[first, _hashable(x)].append(row)

    def put(self, output: str, x: Any, values: Sequence[Any]) -> None:
        """Write `values` as the output's cells at `x`, adding rows as needed. Any further rows there are left blank."""
        if (first := self._first_rows.get(output)) is None:
            return
        rows = self._rows[first, _hashable(x)]
        column = self._cells[self._sheet.headings[self._sheet.placements[output].column]]
        while len(rows) < len(values):
            rows.append(len(column))
            for name, cells in self._cells.items():
                write = self._sheet.writers.get(name)
                cells.append(write(x) if write else cells[first] if name in self._copied else None)
        for row, value in zip_longest(rows, values):
            column[row] = value

    def in_order(self) -> CellColumns:
        """Return the cells, with each new row moved to its place among the old ones."""
        places = {row: place for place, rows in self._rows.items() for row in rows}
        order = _order(places, self._old_row_count, len(next(iter(self._cells.values()))))
        return {name: [column[row] for row in order] for name, column in self._cells.items()}


def filled_cells(
    sheet: Sheet, filled: Iterable[FilledRow], edited: Sequence[Series] = (), write: CellWriter = lambda _, y, __: y
) -> CellColumns:
    """Return the table's columns, with a row for each step that it skips. One that cannot take them comes back wide.

    The readings of the `edited` series may have changed since the table was read, and those that did are written too.
    """
    if sheet.cells is None or (table := sheet.table) is None:
        header, rows = wide_table(filled, sheet.table.input_names if sheet.table else ("x",))
        lines = list(rows)
        return {name: [line[index] for line in lines] for index, name in enumerate(number_repeats(header))}
    grid = _EditableCells(sheet, table, sheet.cells)
    read = {series.name: series for series in sheet.series}
    # With absent="zero", the series as read have zeros that the table has no rows for.
    latest = (read if sheet.options.absent == "zero" else {}) | {series.name: series for series in edited}
    for name in (name for name in sheet.placements if name in latest):
        placement, series = sheet.placements[name], latest[name]
        x, y = placement.x[placement.rows], placement.y[placement.rows]
        is_written = ~np.isnan(y) & is_among(x, read.get(name, series).x)
        before = _by_input(replace(series, x=x[is_written], y=y[is_written]), table)
        after = _by_input(series, table)
        for point in before | after:
            values = after.get(point, ())
            if sorted(before.get(point, ())) != sorted(values):
                grid.put(name, point, [write(name, value, False) for value in series.meaning.label_of(values)])
    for row in filled:
        if row.filled and row.output in sheet.placements:
            grid.put(row.output, row.x, [write(row.output, row.y, True)])
    return grid.in_order()


def filled_csv(sheet: Sheet, filled: Iterable[FilledRow], edited: Sequence[Series] = ()) -> str:
    """Return the filled table as CSV, with the file's separator, decimal mark and each series' number of decimals."""
    assert sheet.cells is not None
    assert sheet.table is not None
    file_cells, reading = sheet.cells, sheet.table.reading

    @cache
    def decimals_of(output: str) -> int | None:
        placement = sheet.placements[output]
        text = " ".join(file_cells[sheet.headings[placement.column]][row] for row in sheet.positions[placement.rows])
        fractions = re.findall(rf"{re.escape(reading.decimal)}(\d+)", text)
        return None if re.search(r"\d[eE][-+]?\d", text) else max(map(len, fractions), default=0)

    def number(output: str, y: float | str, is_filled: bool) -> str:
        if isinstance(y, str):
            return y
        decimals = decimals_of(output)
        text = f"{y:.6g}" if decimals is None else f"{y:z.{decimals}f}"
        return Verbatim((text if is_filled or float(text) == y else repr(y)).replace(".", reading.decimal))

    def kept(cell: Any) -> Any:
        return Verbatim(cell) if isinstance(cell, str) and kind_of(cell) != "text" else cell

    columns = (map(kept, column) for column in filled_cells(sheet, filled, edited, number).values())
    return csv_text(sheet.header, zip(*columns, strict=True), SEPARATORS[reading.separator or ""], reading.decimal)


def _by_input(series: Series, table: Table) -> dict[Any, list[float]]:
    """Return a series' readings at each of its inputs."""
    readings = defaultdict(list)
    for x, y in zip(as_points(series.x, table.input_kind, levels_of([series.meaning])), series.y.tolist(), strict=True):
        readings[_hashable(x)].append(y)
    return readings


def filled_frame(sheet: Sheet, filled: Sequence[FilledRow]) -> Any:
    """Return the filled table as a frame. One that came as a frame keeps its library, its types and its index."""
    cells, frame = filled_cells(sheet, filled), sheet.frame
    if sheet.cells is None:
        return sheet.style.frame(cells, ())
    changed = {sheet.headings[sheet.placements[row.output].column] for row in filled if row.filled}
    for name in sheet.columns_in("value") if frame is None else changed:
        if any(isinstance(cell, str) for cell in cells[name]):  # The reader knows what number such a cell is.
            cells[name] = _as_numbers(cells[name], sheet)
    if frame is None:
        return sheet.style.frame(cells, ())
    library = import_module(frame.library)
    types = {name: frame.flat[name].dtype for name in cells}
    if len(cells[next(iter(cells))]) > len(frame.flat):
        types |= {name: open_type(types[name]) for name in sheet.writers}
    if frame.library == "polars":
        types |= dict.fromkeys(changed, library.Float64)
        return library.DataFrame(cells, schema=types, strict=False).drop(frame.index)
    result = library.DataFrame({name: library.Series(column, dtype=object) for name, column in cells.items()})
    for name in cells:
        result[name] = _as_type(library, result[name], library.api.types.pandas_dtype(types[name]), name in changed)
    if frame.index:
        return result.set_index(list(frame.index)).rename_axis(frame.given.index.names[: len(frame.index)])
    return result.set_axis(frame.given.index) if len(result) == len(frame.given) else result


def _as_type(pandas: Any, column: Any, dtype: Any, is_filled: bool) -> Any:
    """Cast a column to its old type, unless that cannot hold its fractions or blanks. A nullable one stays so."""
    is_nullable = isinstance(dtype, pandas.api.extensions.ExtensionDtype) and dtype.kind in "iuf"
    if is_filled:
        return column.astype("Float64") if is_nullable else pandas.Series(column.to_list())
    if column.isna().any() and dtype.kind in "iub" and not isinstance(dtype, pandas.api.extensions.ExtensionDtype):
        return pandas.Series(column.to_list())
    return column.astype(dtype, errors="ignore")


def _as_numbers(column: list[Any], sheet: Sheet) -> list[Any]:
    """Parse a column's text as numbers, by the table's decimal mark. Other text stays, and a blank is None."""
    comma = sheet.table is not None and sheet.table.reading.decimal == ","

    def number(cell: Any) -> Any:
        try:
            return float(cell.replace(".", "").replace(",", ".") if comma else cell.replace(",", ""))
        except ValueError:
            return cell or None

    return [number(cell) if isinstance(cell, str) else cell for cell in column]


def _order(places: dict[int, RowAddress], count: int, total: int) -> list[int]:
    """Return the order of `total` rows, of which the first `count` are old.

    Each new row follows the old row of the same keys that precedes it. The first series shows whether the table's
    inputs rise or fall.
    """
    first_series = sorted(row for row in places if row < count and places[row][0] == places[min(places)][0])
    first, last = places[first_series[0]][1], places[first_series[-1]][1]
    ranks = {row: (float(row), 0) for row in range(total)}
    before, group = -1.0, -1
    for rank, row in enumerate(sorted(places, key=places.__getitem__, reverse=last < first)):
        if places[row][0] != group:
            group = places[row][0]
            before = group - 0.5
        before = row if row < count else before
        ranks[row] = (before, rank)
    return sorted(range(total), key=ranks.__getitem__)


def _hashable(x: Any) -> Any:
    return tuple(x) if isinstance(x, list) else x
