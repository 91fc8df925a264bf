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
from pairgp.store.database import in_runs
from pairgp.store.schema import chunks, datasets, outputs

_FLOAT, _NO_MEANING = np.dtype("<f8"), Meaning()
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


class _Loaded(NamedTuple):
    version: int
    series: Series


_BYTES_KEPT, _ENTRY_BYTES = 16 << 20, 2000
_kept = LRUCache[tuple[object, str, str], _Loaded](_BYTES_KEPT, lambda one: 2 * one.series.x.nbytes + _ENTRY_BYTES)
_keeping = Lock()


def add_chunks(
    connection: Connection, dataset_id: str, version: int, series: Sequence[Series], replaces: bool = False
) -> None:
    rows = [
        {
            "dataset_id": dataset_id,
            "output": one.name,
            "version": version,
            "replaces": replaces,
            "dimensions": one.x.shape[1],
            "x": _pack(one.x),
            "y": _pack(one.y),
            "noise_sd": None if one.noise_sd is None else _pack(one.noise_sd),
        }
        for one in series
    ]
    connection.execute(insert(chunks), rows)


def load_series(connection: Connection, dataset_id: str, version: int, names: Collection[str]) -> dict[str, Series]:
    """The named outputs as they stood at a committed `version`, in the order named.

    A version never changes, so of an output that was loaded lately only the chunks since are read.
    """
    database, by_version = connection.engine, defaultdict(list)
    with _keeping:
        known = {name: one for name in names if (one := _kept.get((database, dataset_id, name)))}
    found = {name: one.series for name, one in known.items() if one.version <= version}
    for name in names:
        by_version[known[name].version if name in found else 0].append(name)
    by_version.pop(version, None)
    for since, alike in by_version.items():
        for run in in_runs(alike):
            found |= _continued(
                connection, {"dataset": dataset_id, "since": since, "version": version, "names": run}, found
            )
    with _keeping:
        for name, series in islice(found.items(), _BYTES_KEPT // _ENTRY_BYTES):
            if (name not in known or known[name].version < version) and series.x.nbytes < _BYTES_KEPT / 4:
                _kept[database, dataset_id, name] = _Loaded(version, series)
    return {name: found[name] for name in names if name in found}


def _continued(connection: Connection, asked: dict[str, Any], earlier: Mapping[str, Series]) -> dict[str, Series]:
    """Those that have chunks among the versions asked for."""
    rows = defaultdict(list)
    for row in connection.execute(_CHUNKS, asked).all():
        rows[row[0]].append(row)
    meanings = dict(connection.execute(_MEANINGS, asked).all()) if rows else {}
    return {name: _join(name, earlier.get(name), own, read_meaning(meanings.get(name))) for name, own in rows.items()}


def read_meaning(record: str | None) -> Meaning:
    return load(Meaning, record) if record else _NO_MEANING


def corrected_since(connection: Connection, dataset_id: str, version: int) -> set[str]:
    later = (chunks.c.dataset_id == dataset_id) & (chunks.c.version > version) & chunks.c.replaces
    return set(connection.scalars(select(chunks.c.output).where(later)))


def changes_between(
    connection: Connection, dataset_id: str, since: int, version: int, output: str | None = None
) -> dict[str, list[int]]:
    """For each output that changed after one version and up to another, the versions at which it did."""
    query = select(chunks.c.output, chunks.c.version).filter_by(dataset_id=dataset_id)
    # With the outputs named, the key leads straight to those versions.
    names = select(outputs.c.name).filter_by(dataset_id=dataset_id) if output is None else [output]
    found = defaultdict(list)
    for name, own in connection.execute(
        query.where(chunks.c.output.in_(names), chunks.c.version.between(since + 1, version))
    ):
        found[name].append(own)
    return found


def _join(name: str, earlier: Series | None, rows: Sequence[Row[*tuple[Any, ...]]], meaning: Meaning) -> Series:
    parts, (dimensions, kind) = [row[3:] for row in rows], rows[0][1:3]  # By name, that takes as long as all the rest.
    if earlier is not None:
        errors = None if earlier.noise_sd is None else _pack(earlier.noise_sd)
        parts.insert(0, (_pack(earlier.x), _pack(earlier.y), errors, False))
    xs, ys, errors_of, replaces = zip(*parts, strict=True)
    x, y, known = _unpack(xs).reshape(-1, dimensions), _unpack(ys), any(one is not None for one in errors_of)
    noise_sd = _unpack([one or bytes(len(own)) for one, own in zip(errors_of, ys, strict=True)]) if known else None
    series = Series(name, x, y, noise_sd, kind, meaning)
    if not any(replaces):
        return series
    # A reading counts unless a later chunk replaced its input.
    chunk = np.repeat(np.arange(len(ys)), [len(own) // _FLOAT.itemsize for own in ys])
    places, replaced_by = distinct(x)[1], np.zeros(len(x), np.int64)
    np.maximum.at(replaced_by, places, chunk * np.array(replaces)[chunk])
    return series.take(np.flatnonzero((chunk >= replaced_by[places]) & ~np.isnan(y)))


def _pack(values: NDArray[np.float64]) -> bytes:
    return values.astype(_FLOAT, copy=False).tobytes()


def _unpack(parts: Sequence[bytes]) -> NDArray[np.float64]:
    # A bytearray makes the array writable: numba would compile a second version for a read-only one.
    return np.frombuffer(bytearray().join(parts), _FLOAT).astype(np.float64, copy=False)
