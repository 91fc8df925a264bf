"""A driver's cells to numbers, or to the codes of a category."""

import numpy as np

from pairgp.model.inputs.meaning import NUMBERED, category_code, is_text_code
from pairgp.model.plumbing.arrays import Flags, Vector
from pairgp.tables.cells.columns import Column, tidy
from pairgp.tables.cells.shapes import Kind, kind_of
from pairgp.tables.reading import Journal, quote
from pairgp.tables.values.numbers import NumberReader

BLANK = "(blank)"
_CHOICES = ("none", "nil", "unknown")  # Among readings these mean missing. Of a promotion, they say which it was.
_MOST_CODES = 16


def read_driver(
    column: Column, valued: Flags, numbers: NumberReader, journal: Journal
) -> tuple[Vector, dict[float, str]]:
    """With the text of each code. `valued` marks the rows that have a reading.

    Where a column of text is blank beside readings, as on days with no event, the blank is a category too.
    """
    if not column.is_category and not _has_words(column, journal):
        return numbers.read_values(column), {}
    texts, places = column.cells.distinct
    blank = BLANK if (valued & ~column.cells.are_filled).any() else ""
    labels = [tidy(text) if _kind_of(text) != "empty" else "" if text else blank for text in texts]
    values = np.array([category_code(label) if label else np.nan for label in labels])
    named = {code: label for code, label in zip(values, labels, strict=True) if is_text_code(code)}
    return values[places], named or {category_code(label): label for label in NUMBERED}


def _has_words(column: Column, journal: Journal) -> bool:
    """Whether it holds text that is no mere mark among numbers."""
    if column.typed and column.typed.kind == "number":
        return False
    kinds = {text: _kind_of(text) for text in column.cells.distinct[0]}
    words = [text for text, kind in kinds.items() if kind not in ("number", "empty")]
    codes = [text for text, kind in kinds.items() if kind == "number"]
    if not words or (column.kind == "number" and not (len(codes) <= _MOST_CODES and all(map(str.isdecimal, codes)))):
        return False
    if codes:
        journal.warn(
            "category_guessed",
            f"{quote(column.name)} holds text such as {quote(words[0])} among its numbers, so all were read as "
            "categories. If the text means missing, name it in the option missing.",
        )
    return True


def _kind_of(text: str) -> Kind:
    return "text" if text.lower() in _CHOICES else kind_of(text)
