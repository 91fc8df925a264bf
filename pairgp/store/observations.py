"""Observations in bulk: one binary chunk per output and dataset version, so old points are never copied."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray
from sqlalchemy import Connection, Row, bindparam, insert, select

from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.series import Series, distinct
from pairgp.model.plumbing.records import load
from pairgp.store.database import in_batches
from pairgp.store.schema import chunks, datasets, outputs

_FLOAT = np.dtype("<f8")
_NO_MEANING = Meaning()
_CHUNKS = (
    select(
        chunks.c.output,
        chunks.c.dimensions,
        datasets.c.input_kind,
        chunks.c.x,
        chunks.c.y,
        chunks.c.noise_sd,
        chunks.c.replaces,
    )
    .join_from(chunks, datasets, chunks.c.dataset_id == datasets.c.id)
    .where(
        chunks.c.dataset_id == bindparam("dataset"),
        chunks.c.version > bindparam("since"),
        chunks.c.version <= bindparam("version"),
        chunks.c.output.in_(bindparam("names", expanding=True)),
    )
    .order_by(chunks.c.output, chunks.c.version)
)
_MEANINGS = select(outputs.c.name, outputs.c.meaning).where(
    outputs.c.dataset_id == bindparam("dataset"), outputs.c.name.in_(bindparam("names", expanding=True))
)


class _CachedSeries(NamedTuple):
    version: int
    series: Series


_BYTES_KEPT = 16 << 20  # The size of each process's cache of series.
_ENTRY_BYTES = 2000  # What an entry is taken to cost beside its arrays.
_series_cache = LRUCache[tuple[object, str, str], _CachedSeries](
    _BYTES_KEPT, lambda hit: 2 * hit.series.x.nbytes + _ENTRY_BYTES
)
_cache_lock = Lock()


def add_chunks(
    connection: Connection, dataset_id: str, version: int, series: Sequence[Series], replaces: bool = False
) -> None:
    """Store a chunk for each series. With `replaces`, earlier readings at its inputs no longer count."""
    rows = [
        {
            "dataset_id": dataset_id,
            "output": output.name,
            "version": version,
            "replaces": replaces,
            "dimensions": output.x.shape[1],
            "x": _pack(output.x),
            "y": _pack(output.y),
            "noise_sd": None if output.noise_sd is None else _pack(output.noise_sd),
        }
        for output in series
    ]
    connection.execute(insert(chunks), rows)


def load_series(connection: Connection, dataset_id: str, version: int, names: Collection[str]) -> dict[str, Series]:
    """Return the named outputs as they stood at a committed `version`, in the order named.

    A version never changes, so for an output that was loaded lately only the newer chunks are read.
    """
    database = connection.engine
    by_version = defaultdict(list)
    with _cache_lock:
        cached = {name: entry for name in names if (entry := _series_cache.get((database, dataset_id, name)))}
    found = {name: entry.series for name, entry in cached.items() if entry.version <= version}
    for name in names:
        by_version[cached[name].version if name in found else 0].append(name)
    by_version.pop(version, None)
    for since, alike in by_version.items():
        for batch in in_batches(alike):
            asked = {"dataset": dataset_id, "since": since, "version": version, "names": batch}
            found |= _extend_series(connection, asked, found)
    with _cache_lock:
        for name, series in islice(found.items(), _BYTES_KEPT // _ENTRY_BYTES):
            if (name not in cached or cached[name].version < version) and series.x.nbytes < _BYTES_KEPT / 4:
                _series_cache[database, dataset_id, name] = _CachedSeries(version, series)
    return {name: found[name] for name in names if name in found}


def _extend_series(connection: Connection, asked: dict[str, Any], earlier: Mapping[str, Series]) -> dict[str, Series]:
    """Return the series that have chunks among the versions asked for, with those chunks added to `earlier`."""
    rows = defaultdict(list)
    for row in connection.execute(_CHUNKS, asked).all():
        rows[row[0]].append(row)
    meanings = dict(connection.execute(_MEANINGS, asked).all()) if rows else {}
    return {
        name: _join_chunks(name, earlier.get(name), its_rows, read_meaning(meanings.get(name)))
        for name, its_rows in rows.items()
    }


def read_meaning(record: str | None) -> Meaning:
    return load(Meaning, record) if record else _NO_MEANING


def corrected_since(connection: Connection, dataset_id: str, version: int) -> set[str]:
    """Return the outputs in which a version after this one replaced or withdrew readings."""
    later = (chunks.c.dataset_id == dataset_id) & (chunks.c.version > version) & chunks.c.replaces
    return set(connection.scalars(select(chunks.c.output).where(later)))


def changes_between(
    connection: Connection, dataset_id: str, since: int, version: int, output: str | None = None
) -> dict[str, list[int]]:
    """Return the versions after `since` and up to `version` at which each output changed."""
    query = select(chunks.c.output, chunks.c.version).filter_by(dataset_id=dataset_id)
    # With the outputs named, the key leads straight to those versions.
    names = select(outputs.c.name).filter_by(dataset_id=dataset_id) if output is None else [output]
    found = defaultdict(list)
    query = query.where(chunks.c.output.in_(names), chunks.c.version.between(since + 1, version))
    for name, changed_at in connection.execute(query):
        found[name].append(changed_at)
    return found


def _join_chunks(name: str, earlier: Series | None, rows: Sequence[Row[*tuple[Any, ...]]], meaning: Meaning) -> Series:
    # Columns are read by position, because reading them by name takes as long as all the rest.
    parts = [row[3:] for row in rows]
    dimensions, kind = rows[0][1:3]
    if earlier is not None:
        errors = None if earlier.noise_sd is None else _pack(earlier.noise_sd)
        parts.insert(0, (_pack(earlier.x), _pack(earlier.y), errors, False))
    xs, ys, errors_of, replaces = zip(*parts, strict=True)
    x = _unpack(xs).reshape(-1, dimensions)
    y = _unpack(ys)
    noise_sd = None
    if any(part is not None for part in errors_of):  # A chunk with no known errors then has zeros.
        noise_sd = _unpack([part or bytes(len(values)) for part, values in zip(errors_of, ys, strict=True)])
    series = Series(name, x, y, noise_sd, kind, meaning)
    if not any(replaces):
        return series
    # A reading counts unless a later chunk replaced its input.
    chunk = np.repeat(np.arange(len(ys)), [len(values) // _FLOAT.itemsize for values in ys])
    places = distinct(x)[1]
    replaced_by = np.zeros(len(x), np.int64)
    np.maximum.at(replaced_by, places, chunk * np.array(replaces)[chunk])
    return series.take(np.flatnonzero((chunk >= replaced_by[places]) & ~np.isnan(y)))


def _pack(values: NDArray[np.float64]) -> bytes:
    return values.astype(_FLOAT, copy=False).tobytes()


def _unpack(parts: Sequence[bytes]) -> NDArray[np.float64]:
    # A bytearray makes the array writable: numba would compile a second version for a read-only one.
    return np.frombuffer(bytearray().join(parts), _FLOAT).astype(np.float64, copy=False)
