"""Datasets and their lists of outputs."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, delete, func, insert, select, update

from pairgp.errors import InvalidInput
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.records import dump
from pairgp.notices import Notice
from pairgp.store.errors import DatasetInUse, DatasetNotFound
from pairgp.store.gates import shut_gate
from pairgp.store.ids import is_id, new_id
from pairgp.store.observations import add_chunks, load_series, read_meaning
from pairgp.store.schema import chunks, datasets, fits, outputs, versions
from pairgp.store.teams import DEFAULT_TEAM, current_caller, is_visible

_IS_VISIBLE = is_visible(datasets)


@dataclass(frozen=True)
class Dataset:
    """A dataset at its latest version, without its readings."""

    id: str
    name: str | None
    version: int
    created_at: datetime
    input: InputSpace
    counts: dict[str, int]
    """Points per output, in the order the outputs were given."""
    warnings: tuple[Notice, ...]
    """The warnings of the upload that made this version."""
    time_zone: str | None = None
    meanings: dict[str, Meaning] = field(default_factory=dict)
    """Every output's keys, variable and role."""
    lasts: dict[str, float] = field(default_factory=dict)
    """Each output's highest input (in the first dimension), where that is stored. `last_inputs` has them all."""
    team: str = DEFAULT_TEAM


class Changes(NamedTuple):
    """How many readings a version added, changed and withdrew."""

    added: int = 0
    changed: int = 0
    withdrawn: int = 0


def create_dataset(
    connection: Connection,
    name: str | None,
    space: InputSpace,
    series: Sequence[Series],
    warnings: Sequence[Notice],
    time_zone: str | None = None,
) -> Dataset:
    """Store a new dataset for the caller's team, with these series as its version 1."""
    counts = {output.name: len(output.y) for output in series}
    dataset = Dataset(
        id=new_id(),
        name=name,
        version=1,
        created_at=datetime.now(UTC),
        input=space,
        counts=counts,
        warnings=tuple(warnings),
        time_zone=time_zone,
        meanings={output.name: output.meaning for output in series},
        lasts=lasts_of(series),
        team=current_caller().team,
    )
    row = {
        "id": dataset.id,
        "name": name,
        "version": dataset.version,
        "input_kind": space.kind,
        "input_names": space.names,
        "warnings": [asdict(warning) for warning in warnings],
        "created_at": dataset.created_at,
        "time_zone": time_zone,
        "team": dataset.team,
    }
    connection.execute(insert(datasets), row)
    connection.execute(insert(outputs), [output_row(dataset, *numbered) for numbered in enumerate(series)])
    add_chunks(connection, dataset.id, dataset.version, series)
    note_version(connection, dataset, Changes(sum(counts.values())))
    return dataset


def note_version(connection: Connection, dataset: Dataset, changes: Changes, reverts_to: int | None = None) -> None:
    """Add the dataset's current version to its history."""
    row = {
        "dataset_id": dataset.id,
        "version": dataset.version,
        "created_at": datetime.now(UTC),
        "reverts_to": reverts_to,
    }
    connection.execute(insert(versions), row | changes._asdict() | {"key": current_caller().key})


def lock_dataset(connection: Connection, dataset_id: str) -> Dataset:
    """Lock a dataset and return it. Only this transaction may change it until it ends."""
    # FOR NO KEY UPDATE keeps new fits out, yet lets a worker that holds a fit pass its foreign key check.
    lock = select(datasets.c.id).where(datasets.c.id == dataset_id, _IS_VISIBLE).with_for_update(key_share=True)
    if not is_id(dataset_id) or connection.scalar(lock) is None:
        raise DatasetNotFound(dataset_id)
    return read_dataset(connection, dataset_id)


def rename_dataset(connection: Connection, dataset_id: str, name: str) -> Dataset:
    dataset = lock_dataset(connection, dataset_id)
    connection.execute(update(datasets).filter_by(id=dataset.id).values(name=name))
    return replace(dataset, name=name)


def last_inputs(connection: Connection, dataset: Dataset, names: Collection[str]) -> dict[str, float]:
    """Return the highest input of each named output that has readings, loading the series where none is stored."""
    unknown = [name for name in names if dataset.counts.get(name) and name not in dataset.lasts]
    found = dataset.lasts | lasts_of(load_series(connection, dataset.id, dataset.version, unknown).values())
    return {name: found[name] for name in names if name in found}


def read_dataset(connection: Connection, dataset_id: str, *, keep: bool = False) -> Dataset:
    """Return a dataset. With `keep`, it cannot change or be deleted until this transaction ends."""
    query = select(datasets).where(datasets.c.id == dataset_id, _IS_VISIBLE)
    row = connection.execute(query.with_for_update(read=True) if keep else query).first() if is_id(dataset_id) else None
    if row is None:
        raise DatasetNotFound(dataset_id)
    return _with_outputs(connection, [row])[0]


def meanings_at(connection: Connection, dataset: Dataset, version: int) -> dict[str, Meaning]:
    """Return the outputs that a version had, in order, with the meanings that they had then."""
    if not 1 <= version <= dataset.version:
        raise InvalidInput(f"version: The dataset has the versions 1 to {dataset.version}. Give one of them.")
    if version == dataset.version:
        return dataset.meanings
    its_chunks = select(chunks.c.version).filter_by(dataset_id=dataset.id, output=outputs.c.name)
    query = select(outputs).where(
        outputs.c.dataset_id == dataset.id, its_chunks.where(chunks.c.version <= version).exists()
    )
    found = {}
    for row in connection.execute(query.order_by(outputs.c.position)):
        states = [state for until, *state in row.earlier or () if until > version]
        is_removed, meaning = states[0] if states else (row.removed, row.meaning)
        if not is_removed:
            found[row.name] = read_meaning(meaning)
    return found


def dataset_version(connection: Connection, dataset_id: str) -> int:
    """Return a dataset's latest version, or 0 if there is no such dataset."""
    return connection.scalar(select(datasets.c.version).where(datasets.c.id == dataset_id, _IS_VISIBLE)) or 0


def list_datasets(connection: Connection, limit: int, before: str | None) -> list[Dataset]:
    """Return a page of the caller's datasets, newest first."""
    query = select(datasets).where(_IS_VISIBLE).order_by(datasets.c.id.desc()).limit(limit)
    return _with_outputs(connection, connection.execute(query.where(datasets.c.id < before) if before else query).all())


def delete_dataset(connection: Connection, dataset_id: str, *, cascade: bool) -> list[str]:
    """Delete a dataset, and return the ids of the fits that went with it."""
    lock_dataset(connection, dataset_id)
    its_fits = fits.c.dataset_id == dataset_id
    dependents = select(func.count()).where(its_fits, fits.c.kind.in_(["fit", "backtest"]))
    if not cascade and (count := connection.scalar(dependents)):
        raise DatasetInUse(f"The dataset has {count} fit(s). Delete them first, or add cascade=true.")
    for unfinished in connection.scalars(select(fits.c.id).where(its_fits, fits.c.finished_at.is_(None))).all():
        shut_gate(connection, unfinished)
    fit_ids = list(connection.scalars(delete(fits).where(its_fits).returning(fits.c.id)))
    connection.execute(delete(datasets).where(datasets.c.id == dataset_id))
    return fit_ids


def output_row(dataset: Dataset, position: int, series: Series) -> dict[str, Any]:
    return {
        "dataset_id": dataset.id,
        "name": series.name,
        "position": position,
        **changing_columns(dataset, series.name),
    }


def changing_columns(dataset: Dataset, name: str) -> dict[str, Any]:
    """Return the columns of an output's row that a new version may change."""
    meaning = dataset.meanings[name]
    record = None if meaning == Meaning() else dump(meaning)
    return {"count": dataset.counts[name], "meaning": record, "last": dataset.lasts.get(name)}


def lasts_of(series: Iterable[Series]) -> dict[str, float]:
    """Return the highest input (in the first dimension) of each series that has readings."""
    return {output.name: float(output.x[:, 0].max()) for output in series if len(output)}


def _with_outputs(connection: Connection, rows: Sequence[Row[*tuple[Any, ...]]]) -> list[Dataset]:
    """Turn rows of datasets into `Dataset`s, with one query for all their outputs."""
    counts: dict[str, dict[str, int]] = {row.id: {} for row in rows}
    meanings: dict[str, dict[str, Meaning]] = {row.id: {} for row in rows}
    query = select(outputs.c.dataset_id, outputs.c.name, outputs.c["count"], outputs.c.meaning, outputs.c.last)
    query = query.where(outputs.c.dataset_id.in_(counts), ~outputs.c.removed).order_by(outputs.c.position)
    lasts: dict[str, dict[str, float]] = {row.id: {} for row in rows}
    for dataset_id, name, count, meaning, last in connection.execute(query):
        if last is not None:
            lasts[dataset_id][name] = last
        counts[dataset_id][name] = count
        meanings[dataset_id][name] = read_meaning(meaning)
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
            lasts=lasts[row.id],
            team=row.team,
        )
        for row in rows
    ]
