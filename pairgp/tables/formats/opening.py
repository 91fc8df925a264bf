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
from pairgp.tables.options import FORMATS_HINT, ReadOptions, UnreadableFile
from pairgp.tables.reading import Journal

_MAX_NESTED_ARCHIVES = 2
_OTHER_FORMATS = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "an image",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar": "an archive of another kind than zip, gzip, bzip2 or xz",
    rb"\x89HDF|CDF[\x01\x02]|ARROW1\0|SQLite format 3\0": "in a binary format that is not supported",
}
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[{\[\]])')


def is_plain(content: bytes) -> bool:
    """Return whether the file's size bounds the work of reading it, as it does for text that is not packed."""
    return not (is_packed(content) or workbook_format(content) or is_parquet(content))


def open_grid(content: bytes, options: ReadOptions, usual: ReadOptions, limits: Limits, journal: Journal) -> Grid:
    """Unpack a file if need be, and read its rows. `usual` says how the dataset's first file was read."""
    sheet = options.sheet
    wrappers = 0
    while not (kind := workbook_format(content)) and is_packed(content):
        wrappers += 1
        if wrappers > _MAX_NESTED_ARCHIVES:
            raise UnreadableFile("The file is packed over and over. Unpack it, and send the table.")
        content, sheet = unpack(content, sheet, limits, journal)
    if kind:
        return read_workbook(content, kind, sheet, limits, journal)
    if is_parquet(content):
        return read_parquet(content, options, limits, journal)
    for start, what in _OTHER_FORMATS.items():
        if re.match(start, content):
            raise UnreadableFile(f"The file is {what}. {FORMATS_HINT}")
    text, encoding = decode(content, options.encoding, journal, usual.encoding)
    if _JSON.match(text):
        return read_json(text, encoding, limits, journal)
    return read_text(text, encoding, options, limits)
