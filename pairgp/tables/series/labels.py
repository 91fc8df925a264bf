"""Finds the labels: the columns that say which output a row belongs to."""

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.tables.cells.columns import Column, excluding, number_repeats, of_kind, tidy
from pairgp.tables.cells.pivots import TOTAL
from pairgp.tables.limits import Limits
from pairgp.tables.reading import Journal

LabelValues = tuple[str, ...]
_LABEL_WORDS = {"output", "series", "name", "id", "variable", "sensor", "subject", "station", "site", "device", "key"}
_LABEL_WORDS |= {"metric", "symbol", "ticker", "country", "entity", "location", "channel", "group", "item", "label"}
_LABEL_WORDS |= {"machine", "engine", "patient", "store", "unit", "asset", "parameter", "indicator", "tag", "region"}
_LABEL_WORDS |= {"stn", "element"}
_CODE_WORDS = {"product", "sku", "article", "artikel", "upc", "ean", "gtin", "plu", "material", "part", "code", "nbr"}
_CODE_WORDS |= {"dept", "department", "category", "brand", "shop", "branch", "outlet", "filiale", "warehouse", "plant"}
_CODE_WORDS |= {"customer", "account", "vendor", "supplier", "meter", "zone", "zip", "postcode", "route", "line"}
_REMARK_WORDS = {"flag", "flags", "status", "quality", "note", "notes", "comment", "comments", "remark", "remarks"}
_REMARK_WORDS |= {"weekday", "wdy", "units", "footnote", "footnotes", "qualifier", "tz", "timezone"}
_VALUE_NAMES = {"value", "y", "obs value", "val", "wert", "valeur", "valor", "reading"}
_WEEKDAY_NAME = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?$", re.IGNORECASE)
MAX_LABEL_CANDIDATES = 30  # Columns that are tried as labels.
_MAX_LABELS = 4  # Columns that may be guessed to name the outputs together.
_MAX_VALUES_BESIDE_Y = 6  # Among more columns of numbers than this, one named y is not taken to be the value.
_MAX_COMBINED_CODES = 6  # Columns of whole numbers whose combinations are tried as labels.
_MIN_DISTINCT_ROWS = 0.9  # Share of the rows that must differ for the rows to count as told apart.
_MIN_DISTINCT_BY_CODES = 0.99  # The same share, for taking columns of whole numbers as labels.
_MAX_CELLS_PER_ROW = 1.25  # Inputs times series, over rows, where such columns are not named as codes.


def is_label_name(column: Column) -> bool:
    """Return whether a column is named as labels are, such as `station` or `sensor no`."""
    words = column.words[:-1] if column.words[-1:] in (["no"], ["nr"], ["number"], ["code"]) else column.words
    return bool(_LABEL_WORDS.intersection(words[-1:]))


def is_code_name(column: Column) -> bool:
    """Return whether a column is named so that its numbers could be names, such as `sku`.

    Unlike a label's name, this does not show by itself that the table is long.
    """
    last = column.words[-2:] if column.words[-1:] in (["no"], ["nr"], ["number"]) else column.words[-1:]
    return is_label_name(column) or bool(_CODE_WORDS.intersection(last))


def is_value_name(column: Column) -> bool:
    return column.plain_name in _VALUE_NAMES


def is_noise_name(column: Column) -> bool:
    """Return whether a column is named as the known measurement error."""
    return column.plain_name == "noise sd"


def guess_labels(columns: Sequence[Column], x: Matrix, *, required: bool) -> list[Column]:
    """Return the columns that name the outputs, or none if the table is wide. `required` says that it is long.

    A long table shows itself by inputs that repeat under different labels, or else by its column names.
    """
    rows = len(x)
    candidates = list(filter(_may_label, columns))[:MAX_LABEL_CANDIDATES]
    candidates.sort(key=lambda column: (not is_label_name(column), column.plain_name == "unit", column.kind != "text"))
    repeating = [column for column in candidates if column.distinct_count < rows]
    if not candidates and not any(column.is_whole for column in columns):
        return []
    places = np.unique(x[:, 0] if x.shape[1] == 1 else x, axis=0, return_inverse=True)[1].ravel()
    values = excluding(of_kind(columns, "number"), candidates)
    # Among many columns named by a letter or two, Y is just one more.
    is_tidy = any(
        is_value_name(column) and (column.plain_name != "y" or len(values) <= _MAX_VALUES_BESIDE_Y) for column in values
    )
    if places.max() + 1 < _MIN_DISTINCT_ROWS * rows:
        few_rows = candidates if is_tidy or places.max() == 0 else []
        labels = distinguishing_columns(repeating, places) or distinguishing_columns(few_rows, places)
        labels += _codes_among(values, labels, places)
        if labels:
            return labels
    for column in [*repeating, *candidates]:
        is_named = is_label_name(column) and column.plain_name != "unit"
        if column.kind == "text" or column.distinct_count > 1 or is_tidy:
            has_values = is_tidy or (column in repeating and (column.distinct_count > 1 or len(values) == 1))
            if is_named and has_values and (column in repeating or column.kind == "text"):
                return [column]
    varying = [column for column in repeating if column.distinct_count > 1]
    leads = len(values) == 1 and columns[0] in varying[:1] and rows >= 2 * columns[0].distinct_count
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
        return not all(_WEEKDAY_NAME.match(cell) for cell in column.cells.between(0, 100))
    return column.is_whole and is_label_name(column)


def _codes_among(values: Sequence[Column], labels: Sequence[Column], places: Indices) -> list[Column]:
    """Return the columns of whole numbers that act as names: with the `labels`, they tell all the rows apart.

    Unless they are named as codes are, each series must then have a row at most of the inputs.
    """
    rows = len(places)
    groups = reduce(_refine, labels, places)
    whole = [
        column
        for column in values[:MAX_LABEL_CANDIDATES]
        if column.is_named and column.is_whole and not is_value_name(column) and 1 < column.distinct_count <= rows / 2
    ]
    whole.sort(key=is_code_name, reverse=True)
    if places.max() == 0 or groups.max() + 1 > _MIN_DISTINCT_ROWS * rows:
        return []
    for size in range(1, min(len(values), _MAX_LABELS)):
        for codes in combinations(whole[: MAX_LABEL_CANDIDATES if size == 1 else _MAX_COMBINED_CODES], size):
            apart = reduce(_refine, codes, groups).max() + 1
            if apart >= _MIN_DISTINCT_BY_CODES * rows:
                series_count = reduce(_refine, (*labels, *codes), np.zeros(rows, np.int64)).max() + 1
                if all(map(is_code_name, codes)) or (
                    apart == rows and (places.max() + 1) * series_count <= _MAX_CELLS_PER_ROW * rows
                ):
                    return sorted(codes, key=values.index)
    return []


def is_series_code(column: Column, labels: Sequence[Column]) -> bool:
    """Return whether a column is a code that each series keeps throughout, as a product does its department's."""
    if not (labels and column.is_whole and is_code_name(column)):
        return False
    series = label_combinations(labels)[1]
    return bool(_refine(series, column).max() == series.max() < len(series) - 1)


def _restarts(column: Column, x: Matrix) -> bool:
    """Return whether the table as a whole is out of order, while each label's rows are in order."""
    order = np.argsort(column.codes, kind="stable")
    within = np.diff(x[order, 0])[np.diff(column.codes[order]) == 0]
    return bool((np.diff(x[:, 0]) < 0).any() and not (within < 0).any() and len(within) >= len(x) / 2)


def distinguishing_columns(candidates: Sequence[Column], places: Indices) -> list[Column]:
    """Greedily choose a few columns that tell apart the rows that have the same number in `places`."""
    chosen: list[Column] = []
    while candidates and len(chosen) < _MAX_LABELS:
        best = max(candidates, key=lambda column: _refine(places, column).max())
        refined = _refine(places, best)
        if refined.max() == places.max():
            break
        chosen.append(best)
        places = refined
    return chosen


def _refine(places: Indices, column: Column) -> Indices:
    """Split the groups of rows that `places` numbers by a column's cells, and number the new groups from 0."""
    return np.unique(places * column.distinct_count + column.codes, return_inverse=True)[1]


def label_combinations(labels: Sequence[Column]) -> tuple[Iterator[LabelValues], Indices]:
    """Return each combination of labels in order of appearance, and which of them each row has."""
    combined = reduce(_refine, labels[1:], labels[0].codes)
    _, firsts, codes = np.unique(combined, return_index=True, return_inverse=True)
    rows = zip(*(map(tidy, column.cells.take(np.sort(firsts))) for column in labels), strict=True)
    return rows, np.argsort(np.argsort(firsts))[codes]


def series_name(keys: LabelValues) -> str:
    return tidy(" / ".join(filter(None, keys)))


def group_rows(labels: Sequence[Column], x: Matrix, limits: Limits, journal: Journal) -> dict[str, Indices]:
    """Return the positions of each combination's rows, under a name that no other has.

    Labels that differ in case alone are one, unless they share an input.
    """
    distinct_keys, codes = label_combinations(labels)
    limits.check_outputs(int(codes.max()) // 2)  # Checked before the split, and halved since some may be merged.
    row_groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum())
    groups: dict[LabelValues, Indices] = {}
    spellings: dict[LabelValues, LabelValues] = {}
    for keys, rows in zip(distinct_keys, row_groups, strict=False):
        name = series_name(keys)
        first = spellings.setdefault(tuple(map(str.casefold, keys)), keys)
        if not name or (rows[0] == len(x) - 1 and TOTAL.fullmatch(name)):
            journal.skip(labels[0].rows[rows], "a total" if name else "no name of an output")
            continue
        if keys not in groups and first in groups and not np.isin(x[rows, 0], x[groups[first], 0]).any():
            journal.warn(
                "names_merged", f"Took {name!r} in row {labels[0].rows[rows[0]]} to mean {series_name(first)!r}."
            )
            keys = first
        groups[keys] = np.union1d(groups[keys], rows) if keys in groups else rows
    return dict(zip(number_repeats(list(map(series_name, groups))), groups.values(), strict=True))
