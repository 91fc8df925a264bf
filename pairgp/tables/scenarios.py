"""Reads a table of drivers' planned values, and matches its rows to the drivers of a fit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.inputs.meaning import DRIVING, Meaning
from pairgp.model.inputs.series import Series
from pairgp.notices import Notice
from pairgp.tables.options import ReadOptions, key_names
from pairgp.tables.reader import read_frame, read_table


def read_scenario(
    table: Any, meanings: Mapping[str, Meaning], input_names: Sequence[str], zone: str | None, like: ReadOptions
) -> tuple[list[Series], list[Notice]]:
    """Return the planned values as a series for each driver, and any warnings.

    `table` is a frame or a file's bytes, and `meanings` are those of all the outputs. A row applies to every driver of
    its column's variable that agrees with the keys that it has. So a plan with no column for the store is for all
    stores.
    """
    drivers = {name: meaning for name, meaning in meanings.items() if meaning.role in DRIVING}
    variables = list(dict.fromkeys(meaning.variable or name for name, meaning in drivers.items()))
    if not variables:
        raise InvalidInput("future: The table has no driver. Name the columns of drivers with known= when you read it.")
    usual = ReadOptions(input=input_names, key=key_names(meanings), known=variables)
    options = ReadOptions(date_order=like.date_order, decimal=like.decimal)
    reader = read_table if isinstance(table, bytes) else read_frame
    read = reader(table, options, usual_zone=zone, usual=usual)
    if not (planned := [series for series in read.series if series.role != "value"]):
        raise InvalidInput(f"future: No column holds a driver's values. Give some of {list_names(variables)}.")
    known = {(meaning.variable or name).casefold() for name, meaning in meanings.items()}
    notices = [
        notice
        for notice in read.warnings
        if notice.code not in ("all_values_missing", "inputs_repeat", "dates_guessed")
    ]
    if others := {series.variable for series in read.series if series.variable.casefold() not in known}:
        notices.append(
            Notice("columns_ignored", f"future: {list_names(sorted(others))} is no driver, and is not used.")
        )
    return [_merged(name, plans) for name, plans in _plans_by_driver(planned, drivers).items()], notices


def _plans_by_driver(planned: Sequence[Series], drivers: Mapping[str, Meaning]) -> dict[str, list[Series]]:
    """Return the planned series that apply to each driver, by the driver's name."""
    given = {key.casefold() for key in planned[0].keys}
    # The drivers' names, by their variable and the keys that the plan has columns for, and then by those keys' values.
    index: dict[tuple[str, frozenset[str]], dict[frozenset[tuple[str, str]], list[str]]] = defaultdict(dict)
    for name, meaning in drivers.items():
        shared = _keys_among(meaning.keys, given)
        group = (meaning.variable or name).casefold(), frozenset(key for key, _ in shared)
        index[group].setdefault(shared, []).append(name)
    plans = defaultdict(list)
    for plan in planned:
        alike = [
            (keys, by_values) for (variable, keys), by_values in index.items() if variable == plan.variable.casefold()
        ]
        names = [name for keys, by_values in alike for name in by_values.get(_keys_among(plan.keys, keys), ())]
        if not names:
            raise InvalidInput(
                f"future: No {plan.variable!r} has the keys {plan.keys}. Correct them, or drop those rows."
            )
        for name in names:
            plans[name].append(plan)
    return plans


def _keys_among(keys: Mapping[str, str], names: Set[str]) -> frozenset[tuple[str, str]]:
    return frozenset((key.casefold(), value) for key, value in keys.items() if key.casefold() in names)


def _merged(name: str, planned: Sequence[Series]) -> Series:
    """Merge the planned series of one driver, which must agree wherever they share an input."""
    rows = np.unique(np.vstack([np.column_stack([series.x, series.y]) for series in planned]), axis=0)
    if len(np.unique(rows[:, :-1], axis=0)) < len(rows):
        raise InvalidInput(f"future: The rows give {name!r} different values at one input. Make them agree.")
    labels = tuple(dict.fromkeys(label for series in planned for label in series.meaning.labels))
    return replace(planned[0], name=name, x=rows[:, :-1], y=rows[:, -1], meaning=Meaning(role="known", labels=labels))
