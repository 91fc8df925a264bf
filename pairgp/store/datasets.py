"""Datasets and their lists of outputs."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, bindparam, delete, func, insert, select, update

from pairgp.model.axis.space import InputSpace
from pairgp.model.meaning import Meaning, merged
from pairgp.model.notices import Notice
from pairgp.model.records import dump
from pairgp.model.series import Series, is_among
from pairgp.store.errors import DatasetInUse, DatasetNotFound
from pairgp.store.gates import shut_gate
from pairgp.store.ids import is_id, new_id
from pairgp.store.observations import add_chunks, load_series, read_meaning
from pairgp.store.schema import datasets, fits, outputs


@dataclass(frozen=True)
class Dataset:
    id: str
    name: str | None
    version: int
    created_at: datetime
    input: InputSpace
    counts: dict[str, int]
    """Points per output, in the order the outputs were given."""
    warnings: tuple[Notice, ...]
    """About the upload that made this version."""
    time_zone: str | None = None
    meanings: dict[str, Meaning] = field(default_factory=dict)
    """Of every output."""

    def extended(self, series: Sequence[Series], warnings: Sequence[Notice]) -> "Dataset":
        """What appending `series` makes of it."""
        counts = self.counts | {one.name: self.counts.get(one.name, 0) + len(one) for one in series}
        return self.followed_by(counts, series, warnings)

    def followed_by(self, counts: dict[str, int], series: Sequence[Series], warnings: Sequence[Notice]) -> "Dataset":
        meanings = self.meanings | {
            one.name: merged(
                one.name, self.meanings.get(one.name, one.meaning), self.counts.get(one.name, 0), one.meaning
            )
            for one in series
        }
        return replace(self, version=self.version + 1, counts=counts, warnings=tuple(warnings), meanings=meanings)


def create_dataset(
    connection: Connection,
    name: str | None,
    space: InputSpace,
    series: Sequence[Series],
    warnings: Sequence[Notice],
    time_zone: str | None = None,
) -> Dataset:
    counts, meanings = {one.name: len(one.y) for one in series}, {one.name: one.meaning for one in series}
    dataset = Dataset(new_id(), name, 1, datetime.now(UTC), space, counts, tuple(warnings), time_zone, meanings)
    row = {
        "id": dataset.id,
        "name": name,
        "version": dataset.version,
        "input_kind": space.kind,
        "input_names": space.names,
        "warnings": [asdict(warning) for warning in warnings],
        "created_at": dataset.created_at,
        "time_zone": time_zone,
    }
    connection.execute(insert(datasets), row)
    connection.execute(insert(outputs), [_output_row(dataset, *numbered) for numbered in enumerate(series)])
    add_chunks(connection, dataset.id, dataset.version, series)
    return dataset


def lock_dataset(connection: Connection, dataset_id: str) -> Dataset:
    """The dataset, which only this transaction may change until it ends."""
    # FOR NO KEY UPDATE keeps new fits out, yet lets a worker that holds a fit pass its foreign key check.
    lock = select(datasets.c.id).where(datasets.c.id == dataset_id).with_for_update(key_share=True)
    if not is_id(dataset_id) or connection.scalar(lock) is None:
        raise DatasetNotFound(dataset_id)
    return read_dataset(connection, dataset_id)


def append_to_dataset(
    connection: Connection, locked: Dataset, series: Sequence[Series], warnings: Sequence[Notice]
) -> Dataset:
    """Writes the next version of a dataset from `lock_dataset`. Old points are neither read nor copied."""
    return _write_version(connection, locked, locked.extended(series, warnings), series, replaces=False)


def corrected(connection: Connection, locked: Dataset, series: Sequence[Series], warnings: Sequence[Notice]) -> Dataset:
    """What `series` make of it, if they replace the readings at their inputs. A `y` of NaN withdraws them."""
    stored, counts = (
        load_series(connection, locked.id, locked.version, [one.name for one in series]),
        dict(locked.counts),
    )
    for one in series:
        kept = np.count_nonzero(~is_among(stored[one.name].x, one.x)) if one.name in stored else 0
        counts[one.name] = int(kept + np.count_nonzero(~np.isnan(one.y)))
    return locked.followed_by(counts, series, warnings)


def correct_dataset(connection: Connection, locked: Dataset, next_version: Dataset, series: Sequence[Series]) -> None:
    """Writes the version that `corrected` gave. Earlier versions stay whole, for the fits that stand on them."""
    _write_version(connection, locked, next_version, series, replaces=True)


def _write_version(
    connection: Connection, locked: Dataset, grown: Dataset, series: Sequence[Series], replaces: bool
) -> Dataset:
    born = [one for one in series if one.name not in locked.counts]
    longer = [one for one in series if one.name in locked.counts and len(one)]
    if born:
        rows = [_output_row(grown, *numbered) for numbered in enumerate(born, len(locked.counts))]
        connection.execute(insert(outputs), rows)
    if longer:
        each = update(outputs).where(outputs.c.dataset_id == grown.id, outputs.c.name == bindparam("output"))
        connection.execute(each, [{"output": one.name, **_changing(grown, one.name)} for one in longer])
    if born or longer:
        add_chunks(connection, grown.id, grown.version, born + longer, replaces)
    changes = {"version": grown.version, "warnings": [asdict(warning) for warning in grown.warnings]}
    connection.execute(update(datasets).where(datasets.c.id == grown.id).values(changes))
    return grown


def read_dataset(connection: Connection, dataset_id: str, *, keep: bool = False) -> Dataset:
    """With `keep`, the dataset cannot change or go until this transaction ends."""
    query = select(datasets).where(datasets.c.id == dataset_id)
    row = connection.execute(query.with_for_update(read=True) if keep else query).first() if is_id(dataset_id) else None
    if row is None:
        raise DatasetNotFound(dataset_id)
    return _with_outputs(connection, [row])[0]


def list_datasets(connection: Connection, limit: int, before: str | None) -> list[Dataset]:
    """Newest first."""
    query = select(datasets).order_by(datasets.c.id.desc()).limit(limit)
    return _with_outputs(connection, connection.execute(query.where(datasets.c.id < before) if before else query).all())


def delete_dataset(connection: Connection, dataset_id: str, *, cascade: bool) -> list[str]:
    """Returns the ids of the fits that went with it."""
    lock_dataset(connection, dataset_id)
    its_fits = fits.c.dataset_id == dataset_id
    if not cascade and (count := connection.scalar(select(func.count()).where(its_fits, fits.c.kind != "window"))):
        raise DatasetInUse(f"The dataset has {count} fit(s). Delete them first, or add cascade=true.")
    for unfinished in connection.scalars(select(fits.c.id).where(its_fits, fits.c.finished_at.is_(None))).all():
        shut_gate(connection, unfinished)
    fit_ids = list(connection.scalars(delete(fits).where(its_fits).returning(fits.c.id)))
    connection.execute(delete(datasets).where(datasets.c.id == dataset_id))
    return fit_ids


def _output_row(dataset: Dataset, position: int, series: Series) -> dict[str, Any]:
    return {"dataset_id": dataset.id, "name": series.name, "position": position, **_changing(dataset, series.name)}


def _changing(dataset: Dataset, name: str) -> dict[str, Any]:
    meaning = dataset.meanings[name]
    return {"count": dataset.counts[name], "meaning": None if meaning == Meaning() else dump(meaning)}


def _with_outputs(connection: Connection, rows: Sequence[Row[*tuple[Any, ...]]]) -> list[Dataset]:
    counts: dict[str, dict[str, int]] = {row.id: {} for row in rows}
    meanings: dict[str, dict[str, Meaning]] = {row.id: {} for row in rows}
    query = select(outputs.c.dataset_id, outputs.c.name, outputs.c["count"], outputs.c.meaning)
    query = query.where(outputs.c.dataset_id.in_(counts)).order_by(outputs.c.position)
    for dataset_id, name, count, meaning in connection.execute(query):
        counts[dataset_id][name], meanings[dataset_id][name] = count, read_meaning(meaning)
    return [
        Dataset(
            id=row.id,
            name=row.name,
            version=row.version,
            created_at=row.created_at,
            input=InputSpace(row.input_kind, tuple(row.input_names)),
            counts=counts[row.id],
            warnings=tuple(Notice(**warning) for warning in row.warnings),
            time_zone=row.time_zone,
            meanings=meanings[row.id],
        )
        for row in rows
    ]
