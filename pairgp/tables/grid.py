"""A file as rows of trimmed cells, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pairgp.tables.options import Separator

Row = tuple[str, ...]


class StoredNumber(str):
    """A number that a workbook holds as one, so that no decimal mark has to be guessed."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    numbers: Sequence[int]
    """Each row's number in the file. A quoted line break makes them differ from the positions."""
    encoding: str | None = None
    separator: Separator | None = None
    sheet: str | None = None
    sheets: list[str] = field(default_factory=list)
