"""Stores new datasets, and reads their points back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import orjson
from anyio import to_thread
from fastapi import Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from app.arrays import read_range, write_points
from app.datasets.files import read_file
from app.datasets.payload import Payload
from app.datasets.remembering import FirstReading, original_of
from app.datasets.schemas import (
    NewDataset,
    ObservationsQuery,
    StoreOptions,
    UploadOptions,
    dataset_view,
    preview_view,
)
from app.datasets.upload import Upload, read_upload, shaped_upload, table_upload
from app.http.bodies import json_reply, parse_body
from app.http.idempotency import Once
from app.http.stamping import answering_with
from app.services import Services
from pairgp.errors import InvalidInput, unknown_output
from pairgp.model.inputs.meaning import levels_of
from pairgp.store.datasets import (
    create_dataset,
    meanings_at,
    read_dataset,
)
from pairgp.store.observations import load_series
from pairgp.store.originals import FileStyle, Original, add_blanks, load_original, save_original

ROWS_PER_CHUNK = 10_000  # The rows that are encoded at a time in a streamed reply.


def first_reading(services: Services, dataset_id: str, afresh: bool) -> FirstReading:
    """Return the dataset with how its first file was read, or with `afresh`, as if nothing were known of that."""
    with services.database.read() as connection:
        dataset = read_dataset(connection, dataset_id)
        return FirstReading.of(dataset, None if afresh else load_original(connection, dataset_id, content=False))


async def parse_upload(
    services: Services,
    payload: Payload,
    given: StoreOptions,
    first: FirstReading | None = None,
    matches: Sequence[str] = (),
) -> Upload:
    """Parse an upload into checked series. For an append, `first` gives the dataset.

    An append is parsed before any lock is taken: a dataset's inputs never change, and others need not wait.
    """
    if matches and payload.is_json:
        raise InvalidInput("match is for files. In JSON, give each output its stored name.")
    options = given.of_reader
    onto = first.dataset if first else None
    table = None if payload.is_json else await read_file(services, payload.content, options, first)

    def convert() -> Upload:
        if table:
            original = None if onto else original_of(payload.content, options, table)
            return replace(table_upload(table, payload.file_name, onto, matches), original=original)
        upload = read_upload(parse_body(NewDataset, payload.content), services.settings, onto)
        original = Original(FileStyle(), options.model_dump_json(exclude_unset=True), None)
        return replace(shaped_upload(upload, options, services.settings, onto), original=original)

    return await to_thread.run_sync(convert, limiter=services.upload_threads)


def store_dataset(once: Once, upload: Upload, options: UploadOptions) -> Response:
    name = options.name or upload.name
    if options.dry_run:
        return json_reply(preview_view(name, upload.space, upload.series, upload.warnings) | upload.reading_field)

    def store(connection: Connection) -> Response:
        dataset = create_dataset(connection, name, upload.space, upload.series, upload.warnings, upload.time_zone)
        add_blanks(connection, dataset.id, dataset.version, upload.empty_rows)
        if upload.original:
            save_original(connection, dataset.id, upload.original)
        return json_reply(dataset_view(dataset) | upload.reading_field, 201, f"/v1/datasets/{dataset.id}")

    return once.write(store)


def observation_rows(services: Services, dataset_id: str, query: ObservationsQuery) -> Response:
    """Reply with the stored points, sorted by x, first dimension first. Equal inputs keep their order of arrival.

    The reply is streamed, because millions of rows as objects would take gigabytes.
    """
    with services.database.read() as connection:
        dataset = read_dataset(connection, dataset_id)
        version = answering_with(None, query.version or dataset.version)
        meanings = meanings_at(connection, dataset, version)
        if query.output is not None and query.output not in meanings:
            raise unknown_output(query.output, list(meanings))
        loaded = load_series(connection, dataset.id, version, [query.output] if query.output else meanings)
    start, end = read_range(query.start, query.end, dataset.input)
    outputs = [
        replace(
            series.take(np.flatnonzero((series.x[:, 0] >= start) & (series.x[:, 0] <= end))), meaning=meanings[name]
        )
        for name, series in loaded.items()
    ]
    names = np.repeat(np.array(list(loaded), dtype=object), [len(series.y) for series in outputs])
    x = np.concatenate([series.x for series in outputs])
    y = np.concatenate([series.y for series in outputs])
    order = np.lexsort(x.T[::-1])
    levels = levels_of(meanings.values())
    if any(series.meaning.labels for series in outputs):
        y = np.array([value for series in outputs for value in series.meaning.label_of(series.y.tolist())], object)

    def pieces() -> Iterator[bytes]:
        for first in range(0, len(order), ROWS_PER_CHUNK):
            rows = order[first : first + ROWS_PER_CHUNK]
            columns = zip(names[rows], write_points(x[rows], dataset.input, levels), y[rows].tolist(), strict=True)
            piece = orjson.dumps([{"output": name, "x": point, "y": value} for name, point, value in columns])
            yield (b"," if first else b"[") + piece[1:-1]
        yield b"]" if len(order) else b"[]"

    return StreamingResponse(pieces(), media_type="application/json")
