"""Observations in bulk: one binary chunk per output and dataset version, so old points are never copied."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Row, bindparam, insert, select

from pairgp.model.meaning import Meaning
from pairgp.model.records import load
from pairgp.model.series import Series
from pairgp.store.schema import chunks, datasets, outputs

_FLOAT = np.dtype("<f8")
_CHUNKS = (
    select(
        chunks.c.output,
        chunks.c.dimensions,
        chunks.c.x,
        chunks.c.y,
        chunks.c.noise_sd,
        chunks.c.replaces,
        datasets.c.input_kind,
    )
    .join_from(chunks, datasets, chunks.c.dataset_id == datasets.c.id)
    .where(
        chunks.c.dataset_id == bindparam("dataset"),
        chunks.c.version <= bindparam("version"),
        chunks.c.output.in_(bindparam("names", expanding=True)),
    )
    .order_by(chunks.c.output, chunks.c.version)
)
_MEANINGS = select(outputs.c.name, outputs.c.meaning).where(
    outputs.c.dataset_id == bindparam("dataset"), outputs.c.name.in_(bindparam("names", expanding=True))
)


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
    """The named outputs as they stood at `version`, in the order named."""
    found = defaultdict(list)
    for row in connection.execute(_CHUNKS, {"dataset": dataset_id, "version": version, "names": list(names)}):
        found[row.output].append(row)
    meanings = dict(connection.execute(_MEANINGS, {"dataset": dataset_id, "names": list(names)}).all())
    return {name: _join(name, found[name], read_meaning(meanings.get(name))) for name in names if name in found}


def read_meaning(record: str | None) -> Meaning:
    return load(Meaning, record) if record else Meaning()


def corrected_since(connection: Connection, dataset_id: str, version: int) -> set[str]:
    later = (chunks.c.dataset_id == dataset_id) & (chunks.c.version > version) & chunks.c.replaces
    return set(connection.scalars(select(chunks.c.output).where(later)))


def _join(name: str, rows: Sequence[Row[*tuple[Any, ...]]], meaning: Meaning) -> Series:
    x = _unpack([row.x for row in rows]).reshape(-1, rows[0].dimensions)
    y, known = _unpack([row.y for row in rows]), any(row.noise_sd is not None for row in rows)
    noise_sd = _unpack([row.noise_sd or bytes(len(row.y)) for row in rows]) if known else None
    series = Series(name, x, y, noise_sd, rows[0].input_kind, meaning)
    if not any(row.replaces for row in rows):
        return series
    # A reading counts unless a later chunk replaced its input.
    chunk = np.repeat(np.arange(len(rows)), [len(row.y) // _FLOAT.itemsize for row in rows])
    places, replaced_by = np.unique(x + 0.0, axis=0, return_inverse=True)[1].ravel(), np.zeros(len(x), np.int64)
    np.maximum.at(replaced_by, places, chunk * np.array([row.replaces for row in rows])[chunk])
    return series.take(np.flatnonzero((chunk >= replaced_by[places]) & ~np.isnan(y)))


def _pack(values: NDArray[np.float64]) -> bytes:
    return values.astype(_FLOAT, copy=False).tobytes()


def _unpack(parts: Sequence[bytes]) -> NDArray[np.float64]:
    # A bytearray makes the array writable: numba would compile a second version for a read-only one.
    return np.frombuffer(bytearray().join(parts), _FLOAT).astype(np.float64, copy=False)
