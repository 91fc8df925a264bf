"""Small files for the reader's tests, and tables as plain values to compare."""

from datetime import UTC, datetime
from io import BytesIO

from openpyxl import Workbook

from pairgp.tables import ReadOptions, Table, read_table


def read(content: str | bytes, **options: object) -> Table:
    return read_table(content.encode() if isinstance(content, str) else content, ReadOptions(**options))


def points(table: Table) -> dict[str, list[tuple[float, ...]]]:
    return {one.name: [(*x, y) for x, y in zip(one.x.tolist(), one.y.tolist(), strict=True)] for one in table.series}


def messages(table: Table, code: str) -> str:
    return " ".join(warning.message for warning in table.warnings if warning.code == code)


def at(time: str) -> float:
    moment = datetime.fromisoformat(time)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def workbook(**sheets: list[list[object]]) -> bytes:
    book, content = Workbook(), BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()
