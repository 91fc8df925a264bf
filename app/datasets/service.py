"""Storing datasets and reading their points back."""

from typing import Any

import numpy as np

from app.arrays import write_points
from app.datasets.schemas import NewDataset
from app.datasets.upload import read_upload
from app.http.bodies import is_json, parse_body
from app.http.problems import NotJson
from app.services import Services
from pairgp.errors import unknown_output
from pairgp.store.datasets import Dataset, create_dataset, read_dataset
from pairgp.store.observations import load_series


def store_dataset(services: Services, content: bytes, content_type: str) -> Dataset:
    if not is_json(content_type):
        raise NotJson
    upload = read_upload(parse_body(NewDataset, content), services.settings)
    with services.database.write() as connection:
        return create_dataset(connection, upload.name, upload.space, upload.series, upload.warnings)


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
