"""Rows that stay arrays until they are read. As objects, those of a large table would take gigabytes."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from pairgp.model.axis.space import CategoryTexts, InputKind
from pairgp.model.interface.results import FilledRow, ForecastRow, as_points
from pairgp.model.plumbing.arrays import Matrix
from pairgp.notices import Notice, OutputNotice

ROWS_AT_ONCE = 2000


class LazyRows(Collection[Any]):
    """A collection of rows that are made only as they are iterated."""

    def __contains__(self, row: object) -> bool:
        return row in iter(self)


@dataclass(frozen=True, eq=False)
class _TargetRows(LazyRows):
    """One target's rows, held as arrays. `numbers` has a row for each `x`, and `codes` are its warnings' codes."""

    name: str
    keys: dict[str, str]
    codes: list[str]
    kind: InputKind
    x: Matrix
    numbers: Matrix
    levels: CategoryTexts | None = None

    def __len__(self) -> int:
        return len(self.x)

    def _cells(self) -> Iterator[tuple[Any, list[Any]]]:
        for first in range(0, len(self), ROWS_AT_ONCE):
            run = slice(first, first + ROWS_AT_ONCE)
            yield from zip(as_points(self.x[run], self.kind, self.levels), self.numbers[run].tolist(), strict=True)


class ForecastRows(_TargetRows):
    def __iter__(self) -> Iterator[ForecastRow]:
        for x, (mean, median, lower, upper, *quantiles) in self._cells():
            yield ForecastRow(self.name, x, mean, median, lower, upper, self.keys, self.codes, quantiles or None)


class FilledRows(_TargetRows):
    def __iter__(self) -> Iterator[FilledRow]:
        for x, (y, filled, lower, upper) in self._cells():
            yield FilledRow(self.name, x, y, bool(filled), lower, upper, self.keys, self.codes)


@dataclass(frozen=True, eq=False)
class TableRows(LazyRows):
    """The rows of several targets in turn. Each of the `parts` is one target's."""

    parts: Sequence[Collection[Any]]

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(self.parts)


@dataclass(frozen=True)
class Answer:
    """The rows and warnings of one target, or of a whole table."""

    rows: Collection[Any]
    warnings: list[OutputNotice]

    @classmethod
    def of(cls, name: str, rows: Collection[Any], warnings: Iterable[Notice]) -> "Answer":
        """Return one target's answer, with its `name` on each warning."""
        return cls(rows, [OutputNotice(notice.code, notice.message, name) for notice in warnings])


def codes_of(warnings: Iterable[Notice]) -> list[str]:
    """Return the warnings' distinct codes, in order."""
    return list(dict.fromkeys(notice.code for notice in warnings))
