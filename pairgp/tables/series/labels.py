"""The columns that say which output a row belongs to."""

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.tables.cells.columns import Column, number_repeats, tidy
from pairgp.tables.cells.pivots import TOTAL
from pairgp.tables.limits import Limits
from pairgp.tables.reading import Journal

Keys = tuple[str, ...]
_LABEL_WORDS = {"output", "series", "name", "id", "variable", "sensor", "subject", "station", "site", "device", "key"}
_LABEL_WORDS |= {"metric", "symbol", "ticker", "country", "entity", "location", "channel", "group", "item", "label"}
_LABEL_WORDS |= {"machine", "engine", "patient", "store", "unit", "asset", "parameter", "indicator", "tag", "region"}
_LABEL_WORDS |= {"stn", "element"}
_CODE_WORDS = {"product", "sku", "article", "artikel", "upc", "ean", "gtin", "plu", "material", "part", "code", "nbr"}
_CODE_WORDS |= {"dept", "department", "category", "brand", "shop", "branch", "outlet", "filiale", "warehouse", "plant"}
_CODE_WORDS |= {"customer", "account", "vendor", "supplier", "meter", "zone", "zip", "postcode", "route", "line"}
_REMARK_WORDS = {"flag", "flags", "status", "quality", "note", "notes", "comment", "comments", "remark", "remarks"}
_REMARK_WORDS |= {"weekday", "wdy", "units", "footnote", "footnotes", "qualifier", "tz", "timezone"}
_VALUE_NAMES = (["value"], ["y"], ["obs", "value"], ["val"], ["wert"], ["valeur"], ["valor"], ["reading"])
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?$", re.IGNORECASE)
_MOST_CANDIDATES = 30
_MOST_LABELS, _MOST_BESIDE_Y = 4, 6


def is_label_name(column: Column) -> bool:
    words = column.words[:-1] if column.words[-1:] in (["no"], ["nr"], ["number"], ["code"]) else column.words
    return bool(_LABEL_WORDS.intersection(words[-1:]))


def is_code_name(column: Column) -> bool:
    """Whether its numbers would be names. Unlike a label's, such a name does not show that by itself."""
    last = column.words[-2:] if column.words[-1:] in (["no"], ["nr"], ["number"]) else column.words[-1:]
    return is_label_name(column) or bool(_CODE_WORDS.intersection(last))


def is_value_name(column: Column) -> bool:
    return column.words in _VALUE_NAMES


def guess_labels(columns: Sequence[Column], x: Matrix, *, required: bool) -> list[Column]:
    """A long table shows itself by inputs that repeat under different labels, or else by its column names."""
    rows = len(x)
    candidates = [one for one in columns if _may_label(one)][:_MOST_CANDIDATES]
    candidates.sort(key=lambda one: (not is_label_name(one), one.words == ["unit"], one.kind != "text"))
    repeating = [one for one in candidates if one.distinct < rows]
    if not candidates and not any(one.is_whole for one in columns):
        return []
    places = np.unique(x[:, 0] if x.shape[1] == 1 else x, axis=0, return_inverse=True)[1].ravel()
    values = [one for one in columns if one.kind == "number" and one not in candidates]
    # Among many columns named by a letter or two, Y is just one more.
    is_tidy = any(is_value_name(one) and (one.words != ["y"] or len(values) <= _MOST_BESIDE_Y) for one in values)
    if places.max() + 1 < 0.9 * rows:
        few_rows = candidates if is_tidy or places.max() == 0 else []
        labels = telling_apart(repeating, places) or telling_apart(few_rows, places)
        if labels := labels + _codes_among(values, labels, places):
            return labels
    for one in [*repeating, *candidates]:
        is_named = is_label_name(one) and one.words != ["unit"]
        if one.kind == "text" or one.distinct > 1 or is_tidy:
            has_values = is_tidy or (one in repeating and (one.distinct > 1 or len(values) == 1))
            if is_named and has_values and (one in repeating or one.kind == "text"):
                return [one]
    varying = [one for one in repeating if one.distinct > 1]
    leads = len(values) == 1 and columns[0] in varying[:1] and rows >= 2 * columns[0].distinct
    if varying and (is_tidy or leads or _restarts(varying[0], x)):
        return varying[:1]
    return (varying or candidates)[:1] if required else []


def _may_label(column: Column) -> bool:
    if (
        _REMARK_WORDS.intersection(column.words[-1:])
        or column.words[:1] == ["tz"]
        or column.shapes[""] > len(column.cells) / 2
    ):
        return False
    if column.kind == "text":
        return not all(_WEEKDAY.match(cell) for cell in column.cells.between(0, 100))
    return column.is_whole and is_label_name(column)


def _codes_among(values: Sequence[Column], labels: Sequence[Column], places: Indices) -> list[Column]:
    """Whole numbers that act as names: with the `labels`, they tell all the rows apart.

    Unless they are named as codes are, each series must then have a row at most of the inputs.
    """
    rows, told = len(places), reduce(_refine, labels, places)
    whole = [one for one in values[:_MOST_CANDIDATES] if one.is_named and one.is_whole and not is_value_name(one)]
    whole = sorted((one for one in whole if 1 < one.distinct <= rows / 2), key=lambda one: not is_code_name(one))
    if places.max() == 0 or told.max() + 1 > 0.9 * rows:
        return []
    for size in range(1, min(len(values), _MOST_LABELS)):
        for codes in combinations(whole[: _MOST_CANDIDATES if size == 1 else _MOST_BESIDE_Y], size):
            if (apart := reduce(_refine, codes, told).max() + 1) >= 0.99 * rows:
                series = reduce(_refine, (*labels, *codes), np.zeros(rows, np.int64)).max() + 1
                if all(map(is_code_name, codes)) or (apart == rows and (places.max() + 1) * series <= 1.25 * rows):
                    return sorted(codes, key=values.index)
    return []


def describes(column: Column, labels: Sequence[Column]) -> bool:
    """Whether it is a code that each series keeps throughout, as a product does its department's."""
    if not (labels and column.is_whole and is_code_name(column)):
        return False
    series = label_rows(labels)[1]
    return bool(_refine(series, column).max() == series.max() < len(series) - 1)


def _restarts(column: Column, x: Matrix) -> bool:
    """Whether the table as a whole is out of order, while each label's rows are in order."""
    order = np.argsort(column.codes, kind="stable")
    within = np.diff(x[order, 0])[np.diff(column.codes[order]) == 0]
    return bool((np.diff(x[:, 0]) < 0).any() and not (within < 0).any() and len(within) >= len(x) / 2)


def telling_apart(candidates: Sequence[Column], places: Indices) -> list[Column]:
    """The fewest columns that tell apart the rows that share a place."""
    chosen: list[Column] = []
    while candidates and len(chosen) < _MOST_LABELS:
        best = max(candidates, key=lambda one: _refine(places, one).max())
        refined = _refine(places, best)
        if refined.max() == places.max():
            break
        chosen.append(best)
        places = refined
    return chosen


def _refine(places: Indices, column: Column) -> Indices:
    return np.unique(places * column.distinct + column.codes, return_inverse=True)[1]


def label_rows(labels: Sequence[Column]) -> tuple[Iterator[Keys], Indices]:
    """Return each combination of labels in order of appearance, and which of them each row has."""
    combined = reduce(_refine, labels[1:], labels[0].codes)
    _, firsts, codes = np.unique(combined, return_index=True, return_inverse=True)
    rows = zip(*(map(tidy, one.cells.take(np.sort(firsts))) for one in labels), strict=True)
    return rows, np.argsort(np.argsort(firsts))[codes]


def name_of(keys: Keys) -> str:
    return tidy(" / ".join(filter(None, keys)))


def group_rows(labels: Sequence[Column], x: Matrix, limits: Limits, journal: Journal) -> dict[str, Indices]:
    """Return the positions of each combination's rows, under a name that no other has.

    Labels that differ in case alone are one, unless they share an input.
    """
    (combinations, codes), groups, spellings = label_rows(labels), dict[Keys, Indices](), dict[Keys, Keys]()
    limits.check_outputs(int(codes.max()) // 2)  # Before the rows are split. Some may be one in another case.
    for keys, rows in zip(
        combinations, np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()), strict=False
    ):
        name, first = name_of(keys), spellings.setdefault(tuple(map(str.casefold, keys)), keys)
        if not name or (rows[0] == len(x) - 1 and TOTAL.fullmatch(name)):
            journal.skip(labels[0].rows[rows], "a total" if name else "no name of an output")
            continue
        if keys not in groups and first in groups and not np.isin(x[rows, 0], x[groups[first], 0]).any():
            journal.warn("names_merged", f"Took {name!r} in row {labels[0].rows[rows[0]]} to mean {name_of(first)!r}.")
            keys = first
        groups[keys] = np.union1d(groups[keys], rows) if keys in groups else rows
    return dict(zip(number_repeats(list(map(name_of, groups))), groups.values(), strict=True))
