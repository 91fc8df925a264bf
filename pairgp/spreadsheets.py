"""Writes CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}
_FORMULA = re.compile(r'(?<![^;\t\r\n])(?=[\s"]*[=+\-@])')


class Verbatim(str):
    """Text that is known to be a number or a date, and so keeps any sign that it starts with."""

    __slots__ = ()


def csv_text(
    header: Iterable[object] | None, rows: Iterable[Iterable[object]], delimiter: str = ",", decimal: str = "."
) -> str:
    """Return the rows as CSV. Text that starts like a formula gets an apostrophe, unless it is `Verbatim`."""

    def written(cell: object) -> object:
        if isinstance(cell, str) and not isinstance(cell, Verbatim):
            # A spreadsheet would run text that starts like a formula, and may split it at a semicolon or a tab.
            return _FORMULA.sub("'", cell)
        return repr(float(cell)).replace(".", decimal) if decimal != "." and isinstance(cell, float) else cell

    text = io.StringIO()
    parts = ([] if header is None else [header], rows)
    csv.writer(text, delimiter=delimiter).writerows(map(written, row) for part in parts for row in part)
    return text.getvalue()
