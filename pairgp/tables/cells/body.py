"""Tells the rows of data from the titles, headers, notes and other tables around them."""

import re
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.plumbing.arrays import Flags
from pairgp.tables.cells.columns import main_kind
from pairgp.tables.cells.grid import Grid, TextRow, TextRows, cell_at
from pairgp.tables.cells.shapes import CellKind, kind_of, shape_of
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import EMPTY_ROW, Journal

RowKind = Literal["data", "doubtful", "names", "note", "empty"]
"""What a row is. A `doubtful` one looks like data but has an unusual key, and `names` could be a header."""
_SAMPLED_CELLS = 50_000  # The columns' kinds are judged by about this many cells.
_SAMPLED_ROWS = 1000  # Those cells come from this many rows at most.
_MAX_JOINED_TABLES = 200  # A file with more tables than this has none of them joined.
_MIN_HEADER_TREND = 0.8  # Net share of steps that must go one way for a row of numbers to pass for inputs.
_YEAR = re.compile(r"(?:[XYF]|YR)?([12]\d{3})(?:\.0| ?\[YR\d{4}\]| ?\*+| ?\(?[a-zA-Z]\)?)?")
_FIRST_NUMBER = re.compile(r"(-?\d+)(?:[.,](\d+))?")
NO_TABLE = "The file has no rows of numbers. Send a header and rows that each hold an input and a value."


@dataclass(eq=False)
class TableBody:
    """One table of a file, as positions of rows in the grid."""

    above: list[int] = field(default_factory=list)
    """The rows before the data, which the header is among."""
    data: "array[int]" = field(default_factory=lambda: array("q"))


class ColumnPattern:
    """The kind of each column that holds values, as most rows have it.

    `key` is the column that best tells data from other rows: the one with the most dates, or else the first of values.
    `has_labels` says that some column holds text.
    """

    def __init__(self, rows: TextRows, start: int) -> None:
        wanted = min(_SAMPLED_ROWS, _SAMPLED_CELLS // rows.widths[start:].max(initial=1) + 10)
        filled = start + np.flatnonzero(rows.filled()[start:])
        counts: dict[int, Counter[CellKind]] = defaultdict(Counter)
        sample = [list(map(kind_of, rows[at])) for at in filled[:: len(filled) // wanted + 1]]
        valued = [kinds for kinds in sample if {"number", "date", "clock"} & set(kinds)]
        rest = [kinds for kinds in valued if kinds.count("date") <= max(1, kinds.count("number"))]
        # A rare row of dates is the header of a transposed table.
        for kinds in rest if len(rest) >= len(valued) / 2 else valued:
            weight = len(kinds) - kinds.count("empty")  # Keeps short lines of metadata from outvoting a small table.
            for place, kind in enumerate(kinds):
                counts[place][kind] += weight
        main_kinds = {place: main_kind(counts[place]) for place in sorted(counts)}
        self.has_labels = "text" in main_kinds.values()
        self.kinds = {place: kind for place, kind in main_kinds.items() if kind not in ("text", "empty")}
        if not self.kinds:
            raise UnreadableFile(NO_TABLE)
        dates = [place for place, kind in self.kinds.items() if kind == "date"]
        self.key = max(dates, key=lambda place: counts[place]["date"], default=min(self.kinds))
        self.is_dated = bool(dates)
        self._has_years = self.is_dated and counts[self.key]["number"] > 0

    def plain_rows(self, rows: TextRows) -> Flags:
        """Mark the rows that are data by their key alone, as nearly all are."""
        every = np.arange(len(rows))
        plain = rows.cells.are(self.kinds[self.key])[rows.places(self.key, every)]
        if self.key:
            for shape, positions in rows.cells.take(rows.places(0, every)).by_shape.items():
                plain[positions] &= not _is_comment(shape)
        return plain

    def classify(self, row: TextRow) -> RowKind:
        """Return what a row is, by how many of its cells have their column's kind."""
        if not any(row):
            return "empty"
        if _is_comment(row[0]):
            return "note"
        key = kind_of(cell_at(row, self.key))
        if key == self.kinds[self.key]:
            return "data"
        kinds = [(kind_of(cell), self.kinds[place]) for place, cell in enumerate(row) if place in self.kinds]
        fitting = sum(found == usual for found, usual in kinds)
        misfits = sum(found not in (usual, "empty") for found, usual in kinds)
        if fitting and fitting >= misfits:
            if self._has_years and re.fullmatch(r"[12]\d{3}", cell_at(row, self.key)):
                return "data"  # A whole year among its quarters or months.
            return "data" if key == "empty" and self.has_labels and not self.is_dated else "doubtful"
        if not misfits and self.has_labels and len(row) > max(self.kinds) and any(row[1:]):
            return "doubtful"  # Nothing but missing values.
        return "names" if misfits > len(self.kinds) / 2 else "note"


def find_bodies(grid: Grid, header_row: int | None, journal: Journal) -> list[TableBody]:
    """Return the table under `header_row`, or else the file's largest and any that have other columns for its input."""
    start = 0
    if header_row:
        if not (found := np.flatnonzero(grid.numbers[:-1] == header_row)).size:
            raise InvalidInput(
                f"header_row: No table starts in row {header_row}. The file has {grid.numbers[-1]} rows."
            )
        start = int(found[0]) + 1
    pattern = ColumnPattern(grid.rows, start)
    bodies = _split_tables(grid, start, pattern, journal)
    if not bodies:
        raise UnreadableFile(NO_TABLE)
    body = bodies[0] if header_row else max(bodies, key=lambda candidate: int(grid.rows.widths[candidate.data].sum()))
    kept = _tables_sharing_input(grid, body, bodies) if header_row is None else [body]
    body = kept[0]
    for other in bodies:
        if other not in kept:
            journal.skip(
                grid.numbers[[*other.above, *other.data]], "another table; set the option header_row to read it"
            )
    if header_row:
        journal.skip(grid.numbers[: start - 1], "above the header")
        body.above.insert(0, start - 1)
    elif header_row is None:
        _restore_numeric_header(grid, body, pattern)
    if not body.data:
        raise UnreadableFile(NO_TABLE)
    return kept


def _tables_sharing_input(grid: Grid, body: TableBody, bodies: list[TableBody]) -> list[TableBody]:
    """Return the tables to join with `body`, itself included, in the file's order.

    Their headers begin with the same name and share no other, and none of them repeats an input.
    """
    sharing = []
    taken = set[str]()
    first = grid.rows[body.above[-1]][0] if body.above and len(bodies) <= _MAX_JOINED_TABLES else ""
    for other in bodies:
        if not (first and other.above and other.data):
            continue
        key, *names = grid.rows[other.above[-1]]
        inputs = grid.rows.column(0, np.frombuffer(other.data, np.int64))
        is_input = len(inputs.distinct[0]) == len(inputs) and not inputs.are("text").any()
        if key == first and is_input and taken.isdisjoint(names):
            sharing.append(other)
            taken.update(filter(None, names))
    return sharing if body in sharing else [body]


def year_in(name: str) -> str | None:
    """Return the year of a heading such as 1960, X1960 or 1960 [YR1960]."""
    match = _YEAR.fullmatch(name)
    return match[1] if match else None


def _is_comment(cell: str) -> bool:
    return cell.startswith(("# ", "//")) or cell == "#"


def _split_tables(grid: Grid, start: int, pattern: ColumnPattern, journal: Journal) -> list[TableBody]:
    """Split the rows from `start` on into tables, and note in the journal those that belong to none."""
    bodies = [TableBody()]
    headings: set[TextRow] = set()
    previous: RowKind = "empty"
    is_titled = False  # Whether a row that is no earlier heading has come since the last data.
    plain = pattern.plain_rows(grid.rows)
    empty = grid.rows.filled() == 0
    at = start - 1
    run_ends = np.append(np.flatnonzero(np.diff(plain) | np.diff(empty)) + 1, len(plain))
    while (at := at + 1) < len(plain):
        body = bodies[-1]
        if empty[at] or (plain[at] and body.data):  # A whole run of such rows at once.
            run = np.arange(at, run_ends[run_ends.searchsorted(at, "right")])
            if empty[at]:
                journal.skip(grid.numbers[run], EMPTY_ROW)
                previous = "empty"
            else:
                body.data.frombytes(run.tobytes())
                previous = "data"
                is_titled = False
            at = int(run[-1])
            continue
        row = grid.rows[at]
        kind = pattern.classify(row)
        if (
            kind in ("note", "doubtful")
            and body.data
            and previous in ("empty", "note")
            and _heads_rows(grid, bodies, at)
        ):
            kind = "names"
        if kind == "data" and not body.data and previous != "names" and sum(map(bool, row)) == 1:
            kind = "note"  # A lone date or count above the table.
        if kind == "doubtful" and not body.data:
            # Under a header it is a first row with a flaw. Otherwise it is metadata, or a header of numbers.
            is_flawed = previous == "names" and not pattern.is_dated and len(row) >= len(grid.rows[body.above[-1]])
            kind = "data" if is_flawed else "note"
        if kind != "data" and not body.data:
            body.above.append(at)
            headings.add(row)
        elif kind != "data" and row in headings and not (is_titled and _starts_over(grid, body, at, pattern.key)):
            journal.skip([grid.numbers[at]], "repeats the header")
        elif kind in ("data", "doubtful"):
            body.data.append(at)
        elif kind == "names" and (previous != "data" or _starts_table(grid, body, row)):
            bodies.append(TableBody([at]))
            headings = {row}
        else:
            journal.skip([grid.numbers[at]], "a note, not data")
        is_titled = kind != "data" and (is_titled or row not in headings)
        previous = kind
    if not bodies[-1].data:
        journal.skip((grid.numbers[at] for at in bodies.pop().above), "a note, not data")
    return bodies


def _starts_over(grid: Grid, body: TableBody, at: int, key: int) -> bool:
    """Return whether the inputs under a repeated header begin again or change form, unlike those of a next page."""
    first, last, following = (
        cell_at(grid.rows[position], key) for position in (body.data[0], body.data[-1], min(at + 1, len(grid.rows) - 1))
    )
    return following == first or (1 < len(first) == len(last) and abs(len(following) - len(last)) > 1)


def _starts_table(grid: Grid, body: TableBody, row: TextRow) -> bool:
    """Return whether words that directly follow data are a new header, and not a remark."""
    if not body.above or len(row) > len(grid.rows[body.data[-1]]):
        return True
    return any(set(filter(None, row)) & set(grid.rows[at]) for at in body.above[-3:])


def _heads_rows(grid: Grid, bodies: list[TableBody], at: int) -> bool:
    """Return whether a row heads a table of another shape.

    It then has a word over each cell below it, or starts as an earlier header does.
    """
    row = grid.rows[at]
    below = [kind_of(cell) for cell in grid.rows[min(at + 1, len(grid.rows) - 1)] if cell]
    words = [kind_of(cell) for cell in row if cell]
    if len(words) != len(below) or len(words) < 2 or "number" not in below or _is_comment(row[0]):
        return False
    earlier = (grid.rows[body.above[-1]][0] for body in bodies[:_MAX_JOINED_TABLES] if body.above)
    return set(words) == {"text"} or (kind_of(row[0]) == "text" and row[0] in earlier)


def _are_in_order(cells: list[str]) -> bool:
    numbers = [float(f"{match[1]}.{match[2] or 0}") for cell in cells if (match := _FIRST_NUMBER.search(cell))]
    return bool(abs(np.sign(np.diff(numbers)).sum()) >= _MIN_HEADER_TREND * (len(numbers) - 1))


def _restore_numeric_header(grid: Grid, body: TableBody, pattern: ColumnPattern) -> None:
    """Move the header of a transposed table out of the data, where it landed because it is made of numbers."""
    if pattern.is_dated:
        return
    has_header = any(pattern.classify(grid.rows[at]) == "names" for at in body.above[-3:])
    for count, at in enumerate(body.data[: 1 if has_header else 30], 1):
        row = grid.rows[at]
        cells = [row[place] for place in pattern.kinds if kind_of(cell_at(row, place)) == "number"]
        if len(cells) < max(2, len(pattern.kinds) / 2):
            continue
        years = [int(year) for cell in cells if (year := year_in(cell))]
        is_years = len(years) == len(cells) and all(0 < abs(b - a) <= 10 for a, b in pairwise(years))
        labels = [grid.rows[other][0] for other in body.data[count - 1 : count + 50]]
        # A first row of readings has a name like the others', or is not in order as inputs are.
        shape = shape_of(labels[0])
        is_alike = len(labels) > 1 and "9" in shape and shape[:2] == shape_of(labels[1])[:2]
        is_labelled = pattern.has_labels and labels[0] not in labels[1:] and not is_alike and _are_in_order(cells)
        is_bare = is_years and len(years) == len(pattern.kinds) > 2 and not has_header and len(body.data) > count
        if is_bare or (is_labelled and (not has_header or (is_years and len(years) > 3))):
            body.above += body.data[:count]
            del body.data[:count]
        return
