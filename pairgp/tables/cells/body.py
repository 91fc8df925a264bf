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
from pairgp.tables.cells.grid import Grid, Row, Rows
from pairgp.tables.cells.shapes import Kind, kind_of, shape_of
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import EMPTY_ROW, Journal

RowKind = Literal["data", "doubtful", "names", "note", "empty"]
_SAMPLED_CELLS = 50_000
_SAMPLED_ROWS = 1000
_MOST_JOINED = 200
_YEAR = re.compile(r"(?:[XYF]|YR)?([12]\d{3})(?:\.0| ?\[YR\d{4}\]| ?\*+| ?\(?[a-zA-Z]\)?)?")
_FIRST_NUMBER = re.compile(r"(-?\d+)(?:[.,](\d+))?")
NO_TABLE = "The file has no rows of numbers. Send a header and rows that each hold an input and a value."


@dataclass
class Body:
    """Positions in the grid."""

    above: list[int] = field(default_factory=list)
    """The rows before the data, which the header is among."""
    data: "array[int]" = field(default_factory=lambda: array("q"))


class Pattern:
    """The kind of each column that holds values, as most rows have it."""

    def __init__(self, rows: Rows, start: int) -> None:
        wanted = min(_SAMPLED_ROWS, _SAMPLED_CELLS // rows.widths[start:].max(initial=1) + 10)
        filled = start + np.flatnonzero(rows.filled()[start:])
        counts: dict[int, Counter[Kind]] = defaultdict(Counter)
        sample = [list(map(kind_of, rows[at])) for at in filled[:: len(filled) // wanted + 1]]
        valued = [kinds for kinds in sample if {"number", "date", "clock"} & set(kinds)]
        rest = [kinds for kinds in valued if kinds.count("date") <= max(1, kinds.count("number"))]
        # A rare row of dates is the header of a transposed table.
        for kinds in rest if len(rest) >= len(valued) / 2 else valued:
            weight = len(kinds) - kinds.count("empty")  # Keeps short lines of metadata from outvoting a small table.
            for place, kind in enumerate(kinds):
                counts[place][kind] += weight
        self.kinds = {place: kind for place, count in counts.items() if (kind := main_kind(count)) != "empty"}
        self.has_labels = "text" in self.kinds.values()
        self.kinds = {place: kind for place, kind in sorted(self.kinds.items()) if kind != "text"}
        if not self.kinds:
            raise UnreadableFile(NO_TABLE)
        dates = [place for place, kind in self.kinds.items() if kind == "date"]
        self.key = max(dates, key=lambda place: counts[place]["date"], default=min(self.kinds))
        self.is_dated = bool(dates)
        self._has_years = self.is_dated and counts[self.key]["number"] > 0

    def plain_rows(self, rows: Rows) -> Flags:
        """Those that are data by their key alone, as nearly all are."""
        every = np.arange(len(rows))
        plain = rows.cells.are(self.kinds[self.key])[rows.places(self.key, every)]
        if self.key:
            for shape, some in rows.cells.take(rows.places(0, every)).by_shape.items():
                plain[some] &= not _is_comment(shape)
        return plain

    def classify(self, row: Row) -> RowKind:
        if not any(row):
            return "empty"
        if _is_comment(row[0]):
            return "note"
        key = kind_of(row[self.key]) if self.key < len(row) else "empty"
        if key == self.kinds[self.key]:
            return "data"
        kinds = [(kind_of(cell), self.kinds[place]) for place, cell in enumerate(row) if place in self.kinds]
        fitting = sum(found == usual for found, usual in kinds)
        alien = sum(found not in (usual, "empty") for found, usual in kinds)
        if fitting and fitting >= alien:
            if self._has_years and re.fullmatch(r"[12]\d{3}", "".join(row[self.key : self.key + 1])):
                return "data"  # A whole year among its quarters or months.
            return "data" if key == "empty" and self.has_labels and not self.is_dated else "doubtful"
        if not alien and self.has_labels and len(row) > max(self.kinds) and any(row[1:]):
            return "doubtful"  # Nothing but missing values.
        return "names" if alien > len(self.kinds) / 2 else "note"


def find_bodies(grid: Grid, header_row: int | None, journal: Journal) -> list[Body]:
    """The table under `header_row`, or else the file's largest, with any that have other columns for its input."""
    start = 0
    if header_row:
        if not (found := np.flatnonzero(grid.numbers[:-1] == header_row)).size:
            raise InvalidInput(
                f"header_row: No table starts in row {header_row}. The file has {grid.numbers[-1]} rows."
            )
        start = int(found[0]) + 1
    pattern = Pattern(grid.rows, start)
    bodies = _split(grid, start, pattern, journal)
    if not bodies:
        raise UnreadableFile(NO_TABLE)
    body = bodies[0] if header_row else max(bodies, key=lambda one: int(grid.rows.widths[one.data].sum()))
    if header_row is None and len(kept := _sharing_input(grid, body, bodies)) > 1:
        body = kept[0]
    else:
        kept = [body]
    for other in bodies:
        if not any(other is one for one in kept):
            reason = "another table; set the option header_row to read it"
            journal.skip(grid.numbers[[*other.above, *other.data]], reason)
    if header_row:
        journal.skip(grid.numbers[: start - 1], "above the header")
        body.above.insert(0, start - 1)
    elif header_row is None:
        _give_back_header(grid, body, pattern)
    if not body.data:
        raise UnreadableFile(NO_TABLE)
    return kept


def _sharing_input(grid: Grid, body: Body, bodies: list[Body]) -> list[Body]:
    """Those whose headers begin as its own does and share no other name, if each has an input only once."""
    found, taken = [], set[str]()
    first = grid.rows[body.above[-1]][0] if body.above and len(bodies) <= _MOST_JOINED else ""
    for one in (one for one in bodies if first and one.above and one.data):
        key, *names = grid.rows[one.above[-1]]
        inputs = grid.rows.cells.take(grid.rows.places(0, np.frombuffer(one.data, np.int64)))
        is_input = len(inputs.distinct[0]) == len(inputs) and not inputs.are("text").any()
        if key == first and is_input and taken.isdisjoint(own := set(filter(None, names))):
            found.append(one)
            taken |= own
    return found if any(one is body for one in found) else []


def year_in(name: str) -> str | None:
    """The year of a heading such as 1960, X1960 or 1960 [YR1960]."""
    match = _YEAR.fullmatch(name)
    return match[1] if match else None


def _is_comment(cell: str) -> bool:
    return cell.startswith(("# ", "//")) or cell == "#"


def _split(grid: Grid, start: int, pattern: Pattern, journal: Journal) -> list[Body]:
    bodies = [Body()]
    headings: set[Row] = set()
    previous: RowKind = "empty"
    is_titled = False
    plain, empty, at = pattern.plain_rows(grid.rows), grid.rows.filled() == 0, start - 1
    turns = np.append(np.flatnonzero(np.diff(plain) | np.diff(empty)) + 1, len(plain))
    while (at := at + 1) < len(plain):
        body = bodies[-1]
        if empty[at] or (plain[at] and body.data):  # A whole run of such rows at once.
            run = np.arange(at, turns[turns.searchsorted(at, "right")])
            if empty[at]:
                journal.skip(grid.numbers[run], EMPTY_ROW)
            else:
                body.data.frombytes(run.tobytes())
            at, previous, is_titled = int(run[-1]), "empty" if empty[at] else "data", is_titled and bool(empty[at])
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
            bodies.append(Body([at]))
            headings = {row}
        else:
            journal.skip([grid.numbers[at]], "a note, not data")
        is_titled = kind != "data" and (is_titled or row not in headings)
        previous = kind
    if not bodies[-1].data:
        journal.skip((grid.numbers[at] for at in bodies.pop().above), "a note, not data")
    return bodies


def _starts_over(grid: Grid, body: Body, at: int, key: int) -> bool:
    """Whether the inputs under a repeated header begin again or change their form, unlike those of a next page."""
    first, last, following = (
        "".join(grid.rows[one][key : key + 1]) for one in (body.data[0], body.data[-1], min(at + 1, len(grid.rows) - 1))
    )
    return following == first or abs(len(following) - len(last)) > 1 < len(first) == len(last)


def _starts_table(grid: Grid, body: Body, row: Row) -> bool:
    """Whether words that directly follow data are a new header, and not a remark."""
    if not body.above or len(row) > len(grid.rows[body.data[-1]]):
        return True
    return any(set(filter(None, row)) & set(grid.rows[at]) for at in body.above[-3:])


def _heads_rows(grid: Grid, bodies: list[Body], at: int) -> bool:
    """Whether it heads a table of another shape: with a word over each cell below, or an earlier header's start."""
    row, below = grid.rows[at], [kind_of(cell) for cell in grid.rows[min(at + 1, len(grid.rows) - 1)] if cell]
    words = [kind_of(cell) for cell in row if cell]
    if len(words) != len(below) or len(words) < 2 or "number" not in below or _is_comment(row[0]):
        return False
    earlier = (grid.rows[one.above[-1]][0] for one in bodies[:_MOST_JOINED] if one.above)
    return set(words) == {"text"} or (kind_of(row[0]) == "text" and row[0] in earlier)


def _are_in_order(cells: list[str]) -> bool:
    numbers = [float(f"{one[1]}.{one[2] or 0}") for cell in cells if (one := _FIRST_NUMBER.search(cell))]
    return bool(abs(np.sign(np.diff(numbers)).sum()) >= 0.8 * (len(numbers) - 1))


def _give_back_header(grid: Grid, body: Body, pattern: Pattern) -> None:
    """The header of a transposed table is made of numbers, so it has passed for data."""
    if pattern.is_dated:
        return
    has_header = any(pattern.classify(grid.rows[at]) == "names" for at in body.above[-3:])
    for count, at in enumerate(body.data[: 1 if has_header else 30], 1):
        row = grid.rows[at]
        cells = [row[place] for place in pattern.kinds if place < len(row) and kind_of(row[place]) == "number"]
        if len(cells) < max(2, len(pattern.kinds) / 2):
            continue
        years = [int(year) for cell in cells if (year := year_in(cell))]
        is_years = len(years) == len(cells) and all(0 < abs(b - a) <= 10 for a, b in pairwise(years))
        labels = [grid.rows[other][0] for other in body.data[count - 1 : count + 50]]
        # A first row of readings has a name like the others', or is not in order as inputs are.
        is_alike = len(labels) > 1 and "9" in (shape := shape_of(labels[0])) and shape[:2] == shape_of(labels[1])[:2]
        is_labelled = pattern.has_labels and labels[0] not in labels[1:] and not is_alike and _are_in_order(cells)
        is_bare = is_years and len(years) == len(pattern.kinds) > 2 and not has_header and len(body.data) > count
        if is_bare or (is_labelled and (not has_header or (is_years and len(years) > 3))):
            body.above += body.data[:count]
            del body.data[:count]
        return
