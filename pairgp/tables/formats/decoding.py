"""Decodes a file's bytes to text."""

import codecs
import re

from bs4 import UnicodeDammit

from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import Journal

_INVISIBLE_STARTS = "\x1b\x00\x1a\ufeff\u200b\u200e\u200f"
_INVISIBLE = re.compile(f"\x1b\\[[0-9;]*m|[{_INVISIBLE_STARTS[1:]}]")


def decode(content: bytes, encoding: str | None, journal: Journal, usual: str | None = None) -> tuple[str, str]:
    """Return the text, with plain line ends, and its encoding. `usual` is that of the dataset's first file."""
    if encoding:
        text = _decode_as(content, encoding)
    else:
        decoded = UnicodeDammit(content or b"\n", user_encodings=["utf-8", usual or "cp1252", "latin-1"])
        text = decoded.unicode_markup or ""
        encoding = re.sub("[lb]e$", "", decoded.original_encoding or "utf-8")
        if encoding != usual and not encoding.startswith("utf"):
            journal.warn(
                "encoding_guessed",
                f"The file is not UTF-8, so it was read as {encoding}. If names look wrong, set the option encoding.",
            )
    if any(character in text for character in _INVISIBLE_STARTS):  # Many times quicker than the regex.
        text = _INVISIBLE.sub("", text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in ("punycode", "idna"):  # These are for host names, and take quadratic time.
            raise LookupError(encoding)
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise UnreadableFile(f"Row {row} is not valid {encoding}. Set the option encoding to the file's own.") from None
    except (LookupError, ValueError):
        raise UnreadableFile(f"encoding: {encoding[:40]!r} is unknown. Use a name such as utf-8 or cp1252.") from None
