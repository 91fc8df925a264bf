"""Takes a table out of a packed file, and never more bytes than the limit."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import filterfalse
from typing import IO, Any
from zipfile import ZipFile

from pairgp.errors import InvalidInput, list_names
from pairgp.tables.limits import Limits
from pairgp.tables.options import AmbiguousFile, UnreadableFile
from pairgp.tables.reading import Journal

ZIP_SIGNATURE = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_CLUTTER = re.compile(r"(^|/)(\.[^./]|__MACOSX/|Thumbs\.db)|/$")  # Hidden files and folders.
_COMPANION = re.compile(r"read_?me|licen[cs]e|meta_?dat|\.(pdf|html?|xml|md|docx?|png|jpe?g)$", re.IGNORECASE)
_READ_BYTES = 1 << 20


def is_packed(content: bytes) -> bool:
    return content.startswith(ZIP_SIGNATURE) or any(re.match(start, content) for start in _STREAMS)


def unpack(content: bytes, wanted: str | None, limits: Limits, journal: Journal) -> tuple[bytes, str | None]:
    """Return the table's bytes, and the option `sheet` for what is inside: `wanted`, unless that picked the file."""
    with refusing_damage("archive", "Pack the table again, with no password, or send it unpacked."):
        if not content.startswith(ZIP_SIGNATURE):
            opener = next(opener for start, opener in _STREAMS.items() if re.match(start, content))
            with opener(BytesIO(content)) as stream:
                return _read_limited(stream, limits), wanted
        with ZipFile(BytesIO(content)) as archive:
            names = list(dict.fromkeys(filterfalse(_CLUTTER.search, archive.namelist())))
            tables = [name for name in names if not _COMPANION.search(name.rpartition("/")[2])] or names
            if wanted is not None and len(tables) > 1:
                member = archive.getinfo(find_named(names, wanted))
                wanted = None
            else:
                member = archive.getinfo(_only_table(tables, names, journal))
            limits.check_unpacked(member.file_size)
            with archive.open(member) as stream:
                return _read_limited(stream, limits), wanted


def find_named(names: list[str], wanted: str) -> str:
    """Return the one of `names` that `wanted` gives, by name in any letter case or by position from 1."""
    choices = {str(position): name for position, name in enumerate(names, 1)}
    choices |= {name.strip().casefold(): name for name in names}
    if (chosen := choices.get(wanted.strip().casefold())) is None:
        raise InvalidInput(f"sheet: There is no sheet {wanted[:60]!r}. The choices are {list_names(names)}.")
    return chosen


@contextmanager
def refusing_damage(what: str, remedy: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into `UnreadableFile`."""
    try:
        yield
    except (InvalidInput, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # Damage surfaces as errors of many types, and a Rust panic is no Exception.
        raise UnreadableFile(f"The {what} is damaged. {remedy}") from error


def _only_table(tables: list[str], names: list[str], journal: Journal) -> str:
    if not tables:
        raise UnreadableFile("The zip archive holds no file. Send one that holds a table.")
    if len(tables) > 1:
        raise AmbiguousFile("The zip archive holds several files.", "sheet", tables)
    if others := [name for name in names if name != tables[0]]:
        journal.warn("file_guessed", f"Read {tables[0]!r} from the archive, and not {list_names(others)}.")
    return tables[0]


def _read_limited(stream: IO[bytes], limits: Limits) -> bytes:
    unpacked = BytesIO()
    while piece := stream.read(_READ_BYTES):
        unpacked.write(piece)
        limits.check_unpacked(unpacked.tell())
    return unpacked.getvalue()
