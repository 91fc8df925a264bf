"""Reads an xlsx, xls or ods workbook into cells."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time, timedelta
from io import BytesIO
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from pairgp.errors import list_names
from pairgp.tables.cells.cells import StoredNumber
from pairgp.tables.cells.grid import Grid, TextRow, TextRows
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.formats.archives import ZIP_SIGNATURE, find_named, refusing_damage
from pairgp.tables.formats.extents import check_workbook
from pairgp.tables.limits import Limits
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import FileFormat, Journal

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_FORMAT_OF_PART: dict[str, FileFormat] = {"xl/workbook.xml": "xlsx", "content.xml": "ods"}
_SHEET_SAMPLE_ROWS = 200  # A sheet's numbers are counted in this many of its first rows.


def workbook_format(content: bytes) -> FileFormat | None:
    """Return the format of a workbook, or None for any other file."""
    if content.startswith(ZIP_SIGNATURE):
        with suppress(Exception), ZipFile(BytesIO(content)) as archive:  # If it is damaged, unpacking says so.
            return next((_FORMAT_OF_PART[name] for name in archive.namelist() if name in _FORMAT_OF_PART), None)
    return "xls" if content.startswith(_COMPOUND_FILE) else None


def read_workbook(content: bytes, kind: FileFormat, sheet: str | None, limits: Limits, journal: Journal) -> Grid:
    with refusing_damage("workbook", "Save it again as xlsx, or as CSV."):
        if kind != "xls":
            check_workbook(content, limits)
        try:
            book = CalamineWorkbook.from_filelike(BytesIO(content))
        except PasswordError:
            raise UnreadableFile("The workbook has a password. Save it again without one.") from None
        with book:
            name = _guess_sheet(book, limits, journal) if sheet is None else find_named(book.sheet_names, sheet)
            return Grid(TextRows.of(_rows(book, name, limits), limits), kind, sheet=name, sheets=book.sheet_names)


def _guess_sheet(book: CalamineWorkbook, limits: Limits, journal: Journal) -> str:
    """Return the first visible sheet with at least a fifth as many numbers as any, which skips covers and notes."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or [
        sheet.name for sheet in sheets
    ]
    if len(names) == 1:
        return names[0]
    counts = {
        name: sum(kind_of(cell) == "number" for row in _rows(book, name, limits, _SHEET_SAMPLE_ROWS) for cell in row)
        for name in names
    }
    chosen = next(name for name in names if counts[name] >= max(counts.values()) / 5)
    if others := [name for name in names if counts[name] and name != chosen]:
        journal.warn("sheet_guessed", f"Read the sheet {chosen!r}. Set the option sheet to read {list_names(others)}.")
    return chosen


def _rows(book: CalamineWorkbook, name: str, limits: Limits, count: int | None = None) -> Iterator[TextRow]:
    sheet = book.get_sheet_by_name(name)
    limits.check_extent(*(last + 1 for last in sheet.end or (0, 0)))
    cells = sheet.to_python(skip_empty_area=False, nrows=count)
    cells.reverse()  # Each row is let go as soon as it is converted.
    return (tuple(map(_cell_text, cells.pop())) for _ in range(len(cells)))


def _cell_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return StoredNumber(value.total_seconds())
    return str(value).replace("\0", "").strip()
