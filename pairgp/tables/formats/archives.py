"""Takes a table out of a packed file, and never more bytes than the limit."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import IO, Any
from zipfile import ZipFile, ZipInfo

from pairgp.errors import InvalidInput, list_names
from pairgp.tables.limits import Limits
from pairgp.tables.options import AmbiguousFile, UnreadableFile
from pairgp.tables.reading import Journal

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_CLUTTER = re.compile(r"(^|/)(\.[^./]|__MACOSX/|Thumbs\.db)|/$")
_COMPANION = re.compile(r"read_?me|licen[cs]e|meta_?dat|\.(pdf|html?|xml|md|docx?|png|jpe?g)$", re.IGNORECASE)
_AT_ONCE = 1 << 20


def is_packed(content: bytes) -> bool:
    return content.startswith(ZIP) or any(re.match(start, content) for start in _STREAMS)


def unpack(content: bytes, wanted: str | None, limits: Limits, journal: Journal) -> tuple[bytes, str | None]:
    """The table's bytes, and `wanted` again unless it picked the file."""
    with refusing_damage("archive", "Pack the table again, with no password, or send it unpacked."):
        if not content.startswith(ZIP):
            opener = next(opener for start, opener in _STREAMS.items() if re.match(start, content))
            with opener(BytesIO(content)) as stream:
                return _read(stream, limits), wanted
        with ZipFile(BytesIO(content)) as archive:
            members = {one.filename: one for one in archive.infolist() if not _CLUTTER.search(one.filename)}
            is_picked = wanted is not None and len(_tables(members)) > 1
            member = members[find_named(list(members), wanted or "")] if is_picked else _only_table(members, journal)
            limits.check_unpacked(member.file_size)
            with archive.open(member) as stream:
                return _read(stream, limits), None if is_picked else wanted


def find_named(names: list[str], wanted: str) -> str:
    """By name or by position."""
    choices = {str(position): name for position, name in enumerate(names, 1)}
    choices |= {name.strip().casefold(): name for name in names}
    if wanted.strip().casefold() not in choices:
        raise InvalidInput(f"sheet: There is no sheet {wanted[:60]!r}. The choices are {list_names(names)}.")
    return choices[wanted.strip().casefold()]


@contextmanager
def refusing_damage(what: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except (InvalidInput, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # Damage surfaces as errors of many types, and a Rust panic is no Exception.
        raise UnreadableFile(f"The {what} is damaged. {remedy}") from error


def _tables(members: dict[str, ZipInfo]) -> list[str]:
    return [name for name in members if not _COMPANION.search(name.rpartition("/")[2])] or list(members)


def _only_table(members: dict[str, ZipInfo], journal: Journal) -> ZipInfo:
    if not (tables := _tables(members)):
        raise UnreadableFile("The zip archive holds no file. Send one that holds a table.")
    if len(tables) > 1:
        raise AmbiguousFile("The zip archive holds several files.", "sheet", tables)
    if others := [name for name in members if name != tables[0]]:
        journal.warn("file_guessed", f"Read {tables[0]!r} from the archive, and not {list_names(others)}.")
    return members[tables[0]]


def _read(stream: IO[bytes], limits: Limits) -> bytes:
    unpacked = BytesIO()
    while piece := stream.read(_AT_ONCE):
        unpacked.write(piece)
        limits.check_unpacked(unpacked.tell())
    return unpacked.getvalue()
