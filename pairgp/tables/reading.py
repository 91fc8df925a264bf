"""The account of how a file was read, and the journal that collects it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, SupportsInt

from pairgp.notices import Notice
from pairgp.tables.options import Separator, TableLayout

FileFormat = Literal["text", "xlsx", "xls", "ods", "parquet", "json", "prometheus", "frame"]
ColumnRole = Literal["input", "output", "value", "noise_sd", "known", "past", "event", "attribute", "ignored"]
EMPTY_ROW = "empty"
_ROWS_NAMED = 8  # Row numbers that one message lists.
_MAX_SKIPPED_RUNS = 200
_MAX_WARNINGS_PER_CODE = 10


@dataclass(frozen=True)
class ColumnReading:
    name: str
    kind: str
    """`number`, `date`, `clock`, `text` or `empty`."""
    role: ColumnRole
    """`output` names the outputs, `value` holds their values, and `known` and `past` hold drivers."""
    runs_ahead: bool = False
    """Whether the column goes on after the values end, as a driver that is known ahead does."""


@dataclass(frozen=True)
class SkippedRows:
    first_row: int
    last_row: int
    reason: str


@dataclass(frozen=True)
class PreviewRow:
    row: int
    cells: list[str]


@dataclass(frozen=True)
class Reading:
    """How a file was read. Rows count from 1, as an editor or a spreadsheet shows them."""

    format: FileFormat
    encoding: str | None
    separator: Separator | None
    sheet: str | None
    sheets: list[str]
    decimal: str
    date_format: str | None
    layout: TableLayout
    header_row: int | None
    rows: int
    columns: list[ColumnReading]
    skipped: list[SkippedRows]
    skipped_count: int
    preview: list[PreviewRow]
    time_zone: str | None = None
    """The zone that was assumed for times with no offset."""


@dataclass
class Journal:
    """A record of what was guessed and skipped while a file was read."""

    notices: list[Notice] = field(default_factory=list)
    skips: dict[int, str] = field(default_factory=dict)
    """The reason why each row was skipped, by its number in the file."""
    codes: list[str] = field(default_factory=list)
    """The numbers that were taken to mean missing, as the option `missing` would name them."""

    def warn(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def skip(self, rows: Iterable[SupportsInt], reason: str) -> None:
        self.skips.update(dict.fromkeys(map(int, rows), reason))

    def skipped(self) -> list[SkippedRows]:
        """Return the first runs of consecutive rows that were skipped for one reason."""
        runs: list[SkippedRows] = []
        for row, reason in sorted(self.skips.items()):
            if runs and (runs[-1].last_row, runs[-1].reason) == (row - 1, reason):
                runs[-1] = SkippedRows(runs[-1].first_row, row, reason)
            elif len(runs) == _MAX_SKIPPED_RUNS:
                break
            else:
                runs.append(SkippedRows(row, row, reason))
        return runs

    def warnings(self) -> list[Notice]:
        """Return the warnings grouped by code, without repeats. Skipped rows come first."""
        rows = defaultdict(list)
        messages = defaultdict(list)
        for row, reason in sorted(self.skips.items()):
            if reason != EMPTY_ROW:
                rows[reason].append(row)
        messages["rows_skipped"] = [f"Skipped {name_rows(numbers)}: {reason}." for reason, numbers in rows.items()]
        for notice in dict.fromkeys(self.notices):
            messages[notice.code].append(notice.message)
        for texts in messages.values():
            if len(texts) > _MAX_WARNINGS_PER_CODE:
                texts[_MAX_WARNINGS_PER_CODE:] = [f"And {len(texts) - _MAX_WARNINGS_PER_CODE:,} more of this kind."]
        return [Notice(code, message) for code, texts in messages.items() for message in texts]


def name_rows(rows: Sequence[int]) -> str:
    """Return row numbers as a phrase for a message, such as "rows 3 to 9"."""
    if len(rows) == 1:
        return f"row {rows[0]}"
    if len(rows) > 2 and rows[-1] - rows[0] == len(rows) - 1:
        return f"rows {rows[0]} to {rows[-1]}"
    more = f" and {len(rows) - _ROWS_NAMED:,} more" if len(rows) > _ROWS_NAMED else ""
    return f"rows {', '.join(map(str, rows[:_ROWS_NAMED]))}{more}"


def quote(cell: str) -> str:
    """Return a cell quoted for a message, and shortened if it is long."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")
