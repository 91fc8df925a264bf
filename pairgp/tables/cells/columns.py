"""A table's columns, and the words that their names are recognised by."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pairgp.errors import list_names
from pairgp.model.plumbing.arrays import Indices, Vector
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.shapes import CellKind, is_censored, kind_of, kind_of_shape
from pairgp.tables.options import UnknownColumn

_MAX_NAME_LENGTH = 190  # An output's name holds 200 characters, and a repeated one gets a number.
_MAX_MARKER_LENGTH = 12  # Characters in a word such as MM or offline that stands among numbers.
_IMPOSSIBLE_DATE = re.compile(r"0?0\.|\d+\.(00|3[2-9]|[45]\d)\.|(1[3-9]|2\d)\.(1[3-9]|[23]\d)\.")  # Such as 18.00.00.
DATE_WORDS = {"date", "datetime", "timestamp", "datum", "fecha", "dato", "日付", "日期", "дата", "yyyymmdd", "yyyymm"}
YEAR_WORDS = {"year", "yr", "yy", "yyyy", "jahr", "année", "annee", "año", "ano", "anno", "jaar", "years"}
TIME_WORDS = DATE_WORDS | YEAR_WORDS | {"time", "zeit", "temps", "tiempo", "epoch", "unix", "period", "ts"}


@dataclass(frozen=True, eq=False)
class TypedValues:
    """A frame's own values for a column: numbers, or times in seconds.

    Only an `instant` counts from the epoch whatever the clock. Its `zone` is the empty string if it has no IANA name.
    """

    values: Vector
    kind: Literal["number", "day", "local", "instant"]
    zone: str | None = None
    is_duration: bool = False
    """Whether the numbers are durations in seconds."""


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table. Columns compare and hash by identity."""

    name: str
    cells: Cells
    rows: Indices
    """Each cell's row number in the file."""
    is_named: bool = True
    caption: str = ""
    """What the header's other rows say about the column, such as a unit."""
    place: int = 0
    typed: TypedValues | None = None
    is_category: bool = False
    """Whether a frame declares it a category, whatever its cells look like."""

    def take(self, positions: Indices) -> "Column":
        typed = self.typed and replace(self.typed, values=self.typed.values[positions])
        return replace(self, cells=self.cells.take(positions), rows=self.rows[positions], typed=typed)

    @cached_property
    def shapes(self) -> Counter[str]:
        """Count the cells of each shape."""
        return Counter({shape: len(positions) for shape, positions in self.cells.by_shape.items()})

    @cached_property
    def kind(self) -> CellKind:
        """Return the kind that the column has as a whole."""
        if self.typed and not np.isnan(self.typed.values).all():
            return "number" if self.typed.kind == "number" else "date"
        kinds: Counter[CellKind] = Counter()
        for shape, count in self.shapes.items():
            kinds[kind_of_shape(shape)] += count
        kind = main_kind(kinds)
        if kind == "date" and self.shapes.keys() & {"99.99.99", "9.99.99"}:
            return (
                "clock" if sum(bool(_IMPOSSIBLE_DATE.match(cell)) for cell in self.cells) > kinds["date"] / 10 else kind
            )
        return "number" if kind == "text" and kinds["number"] and self._is_numbers_with_markers() else kind

    @cached_property
    def words(self) -> list[str]:
        return words_of(self.name) if self.is_named else []

    @property
    def plain_name(self) -> str:
        """Return the name's `words`, joined by spaces."""
        return " ".join(self.words)

    def mentions(self, words: Set[str]) -> bool:
        """Return whether the name has any of these words."""
        return not words.isdisjoint(self.words)

    @property
    def codes(self) -> Indices:
        """Return each cell's position in `texts`."""
        return self.cells.distinct[1].astype(np.int64)

    @property
    def texts(self) -> Sequence[str]:
        """Return the distinct cells, in order of first appearance."""
        return self.cells.distinct[0]

    @property
    def distinct_count(self) -> int:
        return len(self.texts)

    @property
    def is_numeric(self) -> bool:
        return self.kind == "number"

    @property
    def is_whole(self) -> bool:
        """Return whether its cells are nothing but digits, or empty."""
        return self.is_numeric and all(set(shape) <= {"9"} for shape in self.shapes)

    def _is_numbers_with_markers(self) -> bool:
        """Return whether its text is only limits such as <31 and a marker or two such as MM. Names would vary more."""
        words = [shape for shape in self.shapes if kind_of_shape(shape) == "text" and not is_censored(shape)]
        if len(words) > 2 or any("9" in word or len(word) > _MAX_MARKER_LENGTH for word in words):
            return False
        numbers = [cell for cell in self.texts if kind_of(cell) == "number"]
        return len(numbers) > len(words) or not all(map(str.isdecimal, numbers))


def of_kind(columns: Iterable[Column], *kinds: CellKind) -> list[Column]:
    return [column for column in columns if column.kind in kinds]


def excluding(columns: Iterable[Column], others: Container[Column]) -> list[Column]:
    return [column for column in columns if column not in others]


def names_of(columns: Iterable[Column]) -> list[str]:
    return [column.name for column in columns]


def has_header(columns: Iterable[Column]) -> bool:
    return any(column.is_named for column in columns)


def numbered_by_place(columns: Iterable[Column]) -> dict[Column, str]:
    """Return each column's position among these, from 1, as text."""
    return {column: str(place) for place, column in enumerate(columns, 1)}


def main_kind(kinds: Counter[CellKind]) -> CellKind:
    """Return a column's kind from its cells'. Text needs a clear majority, as "offline" may turn up among numbers."""
    values: list[CellKind] = ["number", "date", "clock"]
    best = max(values, key=kinds.__getitem__)
    return "text" if kinds["text"] > 2 * kinds[best] else best if kinds[best] else "empty"


def words_of(name: str) -> list[str]:
    """Split a name into lower-case words, leaving out a unit in brackets."""
    bare = re.sub(r"(?<=.)[(\[].*", "", name[:_MAX_NAME_LENGTH])
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", bare).lower())


def tidy(name: str) -> str:
    """Return a name in normal form, with single spaces and no control characters, cut to the longest allowed."""
    spaced = re.sub(r"[\s\x00-\x1f\x7f]+", " ", unicodedata.normalize("NFC", name))
    return spaced.strip()[:_MAX_NAME_LENGTH].rstrip()


def number_repeats(names: Sequence[str]) -> list[str]:
    """Make names unique: the second `a` becomes `a (2)`."""
    taken = set(names)
    counts = Counter[str]()
    unique = []
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name} ({counts[name]})" in taken:
            counts[name] += 1
        unique.append(name if counts[name] == 1 else f"{name} ({counts[name]})")
    return unique


def unique_names(headings: Iterable[object]) -> list[str]:
    """Return a tidy and unique name for each heading. A blank one is named by its place, as in `column 3`."""
    return number_repeats([tidy(str(heading)) or f"column {place}" for place, heading in enumerate(headings, 1)])


def find_columns(columns: Sequence[Column], names: Sequence[str], option: str) -> list[Column]:
    """Return the columns that an option names, by exact name or else in any letter case."""
    found = []
    for name in map(tidy, names):
        matches = [column for column in columns if column.name == name]
        matches += [column for column in columns if column.name.casefold() == name.casefold()]
        if not matches:
            choices = list_names(names_of(columns))
            raise UnknownColumn(f"{option}: There is no column {name!r}. The choices are {choices}.", name)
        found.append(matches[0])
    return list(dict.fromkeys(found))
