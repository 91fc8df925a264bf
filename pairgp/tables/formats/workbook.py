"""An xlsx, xls or ods workbook to cells."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time, timedelta
from io import BytesIO
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from pairgp.errors import list_names
from pairgp.tables.cells.cells import StoredNumber
from pairgp.tables.cells.grid import Grid, Row, Rows
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.formats.archives import ZIP, find_named, refusing_damage
from pairgp.tables.formats.extents import check_workbook
from pairgp.tables.limits import Limits
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import Format, Journal

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_PARTS: dict[str, Format] = {"xl/workbook.xml": "xlsx", "content.xml": "ods"}
_SAMPLED_ROWS = 200


def workbook_format(content: bytes) -> Format | None:
    if content.startswith(ZIP):
        with suppress(Exception), ZipFile(BytesIO(content)) as archive:  # If it is damaged, unpacking says so.
            return next((_PARTS[name] for name in archive.namelist() if name in _PARTS), None)
    return "xls" if content.startswith(_COMPOUND_FILE) else None


def read_workbook(content: bytes, kind: Format, sheet: str | None, limits: Limits, journal: Journal) -> Grid:
    with refusing_damage("workbook", "Save it again as xlsx, or as CSV."):
        if kind != "xls":
            check_workbook(content, limits)
        try:
            book = CalamineWorkbook.from_filelike(BytesIO(content))
        except PasswordError:
            raise UnreadableFile("The workbook has a password. Save it again without one.") from None
        with book:
            name = _guess_sheet(book, limits, journal) if sheet is None else find_named(book.sheet_names, sheet)
            return Grid(Rows.of(_rows(book, name, limits), limits), kind, sheet=name, sheets=book.sheet_names)


def _guess_sheet(book: CalamineWorkbook, limits: Limits, journal: Journal) -> str:
    """The first visible sheet with a fair share of numbers, which passes over covers and notes."""
    sheets = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
    names = [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible] or [one.name for one in sheets]
    if len(names) == 1:
        return names[0]
    counts = {
        name: sum(kind_of(cell) == "number" for row in _rows(book, name, limits, _SAMPLED_ROWS) for cell in row)
        for name in names
    }
    chosen = next(name for name in names if counts[name] >= max(counts.values()) / 5)
    if others := [name for name in names if counts[name] and name != chosen]:
        journal.warn("sheet_guessed", f"Read the sheet {chosen!r}. Set the option sheet to read {list_names(others)}.")
    return chosen


def _rows(book: CalamineWorkbook, name: str, limits: Limits, count: int | None = None) -> Iterator[Row]:
    sheet = book.get_sheet_by_name(name)
    limits.check_extent(*(last + 1 for last in sheet.end or (0, 0)))
    cells = sheet.to_python(skip_empty_area=False, nrows=count)
    cells.reverse()  # Each row is let go as soon as it is converted.
    return (tuple(map(_text, cells.pop())) for _ in range(len(cells)))


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return StoredNumber(value.total_seconds())
    return str(value).replace("\0", "").strip()
