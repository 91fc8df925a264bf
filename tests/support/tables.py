"""Small files for the reader's tests, and tables as plain values to compare."""

import gzip
import json
from datetime import UTC, datetime
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import xlwt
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


def zipped(**files: bytes) -> bytes:
    with ZipFile(content := BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def with_sheet(rows: bytes, shared: bytes = b"") -> bytes:
    """A workbook with this XML for its rows and its shared texts."""
    with ZipFile(BytesIO(workbook(data=[["x"]]))) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    files["xl/worksheets/sheet1.xml"] = b"<worksheet><sheetData>%b</sheetData></worksheet>" % rows
    return zipped(**files | {"xl/sharedStrings.xml": b"<sst>%b</sst>" % shared})


def written(kind: str, frame: pd.DataFrame) -> bytes:
    content, text = BytesIO(), frame.to_csv(index=False).encode()
    if kind == "parquet":
        frame.to_parquet(content)
    elif kind == "ods":
        frame.to_excel(content, engine="odf", index=False)
    elif kind == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("data")
        for at, row in enumerate([frame.columns, *frame.to_numpy(object)]):
            for place, cell in enumerate(row):
                sheet.write(at, place, None if pd.isna(cell) else cell if isinstance(cell, float) else str(cell))
        book.save(content)
    elif kind in ("records", "lines"):
        return frame.to_json(orient="records", lines=kind == "lines", date_format="iso").encode()
    elif kind == "prometheus":
        times = [time.timestamp() for time in frame["time"]]
        result = [
            {"metric": {"__name__": name}, "values": [[t, str(y)] for t, y in zip(times, frame[name], strict=True)]}
            for name in frame.columns[1:]
        ]
        return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}}).encode()
    else:
        return gzip.compress(text, mtime=0) if kind == "gz" else zipped(**{"a/t.csv": text, "README.txt": b"Hi"})
    return content.getvalue()


FORMATS = ("gz", "zip", "parquet", "xls", "ods", "records", "lines", "prometheus")
