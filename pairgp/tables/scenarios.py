"""A table of drivers' planned values, to the drivers of a fit that they stand for."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.inputs.meaning import DRIVING, Meaning
from pairgp.model.inputs.series import Series
from pairgp.notices import Notice
from pairgp.tables.options import ReadOptions
from pairgp.tables.reader import read_frame, read_table


def read_scenario(
    table: Any, meanings: Mapping[str, Meaning], input_names: Sequence[str], zone: str | None, like: ReadOptions
) -> tuple[list[Series], list[Notice]]:
    """`table` is a frame or a file's bytes, and `meanings` are those of all the outputs.

    A row applies to every driver of its column's variable that agrees with the keys that it has. So a plan with no
    column for the store is for all stores.
    """
    drivers = {name: one for name, one in meanings.items() if one.role in DRIVING}
    variables = list(dict.fromkeys(one.variable or name for name, one in drivers.items()))
    if not variables:
        raise InvalidInput("future: The table has no driver. Name the columns of drivers with known= when you read it.")
    keys = list(dict.fromkeys(key for one in meanings.values() for key in one.keys))
    usual = ReadOptions(input=input_names, key=keys, known=variables)
    options = ReadOptions(date_order=like.date_order, decimal=like.decimal)
    if isinstance(table, bytes):
        read = read_table(table, options, usual_zone=zone, usual=usual)
    else:
        read = read_frame(table, options, usual_zone=zone, usual=usual)
    if not (planned := [one for one in read.series if one.role != "value"]):
        raise InvalidInput(f"future: No column holds a driver's values. Give some of {list_names(variables)}.")
    known = {(one.variable or name).casefold() for name, one in meanings.items()}
    notices = [one for one in read.warnings if one.code not in ("all_values_missing", "inputs_repeat", "dates_guessed")]
    if others := {one.variable for one in read.series if one.variable.casefold() not in known}:
        notices.append(
            Notice("columns_ignored", f"future: {list_names(sorted(others))} is no driver, and is not used.")
        )
    return [_merged(name, own) for name, own in _matches(planned, drivers).items()], notices


def _matches(planned: Sequence[Series], drivers: Mapping[str, Meaning]) -> dict[str, list[Series]]:
    given = {key.casefold() for key in planned[0].keys}
    index: dict[tuple[str, frozenset[str]], dict[frozenset[tuple[str, str]], list[str]]] = defaultdict(dict)
    for name, meaning in drivers.items():
        shared = _among(meaning.keys, given)
        own = index[(meaning.variable or name).casefold(), frozenset(key for key, _ in shared)]
        own.setdefault(shared, []).append(name)
    found = defaultdict(list)
    for one in planned:
        alike = [(keys, own) for (variable, keys), own in index.items() if variable == one.variable.casefold()]
        if not (names := [name for keys, own in alike for name in own.get(_among(one.keys, keys), ())]):
            raise InvalidInput(
                f"future: No {one.variable!r} has the keys {one.keys}. Correct them, or drop those rows."
            )
        for name in names:
            found[name].append(one)
    return found


def _among(keys: Mapping[str, str], names: set[str] | frozenset[str]) -> frozenset[tuple[str, str]]:
    return frozenset((key.casefold(), value) for key, value in keys.items() if key.casefold() in names)


def _merged(name: str, planned: Sequence[Series]) -> Series:
    rows = np.unique(np.vstack([np.column_stack([one.x, one.y]) for one in planned]), axis=0)
    if len(np.unique(rows[:, :-1], axis=0)) < len(rows):
        raise InvalidInput(f"future: The rows give {name!r} different values at one input. Make them agree.")
    labels = tuple(dict.fromkeys(label for one in planned for label in one.meaning.labels))
    return replace(planned[0], name=name, x=rows[:, :-1], y=rows[:, -1], meaning=Meaning(role="known", labels=labels))
