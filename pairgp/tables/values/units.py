"""Reads the columns that say what a unit is, and when it failed."""

from collections.abc import Mapping

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.plumbing.arrays import Indices, Vector
from pairgp.tables.cells.columns import Column, tidy
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.reading import quote
from pairgp.tables.values.numbers import NumberReader

_EVENT_WORDS = {"": np.nan} | dict.fromkeys(("true", "yes", "y"), 1.0) | dict.fromkeys(("false", "no", "n"), 0.0)


def read_event(column: Column, numbers: NumberReader) -> Vector:
    """Return 1 where a unit failed, 0 where it did not, and NaN for a blank."""
    if column.is_numeric:
        values = numbers.read_values(column)
    else:
        values = np.array([_EVENT_WORDS.get(text.lower(), np.inf) for text in column.texts])[column.codes]
    invalid = np.flatnonzero(~np.isin(values, (0, 1)) & ~np.isnan(values))
    if len(invalid):
        raise InvalidInput(
            f"event: {quote(column.name)} holds {quote(column.cells[invalid[0]])} in row {column.rows[invalid[0]]}. "
            "Write 1 where the unit failed, and otherwise 0."
        )
    return values


def read_attribute(column: Column, groups: Mapping[str, Indices], numbers: NumberReader) -> dict[str, float | str]:
    """Return an attribute's value for each group of rows that has one. A blank says nothing."""
    texts, places = column.cells.distinct
    values: list[float | str | None] = [None if kind_of(text) == "empty" else tidy(text) for text in texts]
    if column.is_numeric and not column.is_category:
        firsts = np.unique(places, return_index=True)[1]
        values = [None if np.isnan(value) else value for value in numbers.read_values(column)[firsts].tolist()]
    by_label: dict[str, float | str] = {}
    for label, rows in groups.items():
        given = dict.fromkeys(values[place] for place in np.unique(places[rows]))
        stated = [value for value in given if value is not None]
        if len(stated) > 1:
            raise InvalidInput(
                f"attribute: {quote(column.name)} is both {stated[0]!r} and {stated[1]!r} for "
                f"{quote(label or 'the table')}. An attribute is fixed, so name a column that changes in the option "
                "known."
            )
        if stated:
            by_label[label] = stated[0]
    return by_label
