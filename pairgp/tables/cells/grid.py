"""A file as rows of trimmed cells, whatever its format."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from pairgp.model.inputs.meaning import Meaning
from pairgp.model.plumbing.arrays import Indices
from pairgp.tables.cells.cells import EMPTY_CELL, Cells
from pairgp.tables.limits import Limits
from pairgp.tables.options import Separator
from pairgp.tables.reading import FileFormat

TextRow = tuple[str, ...]
_ROWS_PER_BATCH = 2000


@dataclass(frozen=True, eq=False)
class TextRows:
    """Rows of any lengths, stored end to end.

    Row i is `cells[starts[i]:starts[i + 1]]`. One empty cell follows the last row, to stand for those that short rows
    lack.
    """

    cells: Cells
    starts: Indices

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], limits: Limits) -> "TextRows":
        """Collect rows in batches, and check the limits as they grow."""
        rows = iter(rows)
        parts = []
        widths = [0]
        count = 0
        size = 0
        while batch := list(islice(rows, _ROWS_PER_BATCH)):
            cells = list(chain.from_iterable(batch))
            widths += map(len, batch)
            count += len(cells)
            size += sum(map(len, cells))
            limits.check_cells(count)
            limits.check_text(size)
            parts.append(Cells.of(cells))
        return cls(Cells.joined([*parts, EMPTY_CELL]), np.cumsum(widths))

    @classmethod
    def of_columns(cls, columns: Sequence[Cells]) -> "TextRows":
        count = len(columns[0])
        width = len(columns)
        by_row = np.append(np.arange(count * width).reshape(width, count).T, count * width)
        return cls(Cells.joined([*columns, EMPTY_CELL]).take(by_row), np.arange(count + 1) * width)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, at: int) -> TextRow:
        return tuple(self.cells.between(self.starts[at], self.starts[at + 1]))

    @cached_property
    def widths(self) -> Indices:
        return np.diff(self.starts)

    def places(self, place: int, rows: Indices) -> Indices:
        """Return where in `cells` these rows have their cell of one column."""
        return np.where(place < self.widths[rows], self.starts[rows] + place, len(self.cells) - 1)

    def column(self, place: int, rows: Indices) -> Cells:
        """Return one column's cells in these rows. A row that is too short gives an empty cell."""
        return self.cells.take(self.places(place, rows))

    def filled(self, first: int = 0) -> Indices:
        """Count each row's cells that are not empty, from the column `first` on."""
        before = self._filled_before
        ends = self.starts[1:]
        counts: Indices = before[ends] - before[np.minimum(self.starts[:-1] + first, ends)]
        return counts

    @cached_property
    def _filled_before(self) -> Indices:
        return np.cumsum(np.append(False, self.cells.are_filled), dtype=np.int32)


def cell_at(row: TextRow, place: int) -> str:
    """Return a row's cell, or an empty one if the row is too short."""
    return row[place] if place < len(row) else ""


@dataclass(frozen=True, eq=False)
class Grid:
    """A file's rows, and what its format says about them."""

    rows: TextRows
    format: FileFormat
    encoding: str | None = None
    separator: Separator | None = None
    sheet: str | None = None
    sheets: list[str] = field(default_factory=list)
    lines: Indices | None = None
    """The line on which each row starts, if a quoted line break can make that differ from its position."""
    known: Mapping[str, Any] = field(default_factory=dict)
    """The options that the format itself settles."""
    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    """The keys and the variable of each series, where the format gives them beside its name."""
    zones: Mapping[str, str | None] = field(default_factory=dict)
    """The zone of each column whose type has one. It is the empty string if it has no IANA name."""

    @cached_property
    def numbers(self) -> Indices:
        """Return each row's number in the file, from 1."""
        return np.arange(1, len(self.rows) + 1) if self.lines is None else self.lines
