"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable

_FORMULA = re.compile(r'(?<![^;\t\r\n])(?=[\s"]*[=+\-@])')


def csv_text(header: Iterable[str] | None, rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for part in ([] if header is None else [header], rows) for row in part)
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula, and may split a cell at a semicolon or a tab."""
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
