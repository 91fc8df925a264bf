"""Lists a dataset's versions."""

from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from pairgp.store.datasets import Changes, Dataset
from pairgp.store.observations import changes_between, load_series
from pairgp.store.schema import versions
from pairgp.store.versions import count_changes, summed

_VERSION_FIELDS = ("version", "created_at", "key", "added", "changed", "withdrawn", "reverts_to")


def list_versions(connection: Connection, dataset: Dataset, newest: int, count: int) -> list[dict[str, Any]]:
    """Return up to `count` versions, from `newest` down."""
    numbers = range(min(newest, dataset.version), 0, -1)[:count]
    query = select(*versions.c[_VERSION_FIELDS]).filter_by(dataset_id=dataset.id)
    rows = connection.execute(query.where(versions.c.version.between(numbers.stop + 1, numbers.start)))
    noted = {row.version: dict(zip(_VERSION_FIELDS, row, strict=True)) for row in rows}
    # Oldest first, as the series are then loaded one chunk at a time.
    return [noted.get(number) or _reconstruct_version(connection, dataset, number) for number in reversed(numbers)][
        ::-1
    ]


def _reconstruct_version(connection: Connection, dataset: Dataset, version: int) -> dict[str, Any]:
    """Describe a version that a release before 0.4.0 made, from its readings."""
    names = changes_between(connection, dataset.id, version - 1, version)
    before, after = (load_series(connection, dataset.id, at, names) for at in (version - 1, version))
    changes = (count_changes(before.get(name, series.take(np.arange(0))), series) for name, series in after.items())
    about = {"version": version, "created_at": dataset.created_at if version == 1 else None, "key": None}
    return about | summed([Changes(), *changes])._asdict() | {"reverts_to": None}
