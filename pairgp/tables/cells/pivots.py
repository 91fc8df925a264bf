"""Turns a pivot table into a plain one, which has all its labels in every row and no subtotals."""

import re
from dataclasses import replace

import numpy as np

from pairgp.tables.cells.body import year_in
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import Column, names_of
from pairgp.tables.cells.date_shapes import PART_OF_YEAR
from pairgp.tables.cells.grid import Grid
from pairgp.tables.cells.header import RawTable
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.reading import Journal

TOTAL = re.compile(r"(grand |sub-?)?totals?( g\w+ral)?:?|sum(me)?:?|(gesamt|ergebnis)+:?", re.IGNORECASE)
SUBTOTAL = re.compile(rf"(.* )?({TOTAL.pattern})( .*)?", re.IGNORECASE)


def flatten_pivot(table: RawTable, grid: Grid, journal: Journal) -> RawTable:
    """Return the table with a column for each level of its labels. Any other table comes back as it is."""
    first, *rest = table.columns
    if first.shapes[""] > len(first.rows) / 3:
        depth = 1 + next((at for at, column in enumerate(table.columns) if column.shapes[""] < len(column.rows) / 3), 0)
        labels = table.columns[:depth]
        rest = table.columns[depth:]
        paths = _tabular_paths(labels)
    else:
        # A heading with no subtotal beside it is no row of the table, so the labels come from the grid.
        rows = np.flatnonzero((grid.numbers > (table.header_row or np.inf)) & (grid.numbers <= first.rows[-1]))
        labels = [first]
        paths = _compact_paths(grid.rows.column(0, rows), grid.numbers[rows])
    paths = {row: paths[row] for row in first.rows.tolist() if row in paths} if paths else {}
    # In a pivot, the last labels come again under other headings, and no path comes twice.
    are_unique = len(paths) == len(set(paths.values()))
    if len(paths) <= len(first.rows) / 3 or not are_unique or len(set(map(len, paths.values()))) > 1:
        return table
    levels = list(zip(*paths.values(), strict=True))
    leaves = levels[-1]
    years = next((cells for cells in levels if all(map(year_in, cells))), None)
    if len(set(leaves)) == len(leaves) and not (years and PART_OF_YEAR.fullmatch(leaves[0])):
        return table
    names = names_of(labels) if len(labels) > 1 else [*(f"group {at}" for at in range(1, len(levels))), first.name]
    columns = dict(zip(names, levels, strict=True))
    if years and (parts := [name for name, cells in columns.items() if PART_OF_YEAR.fullmatch(cells[0])]):
        dates = tuple(map("{} {}".format, columns[parts[-1]], years))
        columns = {name: cells for name, cells in columns.items() if cells is not years and name not in parts}
        columns[parts[-1]] = dates
    is_kept = np.isin(first.rows, list(paths))
    journal.skip(first.rows[~is_kept], "a total")
    journal.warn("pivot_read", "The table was read as a pivot table: each heading holds for the rows below it.")
    label_columns = [Column(name, Cells.of(cells), first.rows[is_kept]) for name, cells in columns.items()]
    return replace(table, columns=[*label_columns, *(column.take(np.flatnonzero(is_kept)) for column in rest)])


def _tabular_paths(labels: list[Column]) -> dict[int, tuple[str, ...]]:
    """Return each row's labels, where each level has a column and a label is written only beside its first row."""
    paths = {}
    path = [""] * len(labels)
    is_once = labels[0].cells[0] and labels[0].distinct_count > labels[0].cells.are_filled.sum()
    if is_once and 1 < len(labels) < 6 and labels[-1].kind != "clock":  # A log's dates are filled in with its times.
        for row, *cells in zip(labels[0].rows.tolist(), *(column.cells for column in labels), strict=True):
            path = [cell or above for cell, above in zip(cells, path, strict=True)]
            if cells[-1] and not TOTAL.fullmatch(cells[-1]):
                paths[row] = tuple(path)
    return paths


def _compact_paths(cells: Cells, rows: np.ndarray) -> dict[int, tuple[str, ...]]:
    """Return each row's labels, where one column holds every level and a heading stands above its rows."""
    ends = list(filter(None, map(_label_level, cells.between(0, 3) + cells.between(-3, len(cells)))))
    if not ends or ends[0] == ends[-1]:
        return {}
    leaf = ends[-1]
    paths = {}
    path: list[str] = []
    headings: list[str] = []
    for row, cell in zip(rows.tolist(), cells, strict=True):
        if _label_level(cell) == leaf:
            # A run of n headings replaces the last n levels of the path.
            path = [*path[: -len(headings) or None], *headings]
            headings = []
            paths[row] = (*path, cell)
        elif _label_level(cell):
            headings.append(cell)
    return paths


def _label_level(cell: str) -> str | None:
    """Return what kind of label a cell is, or None for a blank or a total."""
    if not cell or SUBTOTAL.fullmatch(cell):
        return None
    if part := PART_OF_YEAR.fullmatch(cell):
        return "day" if part[1] else "month" if part[2] else "quarter"
    return "year" if year_in(cell) else kind_of(cell)
