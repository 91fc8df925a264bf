"""Stores what it takes to give a table back as it came: its empty rows, its way of writing, and its file."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, insert, null, select

from pairgp.model.plumbing.arrays import Matrix
from pairgp.store.schema import blanks, originals, versions

_FLOAT = np.dtype("<f8")


@dataclass(frozen=True)
class FileStyle:
    """How a file writes its cells, in the terms of the reader's `Reading`."""

    separator: str | None = None
    decimal: str = "."
    date_format: str | None = None
    found: dict[str, Any] | None = None
    """The options that would say what the reader found by itself. Releases before 0.4.0 kept none."""


@dataclass(frozen=True)
class Original:
    """The file that a dataset was made from.

    `options` is the JSON of the reader's options. `content` is packed with zlib, and None unless it can be written
    back.
    """

    style: FileStyle
    options: str
    content: bytes | None


def save_original(connection: Connection, dataset_id: str, original: Original) -> None:
    connection.execute(insert(originals), {**vars(original), "dataset_id": dataset_id, "style": asdict(original.style)})


def load_style(connection: Connection, dataset_id: str) -> FileStyle:
    return FileStyle(**connection.scalar(select(originals.c.style).filter_by(dataset_id=dataset_id)) or {})


def load_original(connection: Connection, dataset_id: str, *, content: bool = True) -> Original | None:
    query = select(originals.c.style, originals.c.options, originals.c.content if content else null())
    row = connection.execute(query.where(originals.c.dataset_id == dataset_id)).first()
    return Original(FileStyle(**row[0]), *row[1:]) if row else None


def add_blanks(connection: Connection, dataset_id: str, version: int, x: Matrix) -> None:
    """Store the inputs of the rows that a version brought with no reading."""
    if len(x):
        connection.execute(
            insert(blanks), {"dataset_id": dataset_id, "version": version, "x": x.astype(_FLOAT).tobytes()}
        )


def load_blanks(connection: Connection, dataset_id: str, version: int, dimensions: int) -> Matrix:
    """Return the inputs of a version's blank rows, less those that a revert undid. Some may have had readings since."""
    reverts = select(versions.c.version, versions.c.reverts_to).filter_by(dataset_id=dataset_id)
    reverts = reverts.where(versions.c.reverts_to.is_not(None)).order_by(versions.c.version.desc())
    query = select(blanks.c.x).where(blanks.c.dataset_id == dataset_id, blanks.c.version <= version)
    for revert, target in connection.execute(reverts).all():
        if revert <= version:
            query = query.where(~blanks.c.version.between(target + 1, revert))
            version = target
    return np.frombuffer(b"".join(connection.scalars(query)), _FLOAT).astype(np.float64).reshape(-1, dimensions)
