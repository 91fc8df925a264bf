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

Cells = dict[Any, list[Any]]
Place = tuple[int, Any]
"""The first row that has the same keys, and an input."""
Write = Callable[[str, Any, bool], Any]
"""Gives the cell for an output's value, which is filled or else a reading."""


class _Grid:
    """A copy of the user's cells, which gains a row wherever one is asked for that it lacks."""

    def __init__(self, sheet: Sheet, table: Table, cells: Cells) -> None:
        self._sheet, self._copied = sheet, sheet.columns_in("output", "attribute")
        self._cells, self._count = (
            {name: list(column) for name, column in cells.items()},
            len(next(iter(cells.values()))),
        )
        self._rows: dict[Place, list[int]] = defaultdict(list)
        self._firsts = {
            name: int(sheet.positions[own.rows[0]]) for name, own in sheet.placements.items() if len(own.rows)
        }
        for first, name in {first: name for name, first in self._firsts.items()}.items():
            own = sheet.placements[name]
            points = as_points(own.x[own.rows], table.input_kind, table.levels)
            for row, x in zip(sheet.positions[own.rows].tolist(), points, strict=True):
                self._rows[first, _key(x)].append(row)

    def put(self, output: str, x: Any, values: Sequence[Any]) -> None:
        """Make those the output's cells at `x`. Any further rows there are left blank."""
        if (first := self._firsts.get(output)) is None:
            return
        rows = self._rows[first, _key(x)]
        column = self._cells[self._sheet.headings[self._sheet.placements[output].column]]
        while len(rows) < len(values):
            rows.append(len(column))
            for name, cells in self._cells.items():
                write = self._sheet.writers.get(name)
                cells.append(write(x) if write else cells[first] if name in self._copied else None)
        for row, value in zip_longest(rows, values):
            column[row] = value

    def in_order(self) -> Cells:
        places = {row: place for place, rows in self._rows.items() for row in rows}
        order = _order(places, self._count, len(next(iter(self._cells.values()))))
        return {name: [column[row] for row in order] for name, column in self._cells.items()}


def filled_cells(
    sheet: Sheet, filled: Iterable[FilledRow], edited: Sequence[Series] = (), write: Write = lambda _, y, __: y
) -> Cells:
    """Return the table's columns, with a row for each step that it skips. One that cannot take them comes back wide.

    The readings of the `edited` series may have changed since the table was read, and those that did are written too.
    """
    if sheet.cells is None or (table := sheet.table) is None:
        header, rows = wide_table(filled, sheet.table.input_names if sheet.table else ("x",))
        lines = list(rows)
        return {name: [line[at] for line in lines] for at, name in enumerate(number_repeats(header))}
    grid, read = _Grid(sheet, table, sheet.cells), {series.name: series for series in sheet.series}
    latest = (read if sheet.options.absent == "zero" else {}) | {series.name: series for series in edited}
    for name in (name for name in sheet.placements if name in latest):
        own, after = sheet.placements[name], _by_input(latest[name], table)
        written = own.rows[~np.isnan(own.y[own.rows]) & is_among(own.x[own.rows], read.get(name, latest[name]).x)]
        before = _by_input(replace(latest[name], x=own.x[written], y=own.y[written]), table)
        for x in (x for x in before | after if sorted(before.get(x, ())) != sorted(after.get(x, ()))):
            grid.put(name, x, [write(name, y, False) for y in latest[name].meaning.label_of(after.get(x, ()))])
    for row in (row for row in filled if row.filled and row.output in sheet.placements):
        grid.put(row.output, row.x, [write(row.output, row.y, True)])
    return grid.in_order()


def filled_csv(sheet: Sheet, filled: Iterable[FilledRow], edited: Sequence[Series] = ()) -> str:
    """Return it with the file's separator and decimal mark. A filled cell has its series' number of decimals."""
    assert sheet.cells is not None
    assert sheet.table is not None
    own_cells, reading = sheet.cells, sheet.table.reading

    @cache
    def decimals_of(output: str) -> int | None:
        own = sheet.placements[output]
        text = " ".join(own_cells[sheet.headings[own.column]][row] for row in sheet.positions[own.rows])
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
    found = defaultdict(list)
    for x, y in zip(as_points(series.x, table.input_kind, levels_of([series.meaning])), series.y.tolist(), strict=True):
        found[_key(x)].append(y)
    return found


def filled_frame(sheet: Sheet, filled: Sequence[FilledRow]) -> Any:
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
