"""Reads JSON into cells: records, JSON Lines, rows or columns, also inside an object that wraps them."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import Any

from pairgp.tables.cells.cells import StoredNumber
from pairgp.tables.cells.columns import TIME_WORDS, words_of
from pairgp.tables.cells.grid import Grid, TextRows
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.formats.prometheus import is_prometheus, read_prometheus
from pairgp.tables.limits import Limits
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import Journal

_DECODER = json.JSONDecoder(parse_float=StoredNumber, parse_int=StoredNumber, parse_constant=lambda _: "")
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")
_EPOCH_MILLISECONDS = re.compile(r"-?\d{12,13}")
_MAX_NESTING = 4  # Levels of objects that are searched for a table, or flattened into columns.


def read_json(text: str, encoding: str, limits: Limits, journal: Journal) -> Grid:
    limits.check_cells(text.count(",") // 2, "The JSON has too many values")
    documents = list(_documents(text))
    whole: Any = documents[0] if len(documents) == 1 else documents
    if is_prometheus(whole):
        return read_prometheus(whole, encoding, limits, journal)
    table = max(_tables(whole, _MAX_NESTING), key=len, default=[whole] if isinstance(whole, dict) else [])
    if not table:
        raise UnreadableFile('The JSON holds no table. Send records such as [{"date": "2024-05-31", "flow": 4.1}].')
    if isinstance(table[0], list):
        return Grid(TextRows.of((list(map(_cell_text, row)) for row in table), limits), "json", encoding)
    records = [dict(_flat_fields(record, "", _MAX_NESTING)) for record in table]
    names = list(dict.fromkeys(chain.from_iterable(records)))
    limits.check_extent(len(records), len(names))
    rows = chain([list(map(_cell_text, names))], ([record.get(name, "") for name in names] for record in records))
    return Grid(TextRows.of(rows, limits), "json", encoding, known={"header_row": 1})


def _documents(text: str) -> Iterator[Any]:
    end = 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, end)) and gap.end() < len(text):
        try:
            document, end = _DECODER.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise UnreadableFile(f"The JSON breaks off in line {error.lineno}: {error.msg}. Correct it.") from None
        except RecursionError:
            raise UnreadableFile("The JSON is nested too deeply. Send a list of flat records.") from None
        yield document


def _tables(value: Any, depth: int) -> Iterator[Sequence[Any]]:
    """Yield each list of records or of rows within `depth` levels of a JSON value."""
    if isinstance(value, list) and value and set(map(type, value)) in ({dict}, {list}):
        is_series = isinstance(value[0], dict) and all(map(_column_names, value))
        yield [record for member in value for record in _records(member)] if is_series else value
    elif isinstance(value, dict) and depth:
        names = value.get("columns")
        rows = value.get("data")
        if isinstance(names, list) and isinstance(rows, list) and set(map(type, rows)) == {list}:
            index: Any = value.get("index")  # As pandas writes with orient="split".
            if isinstance(index, list) and len(index) == len(rows):
                names = [_index_name(index), *names]
                rows = [[at, *row] for at, row in zip(index, rows, strict=True)]
            yield [names, *rows]
        elif _column_names(value):
            yield _records(value)
        elif records := _indexed_records(value):
            yield records
            return
        for inner in value.values():
            yield from _tables(inner, depth - 1)


def _indexed_records(value: dict[str, Any]) -> list[dict[str, Any]]:
    """Return records from objects whose keys are the index. pandas writes one for each column, or for each row."""
    if _is_index(value) and not any(isinstance(inner, list) for inner in value.values()):
        rows = {at: inner if isinstance(inner, dict) else {"value": inner} for at, inner in value.items()}
        if all(map(_is_index, rows.values())) and len(rows) < max(map(len, rows.values())):  # Numbered columns.
            rows = _by_row(value)
    elif value and all(isinstance(inner, dict) and _is_index(inner) for inner in value.values()):
        rows = _by_row(value)
    else:
        return []
    name = _index_name(list(rows))
    # Row numbers say nothing beside a column of times.
    is_needed = name or not any(TIME_WORDS.intersection(words_of(field)) for field in next(iter(rows.values())))
    return [{name: at} | row if is_needed else row for at, row in rows.items()]


def _by_row(columns: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, column in columns.items():
        for at, cell in column.items():
            rows[at][name] = cell
    return rows


def _is_index(keys: Collection[str]) -> bool:
    return len(keys) > 1 and all(kind_of(key) in ("number", "date") for key in keys)


def _index_name(index: Sequence[Any]) -> str:
    """Return a heading for an index. Epoch milliseconds are read as dates only under a name that says so."""
    ends = map(str, index[:: len(index) - 1 or 1])
    return "time index" if any(kind_of(key) == "date" or _EPOCH_MILLISECONDS.fullmatch(key) for key in ends) else ""


def _column_names(value: dict[str, Any]) -> list[str]:
    """Return the names of an object's lists of plain values, if there are several and they are equally long."""
    names = [
        name for name, inner in value.items() if isinstance(inner, list) and not {dict, list} & set(map(type, inner))
    ]
    return names if len(names) > 1 and len({len(value[name]) for name in names}) == 1 else []


def _records(value: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn an object of columns into records. Its `name`, if it has one, goes into each."""
    names = _column_names(value)
    label = {"name": value["name"]} if isinstance(value.get("name"), str) else {}
    return [label | dict(zip(names, row, strict=True)) for row in zip(*(value[name] for name in names), strict=True)]


def _flat_fields(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict) and depth:
            yield from _flat_fields(value, f"{prefix}{name}.", depth - 1)
        else:
            yield prefix + name, _cell_text(value)


def _cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return StoredNumber(int(value))
    if type(value) is str:
        return value.replace("\0", "").strip()
    return value if isinstance(value, StoredNumber) else ""
