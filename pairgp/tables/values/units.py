"""The columns that say what a unit is, and when it failed."""

from collections.abc import Mapping

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.plumbing.arrays import Indices, Vector
from pairgp.tables.cells.columns import Column, tidy
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.reading import quote
from pairgp.tables.values.numbers import NumberReader

_EVENTS = {"": np.nan} | dict.fromkeys(("true", "yes", "y"), 1.0) | dict.fromkeys(("false", "no", "n"), 0.0)


def read_event(column: Column, numbers: NumberReader) -> Vector:
    texts, places = column.cells.distinct
    words = np.array([_EVENTS.get(text.lower(), np.inf) for text in texts])[places]
    values = numbers.read_values(column) if column.kind == "number" else words
    if len(odd := np.flatnonzero(~np.isin(values, (0, 1)) & ~np.isnan(values))):
        raise InvalidInput(
            f"event: {quote(column.name)} holds {quote(column.cells[odd[0]])} in row {column.rows[odd[0]]}. "
            "Write 1 where the unit failed, and otherwise 0."
        )
    return values


def read_attribute(column: Column, groups: Mapping[str, Indices], numbers: NumberReader) -> dict[str, float | str]:
    """Return its value for each group of rows that has one. A blank says nothing."""
    texts, places = column.cells.distinct
    values: list[float | str | None] = [None if kind_of(text) == "empty" else tidy(text) for text in texts]
    if column.kind == "number" and not column.is_category:
        firsts = np.unique(places, return_index=True)[1]
        values = [None if np.isnan(value) else value for value in numbers.read_values(column)[firsts].tolist()]
    found: dict[str, float | str] = {}
    for label, rows in groups.items():
        own = list(dict.fromkeys(value for place in np.unique(places[rows]) if (value := values[place]) is not None))
        if len(own) > 1:
            raise InvalidInput(
                f"attribute: {quote(column.name)} is both {own[0]!r} and {own[1]!r} for {quote(label or 'the table')}. "
                "An attribute is fixed, so name a column that changes in the option known."
            )
        found |= {label: own[0]} if own else {}
    return found
