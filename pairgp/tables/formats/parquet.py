"""A Parquet file to cells, with the index that pandas notes in it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pairgp.errors import list_names
from pairgp.tables.cells.cells import Cells, StoredNumber
from pairgp.tables.cells.columns import TIME_WORDS, tidy, words_of
from pairgp.tables.cells.grid import Grid, Rows
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.formats.archives import refusing_damage
from pairgp.tables.formats.frames import zone_name
from pairgp.tables.formats.pandas_periods import period_starts
from pairgp.tables.limits import Limits
from pairgp.tables.options import ReadOptions, UnreadableFile
from pairgp.tables.reading import Journal

_ROWS_AT_ONCE = 4096
_PER_SECOND = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_LONGEST_KEY = 64  # Bytes.
_UNNAMED, _INDEX = "__index_level_", "index"


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and b"\0" in content  # A text may start with those letters too.


def read_parquet(content: bytes, options: ReadOptions, limits: Limits, journal: Journal) -> Grid:
    from pyarrow.parquet import ParquetFile

    with refusing_damage("Parquet file", "Write it again, or send the table as CSV."):
        # In nanoseconds, the times that Spark writes would wrap round before 1677.
        file = ParquetFile(pa.BufferReader(content), coerce_int96_timestamp_unit="us")
        schema, count = file.schema_arrow, file.metadata.num_rows
        fields = {at: one for at, one in enumerate(schema) if not pa.types.is_nested(_stored_type(one.type))}
        if not fields:
            raise UnreadableFile("The Parquet file has no column of numbers, times or text. Flatten its columns.")
        if nested := [one.name for at, one in enumerate(schema) if at not in fields]:
            journal.warn("columns_ignored", f"Not used, for being nested: {list_names(nested)}. Flatten them.")
        limits.check_extent(count, len(fields))
        parts, size = {at: [Cells.of([])] for at in fields}, 0
        for batch in file.iter_batches(_ROWS_AT_ONCE, use_threads=False):
            for at, own in parts.items():
                own.append(_cells(batch.column(at), fields[at], limits))
                limits.check_text(size := size + own[-1].texts.nbytes)
        columns = [(fields[at].name, Cells.joined(own)) for at, own in parts.items()]
        columns, axis = _with_index(columns, (schema.pandas_metadata or {}).get("index_columns", []), count)
        rows = Rows.of_columns([Cells.joined([Cells.of([_heading(name)]), cells]) for name, cells in columns])
        rows.cells.texts.validate(full=True)
    zones = {_heading(one.name): zone_name(one.type.tz) for one in fields.values() if pa.types.is_timestamp(one.type)}
    is_free = axis and axis not in (*options.key_columns, *options.value, *options.known, *options.past)
    return Grid(rows, "parquet", known={"header_row": 1, **({"input": [axis]} if is_free else {})}, zones=zones)


def _heading(name: str) -> str:
    return _INDEX if name.startswith(_UNNAMED) else tidy(name)


def _with_index(
    columns: list[tuple[str, Cells]], index: list[Any], count: int
) -> tuple[list[tuple[str, Cells]], str | None]:
    """With the index first, and its name if it is the input. Mere row numbers are left out beside a column of times."""
    levels, rest = [one for one in columns if one[0] in index], [one for one in columns if one[0] not in index]
    is_plain = False
    for one in (one for one in index if isinstance(one, Mapping)):  # A range is only noted.
        numbers = range(one["start"], one["stop"], one["step"])
        if len(numbers) == count:
            levels.append((str(one["name"] or _UNNAMED), Cells.of(list(map(StoredNumber, numbers)))))
            is_plain = not one["name"] and numbers == range(count)
    if len(levels) != 1 or not count:
        return levels + rest, None
    (name, cells), has_time = levels[0], any(map(_is_time, rest))
    if kind_of(cells[0]) == "number" and has_time:
        return levels * (not name.startswith(_UNNAMED)) + rest, None
    return levels + rest, None if is_plain or kind_of(cells[0]) == "text" else _heading(name)


def _is_time(column: tuple[str, Cells]) -> bool:
    return bool((TIME_WORDS | {"x", "t"}).intersection(words_of(column[0]))) or bool(column[1].are("date").any())


def _stored_type(kind: pa.DataType) -> pa.DataType:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind.storage_type if isinstance(kind, pa.BaseExtensionType) else kind


def _frequency(field: pa.Field) -> str | None:
    """Of pandas' periods. Their type is known to Arrow only where pandas has been imported."""
    noted = field.metadata or {}
    if noted.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(noted[b"ARROW:extension:metadata"])["freq"])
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
    kind, suffix = column.type, ""
    if "binary" in str(kind):
        return Cells.of([_key(one, pa.types.is_fixed_size_binary(kind)) for one in column.to_pylist()])
    if pa.types.is_timestamp(kind) and kind.tz:  # With no zone to look up, this works on every system.
        column, suffix = column.cast(pa.timestamp(kind.unit)), "Z"
    elif pa.types.is_duration(kind):
        column, suffix = column.cast(pa.int64()), f"e-{_PER_SECOND[kind.unit]}"
    elif pa.types.is_boolean(kind):
        column = column.cast(pa.int8())
    ending, nothing = Cells.of([suffix, ""]).texts
    texts = pc.coalesce(pc.binary_join_element_wise(column.cast(pa.large_string()), ending, nothing), nothing)
    is_number = any(test(column.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal))
    return Cells(pc.utf8_trim_whitespace(texts), np.full(len(texts), is_number))


def _key(content: bytes | None, is_fixed: bool) -> str:
    """Short bytes may name series. Long ones, such as images, are left out."""
    if not content or len(content) > _LONGEST_KEY:
        return ""
    if is_fixed and len(content) == 16:
        return str(UUID(bytes=content))
    with suppress(UnicodeDecodeError):
        if (text := content.decode()).isprintable():
            return text.strip()
    return f"0x{content.hex()}"
