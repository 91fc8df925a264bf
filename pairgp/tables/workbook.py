"""An xlsx workbook to cells."""

import re
from datetime import date, time, timedelta
from io import BytesIO
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pairgp.errors import InvalidInput, list_names
from pairgp.tables.grid import Grid, Row, StoredNumber
from pairgp.tables.limits import Limits
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import Journal
from pairgp.tables.shapes import kind_of

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_SAMPLED_ROWS = 200


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_workbook(content: bytes, sheet: str | None, limits: Limits, journal: Journal) -> Grid:
    try:
        _check_archive(content, limits)
        with CalamineWorkbook.from_filelike(BytesIO(content)) as book:
            name = _guess_sheet(book, journal) if sheet is None else _find_sheet(book.sheet_names, sheet)
            rows = _rows(book, name)
            return Grid(rows, range(1, len(rows) + 1), sheet=name, sheets=book.sheet_names)
    except (InvalidInput, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # Damage surfaces as errors of many types, and a Rust panic is no Exception.
        raise UnreadableFile("The workbook is damaged. Save it again as xlsx, or as CSV.") from error


def _check_archive(content: bytes, limits: Limits) -> None:
    with ZipFile(BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise UnreadableFile("The file is a zip archive but no xlsx workbook. Send the table as CSV or xlsx.")
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            with archive.open(member) as stream:
                # A member that is larger than it claims fails its checksum here.
                _check_extent(stream.read(member.file_size + 1), limits)


def _check_extent(xml: bytes, limits: Limits) -> None:
    """A sheet is loaded as a full rectangle, so one far cell in a tiny file could take gigabytes."""
    last_row, letters = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    columns = (sum((letter & 31) * 26**place for place, letter in enumerate(one[:-9:-1])) for one in letters)
    limits.check_extent(last_row, max(columns, default=0))
    limits.check_cells(xml.count(b"</c>"))  # A cell need not state its place.


def _find_sheet(names: list[str], wanted: str) -> str:
    choices = {str(position): name for position, name in enumerate(names, 1)}
    choices |= {name.strip().casefold(): name for name in names}
    if wanted.strip().casefold() not in choices:
        raise InvalidInput(f"sheet: There is no sheet {wanted[:60]!r}. The choices are {list_names(names)}.")
    return choices[wanted.strip().casefold()]


def _guess_sheet(book: CalamineWorkbook, journal: Journal) -> str:
    """The first visible sheet with a fair share of numbers, which passes over covers and notes."""
    sheets = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
    names = [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible] or [one.name for one in sheets]
    if len(names) == 1:
        return names[0]
    counts = {
        name: sum(kind_of(cell) == "number" for row in _rows(book, name, _SAMPLED_ROWS) for cell in row)
        for name in names
    }
    chosen = next(name for name in names if counts[name] >= max(counts.values()) / 5)
    if others := [name for name in names if counts[name] and name != chosen]:
        journal.warn("sheet_guessed", f"Read the sheet {chosen!r}. Set the option sheet to read {list_names(others)}.")
    return chosen


def _rows(book: CalamineWorkbook, name: str, count: int | None = None) -> list[Row]:
    cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=count)
    cells.reverse()  # Each row is let go as soon as it is converted.
    return [tuple(map(_text, cells.pop())) for _ in range(len(cells))]


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return StoredNumber(value.total_seconds())
    return str(value).replace("\0", "").strip()
