"""A Parquet file to cells."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.grid import Grid, Rows
from pairgp.tables.formats.archives import refusing_damage
from pairgp.tables.limits import Limits
from pairgp.tables.options import UnreadableFile

_ROWS_AT_ONCE = 4096
_PER_SECOND = {"s": 0, "ms": 3, "us": 6, "ns": 9}


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and b"\0" in content  # A text may start with those letters too.


def read_parquet(content: bytes, limits: Limits) -> Grid:
    from pyarrow.parquet import ParquetFile

    with refusing_damage("Parquet file", "Write it again, or send the table as CSV."):
        file = ParquetFile(pa.BufferReader(content))
        fields = [one for one in file.schema_arrow if _is_flat(one.type)]
        if not fields:
            raise UnreadableFile("The Parquet file has no column of numbers, times or text. Flatten its columns.")
        limits.check_extent(file.metadata.num_rows, len(fields))
        # Pandas stores an index with no name under one of its own.
        parts, size = [[Cells.of(["" if one.name.startswith("__index_level_") else one.name])] for one in fields], 0
        for batch in file.iter_batches(_ROWS_AT_ONCE, use_threads=False):
            for own, column in zip(parts, (one for one in batch.columns if _is_flat(one.type)), strict=True):
                own.append(_cells(column, limits))
                limits.check_text(size := size + own[-1].texts.nbytes)
        zones = [one.type.tz for one in fields if pa.types.is_timestamp(one.type) and "/" in (one.type.tz or "")]
        rows = Rows.of_columns(list(map(Cells.joined, parts)))
        rows.cells.texts.validate(full=True)
    return Grid(rows, "parquet", known={"header_row": 1, **({"time_zone": zones[0]} if zones else {})})


def _is_flat(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return not (pa.types.is_nested(kind) or "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType))


def _cells(column: pa.Array, limits: Limits) -> Cells:
    if pa.types.is_dictionary(column.type):
        lengths = pc.binary_length(column.dictionary.cast(pa.large_string())).take(column.indices)
        limits.check_text(pc.sum(lengths).as_py() or 0)
        column = column.dictionary_decode()
    kind, suffix = column.type, ""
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
