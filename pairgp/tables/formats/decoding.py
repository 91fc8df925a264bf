"""Bytes to text: a byte-order mark, then UTF-8, then cp1252. Statistical detectors misread short Western files."""

import codecs
import re

from pairgp.tables.options import AmbiguousFile, UnreadableFile
from pairgp.tables.reading import Journal

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMON_ENCODINGS = ("cp1252", "cp1250", "cp1251", "gbk", "shift_jis", "euc_kr", "big5")
_INVISIBLE_STARTS = "\x1b\x00\x1a\ufeff\u200b\u200e\u200f"
_INVISIBLE = re.compile(f"\x1b\\[[0-9;]*m|[{_INVISIBLE_STARTS[1:]}]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(content: bytes, encoding: str | None, journal: Journal) -> tuple[str, str]:
    """The text, with plain line ends, and its encoding."""
    encoding = encoding or _wide_encoding(content)
    text, encoding = (_decode_as(content, encoding), encoding) if encoding else _guess(content, journal)
    if any(character in text for character in _INVISIBLE_STARTS):  # Looking is many times quicker than a pattern.
        text = _INVISIBLE.sub("", text)
    if encoding != "utf-8":
        text = _SURROGATE.sub("\ufffd", text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2], content[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in ("punycode", "idna"):  # For host names, and quadratic in the length.
            raise LookupError(encoding)
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise UnreadableFile(f"Row {row} is not valid {encoding}. Set the option encoding to the file's own.") from None
    except (LookupError, ValueError):
        raise UnreadableFile(f"encoding: {encoding[:40]!r} is unknown. Use a name such as utf-8 or cp1252.") from None


def _guess(content: bytes, journal: Journal) -> tuple[str, str]:
    try:
        return content.decode(), "utf-8"
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
    mixed = content.decode(errors="surrogateescape")
    # Western text has accents one or two at a time; longer runs of high bytes are another script.
    if re.search("[\udc80-\udcff]{4}", mixed):
        raise AmbiguousFile(f"Row {row} is not UTF-8, nor Western text.", "encoding", _COMMON_ENCODINGS)
    journal.warn(
        "encoding_guessed",
        f"Row {row} is not UTF-8, so such bytes were read as cp1252. If names look wrong, set the option encoding.",
    )
    if _STRAY_BYTE.sub("", mixed).isascii():
        return content.decode("cp1252", errors="replace"), "cp1252"
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), mixed), "utf-8"
