"""What a cell looks like. With every digit written as 9, a million cells have a handful of shapes to work out."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from pairgp.tables.cells.date_shapes import date_shape

CellKind = Literal["number", "date", "clock", "text", "empty"]

_FULL_WIDTH = {0xFF01 + offset: 0x21 + offset for offset in range(94)}
_TO_ASCII = _FULL_WIDTH | str.maketrans("−–‐‑\xa0\u202f\u2009’", "----   '")
"""Typographic characters to ASCII, one for one, so that places in a shape hold for its cells."""
_TO_SHAPE = _TO_ASCII | {ord(digit): ord("9") for digit in "0123456789０１２３４５６７８９"}
_MAX_VALUE_LENGTH = 80  # Characters. A longer cell is text.

_MISSING_WORD = re.compile(
    r"[-—.:?*…_/ ]*|[-+]?nan|<?n[./]?[ad]\.?>?|n/?[vc]|nat|\(?null\)?|none|nil|missing|no ?data|not available|unknown"
    r"|undefined|k\.? ?a\.?|\\n|: ?[a-z]{1,3}|#(n/a|na|nv|div/9!|value!|ref!|num!|name\?|null!|wert!|#+)"
)
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?(?P<currency>(?:[A-Z]{1,2})?[$€£¥₹])? ?(?P<inner_sign>-)?"
    r"(?P<digits>(?:9(?:[9.,' ]*9)?\.?|[.,]9+)(?:[eED][-+]?9{1,3})?)(?P<minus>-)?"
    r"(?P<magnitude>[kKMB]|[bm]n)?"
    r"(?P<suffix> ?(?:[%‰$€£¥₹℃]|°[CF]?|\*+|#|\([a-zA-Z]\)|\[\w{1,2}\])| [^\W\d][\w/²³]{0,5})?(?(open)\))"
)
_POWERS = {"k": 3, "K": 3, "M": 6, "mn": 6, "B": 9, "bn": 9}
_DIGIT_PATTERNS = {
    mark: re.compile(
        rf"(9*|9{{1,3}}(?P<group>[{other}' ])(99(?P=group))*999((?P=group)999)*)(\{mark}9*)?([eED][-+]?9+)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class NumberShape:
    """One way to spell a number. `digits` spans its digits, marks and exponent."""

    digits: slice
    negative: bool
    affix: str
    """A currency, a unit or a flag."""
    marks: str
    """The decimal marks under which it is a number."""
    has_mark: bool
    power: int
    """The power of ten that a suffix such as K stands for."""


def shape_of(cell: str) -> str:
    """Return a cell with every digit as 9, and typographic characters as ASCII."""
    return cell.translate(_TO_SHAPE)


def kind_of(cell: str) -> CellKind:
    return kind_of_shape(shape_of(cell))


def is_censored(shape: str) -> bool:
    """Return whether a shape is a limit such as <0.5, which stands for a value that the instrument cannot measure."""
    return shape.startswith(tuple("<>≤≥")) and kind_of_shape(shape[1:].lstrip("= ")) == "number"


def kind_of_shape(shape: str) -> CellKind:
    return _kind_of_short(shape) if len(shape) <= _MAX_VALUE_LENGTH else "text"


@lru_cache(maxsize=4096)
def _kind_of_short(shape: str) -> CellKind:
    if _MISSING_WORD.fullmatch(shape.lower()):
        return "empty"
    if "9" not in shape:
        return "text"
    if form := number_shape(shape):
        return "text" if form.power > 3 and not form.has_mark else "number"  # 2B may well be a name.
    found = date_shape(shape)
    return "text" if found is None else "date" if found.has_date else "clock"


@lru_cache(maxsize=4096)
def number_shape(shape: str) -> NumberShape | None:
    """Parse a shape as a number, or return None if it is none."""
    match = _NUMBER.fullmatch(shape) if len(shape) <= _MAX_VALUE_LENGTH else None
    if match is None or (match["suffix"] and date_shape(shape)):
        return None
    digits = match["digits"]
    marks = "".join(mark for mark, form in _DIGIT_PATTERNS.items() if form.fullmatch(digits))
    signs = [match[name] for name in ("open", "sign", "inner_sign", "minus") if match[name]]
    if not marks or len(signs) > 1 or (match["magnitude"] and re.search("[eED]", digits)):
        return None
    return NumberShape(
        digits=slice(*match.span("digits")),
        negative=signs not in ([], ["+"]),
        affix=(match["currency"] or "") + (match["suffix"] or "").strip(),
        marks=marks,
        has_mark="." in digits or "," in digits,
        power=_POWERS.get(match["magnitude"], 0),
    )
