"""Reads a Parquet file into cells, with the index that pandas notes in it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from itertools import starmap
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pairgp.errors import list_names
from pairgp.tables.cells.cells import Cells, StoredNumber
from pairgp.tables.cells.columns import TIME_WORDS, tidy, words_of
from pairgp.tables.cells.grid import Grid, TextRows
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.formats.archives import refusing_damage
from pairgp.tables.formats.frames import zone_name
from pairgp.tables.formats.pandas_periods import period_starts
from pairgp.tables.limits import Limits
from pairgp.tables.options import ReadOptions, UnreadableFile
from pairgp.tables.reading import Journal

_ROWS_PER_BATCH = 4096
_UNIT_EXPONENTS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_MAX_KEY_BYTES = 64  # Longer binary values are left out.
_UNNAMED = "__index_level_"  # How pandas starts the name of an index that has none.
_NamedCells = tuple[str, Cells]


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and b"\0" in content  # A text may start with those letters too.


def read_parquet(content: bytes, options: ReadOptions, limits: Limits, journal: Journal) -> Grid:
    from pyarrow.parquet import ParquetFile

    with refusing_damage("Parquet file", "Write it again, or send the table as CSV."):
        # In nanoseconds, the times that Spark writes would wrap round before 1677.
        file = ParquetFile(pa.BufferReader(content), coerce_int96_timestamp_unit="us")
        schema = file.schema_arrow
        count = file.metadata.num_rows
        fields = {at: field for at, field in enumerate(schema) if not pa.types.is_nested(_stored_type(field.type))}
        if not fields:
            raise UnreadableFile("The Parquet file has no column of numbers, times or text. Flatten its columns.")
        if nested := [field.name for at, field in enumerate(schema) if at not in fields]:
            journal.warn("columns_ignored", f"Not used, for being nested: {list_names(nested)}. Flatten them.")
        limits.check_extent(count, len(fields))
        parts = {at: [Cells.of([])] for at in fields}
        size = 0
        for batch in file.iter_batches(_ROWS_PER_BATCH, use_threads=False):
            for at, field in fields.items():
                cells = _cells(batch.column(at), field, limits)
                parts[at].append(cells)
                size += cells.texts.nbytes
                limits.check_text(size)
        columns = [(fields[at].name, Cells.joined(batches)) for at, batches in parts.items()]
        columns, axis = _with_index(columns, (schema.pandas_metadata or {}).get("index_columns", []), count)
        rows = TextRows.of_columns([Cells.joined([Cells.of([_heading(name)]), cells]) for name, cells in columns])
        rows.cells.texts.validate(full=True)
    zones = {
        _heading(field.name): zone_name(field.type.tz) for field in fields.values() if pa.types.is_timestamp(field.type)
    }
    is_free = axis and axis not in (*options.key_columns, *options.value, *options.known, *options.past)
    known = {"header_row": 1, "input": [axis]} if is_free else {"header_row": 1}
    return Grid(rows, "parquet", known=known, zones=zones)


def _heading(name: str) -> str:
    return "index" if name.startswith(_UNNAMED) else tidy(name)


def _with_index(columns: list[_NamedCells], index: list[Any], count: int) -> tuple[list[_NamedCells], str | None]:
    """Return the columns with the index first, and the index's name if it is the input.

    Mere row numbers are left out beside a column of times.
    """
    levels = [column for column in columns if column[0] in index]
    rest = [column for column in columns if column[0] not in index]
    is_row_number = False
    for level in index:
        if not isinstance(level, Mapping):
            continue
        numbers = range(level["start"], level["stop"], level["step"])  # A range index is not stored as a column.
        if len(numbers) == count:
            levels.append((str(level["name"] or _UNNAMED), Cells.of(list(map(StoredNumber, numbers)))))
            is_row_number = not level["name"] and numbers == range(count)
    if len(levels) != 1 or not count:
        return levels + rest, None
    name, cells = levels[0]
    kind = kind_of(cells[0])
    if kind == "number" and any(starmap(_is_time, rest)):
        return rest if name.startswith(_UNNAMED) else levels + rest, None
    return levels + rest, None if is_row_number or kind == "text" else _heading(name)


def _is_time(name: str, cells: Cells) -> bool:
    return bool((TIME_WORDS | {"x", "t"}).intersection(words_of(name)) or cells.are("date").any())


def _stored_type(kind: pa.DataType) -> pa.DataType:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind.storage_type if isinstance(kind, pa.BaseExtensionType) else kind


def _frequency(field: pa.Field) -> str | None:
    """Return the frequency of a column of pandas' periods. Arrow knows their type only once pandas is imported."""
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return str(field.type.freq) if getattr(field.type, "extension_name", "") == "pandas.period" else None


def _cells(column: pa.Array, field: pa.Field, limits: Limits) -> Cells:
    if pa.types.is_dictionary(column.type):
        values = column.dictionary
        lengths = pc.binary_length(values if "binary" in str(values.type) else values.cast(pa.large_string()))
        limits.check_text(pc.sum(lengths.take(column.indices)).as_py() or 0)
        column = column.dictionary_decode()
    column = column.storage if isinstance(column.type, pa.BaseExtensionType) else column
    if frequency := _frequency(field):
        return Cells.of(period_starts(column.to_pylist(), frequency, field.name))
    kind = column.type
    suffix = ""
    if "binary" in str(kind):
        return Cells.of([_bytes_as_key(value, pa.types.is_fixed_size_binary(kind)) for value in column.to_pylist()])
    if pa.types.is_timestamp(kind) and kind.tz:  # With no zone to look up, this works on every system.
        column = column.cast(pa.timestamp(kind.unit))
        suffix = "Z"
    elif pa.types.is_duration(kind):
        column = column.cast(pa.int64())
        suffix = f"e-{_UNIT_EXPONENTS[kind.unit]}"
    elif pa.types.is_boolean(kind):
        column = column.cast(pa.int8())
    ending, nothing = Cells.of([suffix, ""]).texts
    texts = pc.coalesce(pc.binary_join_element_wise(column.cast(pa.large_string()), ending, nothing), nothing)
    is_number = any(test(column.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal))
    return Cells(pc.utf8_trim_whitespace(texts), np.full(len(texts), is_number))


def _bytes_as_key(content: bytes | None, is_fixed: bool) -> str:
    """Return short bytes as text, since they may name series. Long ones, such as images, are left out."""
    if not content or len(content) > _MAX_KEY_BYTES:
        return ""
    if is_fixed and len(content) == 16:
        return str(UUID(bytes=content))
    with suppress(UnicodeDecodeError):
        if (text := content.decode()).isprintable():
            return text.strip()
    return f"0x{content.hex()}"
