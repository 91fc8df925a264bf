"""A file as rows of trimmed cells, whatever its format."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from pairgp.model.inputs.meaning import Meaning
from pairgp.model.plumbing.arrays import Indices
from pairgp.tables.cells.cells import Cells
from pairgp.tables.limits import Limits
from pairgp.tables.options import Separator
from pairgp.tables.reading import Format

Row = tuple[str, ...]
_ROWS_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Rows:
    """Row i is `cells` from `starts[i]` to `starts[i + 1]`. One more cell follows, an empty one, for short rows."""

    cells: Cells
    starts: Indices

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], limits: Limits) -> "Rows":
        rows, parts, widths, count, size = iter(rows), [], [0], 0, 0
        while some := list(islice(rows, _ROWS_AT_ONCE)):
            cells = list(chain.from_iterable(some))
            widths += map(len, some)
            limits.check_cells(count := count + len(cells))
            limits.check_text(size := size + sum(map(len, cells)))
            parts.append(Cells.of(cells))
        return cls(Cells.joined([*parts, Cells.of([""])]), np.cumsum(widths))

    @classmethod
    def of_columns(cls, columns: Sequence[Cells]) -> "Rows":
        count, width = len(columns[0]), len(columns)
        by_row = np.append(np.arange(count * width).reshape(width, count).T, count * width)
        return cls(Cells.joined([*columns, Cells.of([""])]).take(by_row), np.arange(count + 1) * width)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, at: int) -> Row:
        return tuple(self.cells.between(self.starts[at], self.starts[at + 1]))

    @cached_property
    def widths(self) -> Indices:
        return np.diff(self.starts)

    def places(self, place: int, rows: Indices) -> Indices:
        """Where in `cells` these rows have their cell of one column."""
        return np.where(place < self.widths[rows], self.starts[rows] + place, len(self.cells) - 1)

    def filled(self, first: int = 0) -> Indices:
        """How many of each row's cells are not empty, from the column `first` on."""
        before, ends = self._filled_before, self.starts[1:]
        counts: Indices = before[ends] - before[np.minimum(self.starts[:-1] + first, ends)]
        return counts

    @cached_property
    def _filled_before(self) -> Indices:
        return np.cumsum(np.append(False, self.cells.are_filled), dtype=np.int32)


@dataclass(frozen=True, eq=False)
class Grid:
    rows: Rows
    format: Format
    encoding: str | None = None
    separator: Separator | None = None
    sheet: str | None = None
    sheets: list[str] = field(default_factory=list)
    lines: Indices | None = None
    """Where each row starts, if a quoted line break makes that differ from its position."""
    known: Mapping[str, Any] = field(default_factory=dict)
    """The options that the format itself settles."""
    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    """The keys and the variable of each series, where the format gives them beside its name."""
    zones: Mapping[str, str | None] = field(default_factory=dict)
    """Of the columns whose type has one. It is empty if it has no IANA name."""

    @cached_property
    def numbers(self) -> Indices:
        """Each row's number in the file."""
        return np.arange(1, len(self.rows) + 1) if self.lines is None else self.lines
