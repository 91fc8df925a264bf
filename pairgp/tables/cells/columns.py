"""A table's columns, and the words that their names are recognised by."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pairgp.errors import list_names
from pairgp.model.plumbing.arrays import Indices, Vector
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.shapes import Kind, is_censored, kind_of, kind_of_shape
from pairgp.tables.options import UnknownColumn

_LONGEST_NAME = 190  # An output's name holds 200 characters, and a repeated one gets a number.
_LONGEST_MARKER = 12
_NO_DATE = re.compile(r"0?0\.|\d+\.(00|3[2-9]|[45]\d)\.|(1[3-9]|2\d)\.(1[3-9]|[23]\d)\.")  # As in 18.00.00.
DATE_WORDS = frozenset(("date", "datetime", "timestamp", "datum", "fecha", "dato", "日付", "日期", "дата"))
YEAR_WORDS = frozenset(("year", "yr", "yy", "yyyy", "jahr", "année", "annee", "año", "ano", "anno", "jaar", "years"))
DATE_WORDS |= {"yyyymmdd", "yyyymm"}
TIME_WORDS = DATE_WORDS | YEAR_WORDS | {"time", "zeit", "temps", "tiempo", "epoch", "unix", "period", "ts"}


@dataclass(frozen=True, eq=False)
class Typed:
    """A frame's numbers, or its times in seconds. Only an instant's are since the epoch on every clock.

    `zone` is an instant's, and empty if it has no IANA name.
    """

    values: Vector
    kind: Literal["number", "day", "local", "instant"]
    zone: str | None = None
    is_duration: bool = False
    """The numbers are seconds."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Cells
    rows: Indices
    is_named: bool = True
    caption: str = ""
    """What the header's other rows say of it, such as a unit."""
    place: int = 0
    typed: Typed | None = None
    is_category: bool = False
    """A frame says so, whatever its cells look like."""

    def take(self, positions: Indices) -> "Column":
        typed = self.typed and replace(self.typed, values=self.typed.values[positions])
        return replace(self, cells=self.cells.take(positions), rows=self.rows[positions], typed=typed)

    @cached_property
    def shapes(self) -> Counter[str]:
        return Counter({shape: len(positions) for shape, positions in self.cells.by_shape.items()})

    @cached_property
    def kind(self) -> Kind:
        if self.typed and not np.isnan(self.typed.values).all():
            return "number" if self.typed.kind == "number" else "date"
        kinds: Counter[Kind] = Counter()
        for shape, count in self.shapes.items():
            kinds[kind_of_shape(shape)] += count
        kind = main_kind(kinds)
        if kind == "date" and self.shapes.keys() & {"99.99.99", "9.99.99"}:
            return "clock" if sum(bool(_NO_DATE.match(cell)) for cell in self.cells) > kinds["date"] / 10 else kind
        return "number" if kind == "text" and kinds["number"] and self._is_marked() else kind

    @cached_property
    def words(self) -> list[str]:
        return words_of(self.name) if self.is_named else []

    @property
    def codes(self) -> Indices:
        """Equal cells get equal numbers, in order of first appearance."""
        return self.cells.distinct[1].astype(np.int64)

    @property
    def distinct(self) -> int:
        return len(self.cells.distinct[0])

    @property
    def is_whole(self) -> bool:
        return self.kind == "number" and all(set(shape) <= {"9"} for shape in self.shapes)

    def _is_marked(self) -> bool:
        """Whether its text is only limits such as <31, and a marker or two such as MM. Names would be more varied."""
        words = [shape for shape in self.shapes if kind_of_shape(shape) == "text" and not is_censored(shape)]
        if len(words) > 2 or any("9" in word or len(word) > _LONGEST_MARKER for word in words):
            return False
        numbers = [cell for cell in self.cells.distinct[0] if kind_of(cell) == "number"]
        return len(numbers) > len(words) or not all(map(str.isdecimal, numbers))


def main_kind(kinds: Counter[Kind]) -> Kind:
    """Text needs a clear majority, because words such as "offline" turn up among numbers."""
    values: list[Kind] = ["number", "date", "clock"]
    best = max(values, key=kinds.__getitem__)
    return "text" if kinds["text"] > 2 * kinds[best] else best if kinds[best] else "empty"


def words_of(name: str) -> list[str]:
    """Lower case, and without a unit in brackets."""
    bare = re.sub(r"(?<=.)[(\[].*", "", name[:_LONGEST_NAME])
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", bare).lower())


def tidy(name: str) -> str:
    spaced = re.sub(r"[\s\x00-\x1f\x7f]+", " ", unicodedata.normalize("NFC", name))
    return spaced.strip()[:_LONGEST_NAME].rstrip()


def number_repeats(names: Sequence[str]) -> list[str]:
    """The second `a` becomes `a (2)`."""
    taken, counts, unique = set(names), Counter[str](), []
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name} ({counts[name]})" in taken:
            counts[name] += 1
        unique.append(name if counts[name] == 1 else f"{name} ({counts[name]})")
    return unique


def find_columns(columns: Sequence[Column], names: Sequence[str], option: str) -> list[Column]:
    """By exact name, or else whatever the letter case."""
    found = []
    for name in map(tidy, names):
        matches = [one for one in columns if one.name == name]
        matches += [one for one in columns if one.name.casefold() == name.casefold()]
        if not matches:
            choices = list_names(one.name for one in columns)
            raise UnknownColumn(f"{option}: There is no column {name!r}. The choices are {choices}.", name)
        found.append(matches[0])
    return list(dict.fromkeys(found))
