"""Tells a file's format by its content, and hands it to that format's reader."""

import re

from pairgp.tables.cells.grid import Grid
from pairgp.tables.formats.archives import is_packed, unpack
from pairgp.tables.formats.decoding import decode
from pairgp.tables.formats.delimited import read_text
from pairgp.tables.formats.parquet import is_parquet, read_parquet
from pairgp.tables.formats.records import read_json
from pairgp.tables.formats.workbook import read_workbook, workbook_format
from pairgp.tables.limits import Limits
from pairgp.tables.options import SEND_A_TABLE, ReadOptions, UnreadableFile
from pairgp.tables.reading import Journal

_MOST_WRAPPERS = 2
_OTHER_FORMATS = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "an image",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar": "an archive of another kind than zip, gzip, bzip2 or xz",
    rb"\x89HDF|CDF[\x01\x02]|ARROW1\0|SQLite format 3\0": "in a binary format that is not supported",
}
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[{\[\]])')


def is_plain(content: bytes) -> bool:
    """Whether the file's size bounds the work of reading it."""
    return not (is_packed(content) or workbook_format(content) or is_parquet(content))


def open_grid(content: bytes, options: ReadOptions, usual: ReadOptions, limits: Limits, journal: Journal) -> Grid:
    sheet, wrappers = options.sheet, 0
    while not (kind := workbook_format(content)) and is_packed(content):
        if (wrappers := wrappers + 1) > _MOST_WRAPPERS:
            raise UnreadableFile("The file is packed over and over. Unpack it, and send the table.")
        content, sheet = unpack(content, sheet, limits, journal)
    if kind:
        return read_workbook(content, kind, sheet, limits, journal)
    if is_parquet(content):
        return read_parquet(content, options, limits, journal)
    for start, what in _OTHER_FORMATS.items():
        if re.match(start, content):
            raise UnreadableFile(f"The file is {what}. {SEND_A_TABLE}")
    text, encoding = decode(content, options.encoding, journal, usual.encoding)
    return (
        read_json(text, encoding, limits, journal) if _JSON.match(text) else read_text(text, encoding, options, limits)
    )
