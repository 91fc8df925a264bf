"""Reads a driver's cells as numbers, or as the codes of a category."""

import numpy as np

from pairgp.model.inputs.meaning import NUMBERED, category_code, is_text_code
from pairgp.model.plumbing.arrays import Flags, Vector
from pairgp.tables.cells.columns import Column, tidy
from pairgp.tables.cells.shapes import CellKind, kind_of
from pairgp.tables.reading import Journal, quote
from pairgp.tables.values.numbers import NumberReader

_BLANK_CATEGORY = "(blank)"
# Among readings these mean missing, but they may name a kind of promotion.
_CATEGORY_WORDS = ("none", "nil", "unknown")
_MAX_NUMBERED_CATEGORIES = 16  # Distinct whole numbers that may be categories when words stand among them.


def read_driver(
    column: Column, has_value: Flags, numbers: NumberReader, journal: Journal
) -> tuple[Vector, dict[float, str]]:
    """Return a driver's values and, for a category, the text of each code. `has_value` marks the rows with a reading.

    Where a column of text is blank beside readings, as on days with no event, the blank is a category too.
    """
    if not column.is_category and not _has_words(column, journal):
        return numbers.read_values(column), {}
    blank = _BLANK_CATEGORY if (has_value & ~column.cells.are_filled).any() else ""
    labels = [tidy(text) if _kind_of(text) != "empty" else "" if text else blank for text in column.texts]
    values = np.array([category_code(label) if label else np.nan for label in labels])
    named = {code: label for code, label in zip(values, labels, strict=True) if is_text_code(code)}
    return values[column.codes], named or {category_code(label): label for label in NUMBERED}


def _has_words(column: Column, journal: Journal) -> bool:
    """Return whether a column holds text that is no mere marker among numbers."""
    if column.typed and column.typed.kind == "number":
        return False
    kinds = {text: _kind_of(text) for text in column.texts}
    words = [text for text, kind in kinds.items() if kind not in ("number", "empty")]
    codes = [text for text, kind in kinds.items() if kind == "number"]
    if not words or (
        column.is_numeric and not (len(codes) <= _MAX_NUMBERED_CATEGORIES and all(map(str.isdecimal, codes)))
    ):
        return False
    if codes:
        journal.warn(
            "category_guessed",
            f"{quote(column.name)} holds text such as {quote(words[0])} among its numbers, so all were read as "
            "categories. If the text means missing, name it in the option missing.",
        )
    return True


def _kind_of(text: str) -> CellKind:
    return "text" if text.lower() in _CATEGORY_WORDS else kind_of(text)
