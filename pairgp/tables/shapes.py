"""What a cell looks like. With every digit written as 9, a million cells have a handful of shapes to work out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from pairgp.tables.date_shapes import date_shape

Kind = Literal["number", "date", "clock", "text", "empty"]

_WIDE = {0xFF01 + offset: 0x21 + offset for offset in range(94)}
PLAIN = _WIDE | str.maketrans("−–‐‑\xa0\u202f\u2009’", "----   '")
"""Typographic characters to ASCII, one for one, so that places in a shape hold for its cells."""
_SHAPE = PLAIN | {ord(digit): ord("9") for digit in "0123456789０１２３４５６７８９"}
_LONGEST_VALUE = 80

_MISSING = re.compile(
    r"[-—.:?*…_/ ]*|[-+]?nan|<?n[./]?[ad]\.?>?|n/?[vc]|nat|\(?null\)?|none|nil|missing|no ?data|not available|unknown"
    r"|undefined|k\.? ?a\.?|\\n|: ?[a-z]{1,3}|#(n/a|na|nv|div/9!|value!|ref!|num!|name\?|null!|wert!|#+)"
)
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?(?P<currency>(?:[A-Z]{1,2})?[$€£¥₹])? ?(?P<inner_sign>-)?"
    r"(?P<digits>(?:9(?:[9.,' ]*9)?\.?|[.,]9+)(?:[eED][-+]?9{1,3})?)(?P<minus>-)?"
    r"(?P<suffix> ?(?:[%‰$€£¥₹℃]|°[CF]?|\*+|#|\([a-zA-Z]\)|\[\w{1,2}\])| [^\W\d][\w/²³]{0,5})?(?(open)\))"
)
_FORMS = {
    mark: re.compile(
        rf"(9*|9{{1,3}}(?P<group>[{other}' ])(99(?P=group))*999((?P=group)999)*)(\{mark}9*)?([eED][-+]?9+)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class NumberShape:
    digits: slice
    negative: bool
    affix: str
    """A currency, a unit or a flag."""
    marks: str
    """The decimal marks under which it is a number."""
    has_mark: bool
    is_plain: bool


def shapes_of(cells: Sequence[str]) -> list[str]:
    return "\0".join(cells).translate(_SHAPE).split("\0") if cells else []


def kind_of(cell: str) -> Kind:
    return kind_of_shape(cell.translate(_SHAPE))


def kind_of_shape(shape: str) -> Kind:
    return _kind_of_short(shape) if len(shape) <= _LONGEST_VALUE else "text"


@lru_cache(maxsize=4096)
def _kind_of_short(shape: str) -> Kind:
    if _MISSING.fullmatch(shape.lower()):
        return "empty"
    if "9" not in shape:
        return "text"
    if number_shape(shape):
        return "number"
    found = date_shape(shape)
    return "text" if found is None else "date" if found.has_date else "clock"


@lru_cache(maxsize=4096)
def number_shape(shape: str) -> NumberShape | None:
    match = _NUMBER.fullmatch(shape)
    if match is None or (match["suffix"] and date_shape(shape)):
        return None
    digits = match["digits"]
    marks = "".join(mark for mark, form in _FORMS.items() if form.fullmatch(digits))
    signs = [match[name] for name in ("open", "sign", "inner_sign", "minus") if match[name]]
    if not marks or len(signs) > 1:
        return None
    return NumberShape(
        digits=slice(*match.span("digits")),
        negative=signs not in ([], ["+"]),
        affix=(match["currency"] or "") + (match["suffix"] or "").strip(),
        marks=marks,
        has_mark="." in digits or "," in digits,
        is_plain=re.fullmatch(r"[-+]?9*\.?9*([eE][-+]?9+)?", shape) is not None,
    )
