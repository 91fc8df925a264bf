"""Checks how large a zipped workbook will be, from its XML and before it is loaded.

A sheet is loaded as a full rectangle, with a copy of a shared text in each cell, so a tiny file could take gigabytes.
"""

import re
from collections.abc import Sequence
from io import BytesIO
from zipfile import ZipFile

from pairgp.tables.limits import Limits

_XLSX_TAG = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^<>]*)>(?:\s*<(?:\w+:)?v>(\d{1,9})<)?")
_CELL_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,8})(\d{1,12})""")
_IS_SHARED = re.compile(rb"""\st\s*=\s*["']s["']""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")
_REPEATS = re.compile(rb"""-repeated\s*=\s*["'](\d{1,12})""")


def check_workbook(content: bytes, limits: Limits) -> None:
    """Raise `LimitExceeded` if an xlsx or ods workbook would be too large once loaded."""
    with ZipFile(BytesIO(content)) as archive:
        members = archive.infolist()
        lengths = list[int]()
        limits.check_markup(sum(member.file_size for member in members))
        for member in sorted(members, key=lambda part: "sharedstrings" not in part.filename.lower()):
            with archive.open(member) as stream:
                xml = stream.read(member.file_size + 1)  # One that is larger than it claims fails its checksum here.
            lengths += map(len, _SHARED_TEXT.split(xml)[1:])
            if member.filename == "content.xml":
                _check_ods(xml, limits)
            else:
                _check_xlsx(xml, lengths, limits)


def _check_xlsx(xml: bytes, lengths: Sequence[int], limits: Limits) -> None:
    """Check one part of an xlsx file. `lengths` are those of the shared texts.

    A row or a cell that does not state its place follows the one before.
    """
    row = column = rows = columns = cells = text = 0
    numbers: dict[bytes, int] = {}
    for tag in _XLSX_TAG.finditer(xml):
        name, attributes, value = tag.groups()
        place = _CELL_REFERENCE.search(attributes)
        if name == b"row":
            row = int(place[2]) if place else row + 1
            column = 0
            continue
        if place and place[1] not in numbers:
            numbers[place[1]] = sum((letter & 31) * 26**power for power, letter in enumerate(place[1][::-1]))
        column = numbers[place[1]] if place else column + 1
        if not attributes.endswith(b"/"):
            rows = max(rows, int(place[2]) if place else row)
            columns = max(columns, column)
            cells += 1
            if value and int(value) < len(lengths) and _IS_SHARED.search(attributes):
                text += lengths[int(value)]
    limits.check_extent(rows, columns)
    limits.check_cells(cells)
    limits.check_text(text)


def _check_ods(xml: bytes, limits: Limits) -> None:
    """Check an ods file, whose rows and cells may repeat any number of times. All its sheets are loaded at once."""
    row = column = rows = columns = cells = text = last_end = 0
    height = 1  # How often the current row is repeated.
    filled = 0  # How many cells hold a copy of the text since the last tag.
    for tag in _ODS_TAG.finditer(xml):
        text += filled * (tag.start() - last_end)
        last_end = tag.end()
        repeated = _REPEATS.search(tag[2])
        repeats = int(repeated[1]) if repeated else 1
        filled = 0
        if tag[1] == b"table":
            cells += rows * columns
            row = rows = columns = 0
        elif tag[1] == b"table-row":
            row += repeats
            column = 0
            height = repeats
        else:
            column += repeats
            if b"value" in tag[2] or not tag[2].endswith(b"/"):
                rows = row
                columns = max(columns, column)
                filled = repeats * height
                limits.check_extent(rows, columns)
    limits.check_cells(cells + rows * columns)
    limits.check_text(text + filled * min(len(xml) - last_end, max(xml.find(b"table-cell>", last_end) - last_end, 0)))
