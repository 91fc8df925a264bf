"""Storing datasets and reading their points back."""

from typing import Any

import numpy as np

from app.arrays import write_points
from app.datasets.payload import Payload
from app.datasets.schemas import AppendOptions, NewDataset, UploadOptions, dataset_view, preview_view
from app.datasets.upload import Upload, read_file, read_upload
from app.http.bodies import parse_body
from app.limits import check_limit
from app.services import Services
from pairgp.errors import unknown_output
from pairgp.store.datasets import Dataset, append_to_dataset, create_dataset, lock_dataset, read_dataset
from pairgp.store.observations import load_series
from pairgp.tables import ReadOptions


def store_dataset(services: Services, payload: Payload, options: UploadOptions) -> dict[str, Any]:
    upload = _read(services, payload, options)
    name = options.name or upload.name
    if options.dry_run:
        return preview_view(name, upload.space, upload.series, upload.warnings) | _reading(upload)
    with services.database.write() as connection:
        dataset = create_dataset(connection, name, upload.space, upload.series, upload.warnings)
    return dataset_view(dataset) | _reading(upload)


def append_observations(
    services: Services, dataset_id: str, payload: Payload, options: AppendOptions
) -> dict[str, Any]:
    with services.database.read() as connection:
        dataset = read_dataset(connection, dataset_id)
    # Parsed before the lock is taken: a dataset's inputs never change, and other appends need not wait.
    upload = _read(services, payload, options, dataset)
    with services.database.write() as connection:
        dataset = lock_dataset(connection, dataset_id)
        grown = dataset.extended(upload.series, upload.warnings)
        check_limit(services.settings, "max_outputs", len(grown.counts), "outputs with those already stored")
        check_limit(services.settings, "max_points", sum(grown.counts.values()), "points with those already stored")
        if not options.dry_run:
            append_to_dataset(connection, dataset, upload.series, upload.warnings)
    return dataset_view(grown) | _reading(upload)


def _read(services: Services, payload: Payload, options: ReadOptions, onto: Dataset | None = None) -> Upload:
    if payload.is_json:
        return read_upload(parse_body(NewDataset, payload.content), services.settings, onto)
    return read_file(payload, options, services.settings, onto)


def _reading(upload: Upload) -> dict[str, Any]:
    return {"reading": upload.reading} if upload.reading else {}


def observation_rows(services: Services, dataset_id: str, output: str | None) -> list[dict[str, Any]]:
    """Sorted by x, first dimension first. Equal inputs keep the order they were given in."""
    with services.database.read() as connection:
        dataset = read_dataset(connection, dataset_id)
        if output is not None and output not in dataset.counts:
            raise unknown_output(output, list(dataset.counts))
        series = load_series(connection, dataset.id, dataset.version, [output] if output else dataset.counts).values()
    names = np.repeat(np.array([one.name for one in series], dtype=object), [len(one.y) for one in series])
    x, y = np.concatenate([one.x for one in series]), np.concatenate([one.y for one in series])
    order = np.lexsort(x.T[::-1])
    columns = zip(names[order], write_points(x[order], dataset.input), y[order].tolist(), strict=True)
    return [{"output": name, "x": point, "y": value} for name, point, value in columns]
