"""Storing datasets and reading their points back."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import orjson
from anyio import to_thread
from fastapi import Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from app.arrays import Array, read_bound, write_points
from app.datasets.files import original_of, read_file
from app.datasets.payload import Payload
from app.datasets.schemas import AppendOptions, NewDataset, UploadOptions, Withdrawal, dataset_view, preview_view
from app.datasets.upload import Upload, continued, read_upload, shaped_upload, table_upload
from app.http.bodies import json_reply, parse_body
from app.http.idempotency import Once
from app.limits import check_dataset
from app.services import Services
from pairgp.errors import InvalidInput, unknown_output
from pairgp.model.inputs.meaning import levels_of
from pairgp.model.inputs.series import Series
from pairgp.store.datasets import (
    Dataset,
    create_dataset,
    lock_dataset,
    read_dataset,
)
from pairgp.store.observations import load_series
from pairgp.store.originals import add_blanks, save_original
from pairgp.store.versions import appended, corrected
from pairgp.tables import ReadOptions

ROWS_AT_ONCE = 10_000
LONGEST_KEPT_REPLY = 2000  # Bytes.


async def receive(services: Services, payload: Payload, options: ReadOptions, dataset_id: str | None = None) -> Upload:
    """An append is parsed before any lock is taken: a dataset's inputs never change, and others need not wait."""

    def stored(dataset_id: str) -> Dataset:
        with services.database.read() as connection:
            return read_dataset(connection, dataset_id)

    onto = None if dataset_id is None else await to_thread.run_sync(stored, dataset_id)
    if not payload.is_json:
        table = await read_file(services, payload.content, options, onto)
        keep = partial(original_of, payload.content, options, table.reading)
        original = None if onto else await to_thread.run_sync(keep, limiter=services.upload_threads)
        return replace(table_upload(table, payload.file_name, onto), original=original)

    def read() -> Upload:
        upload = read_upload(parse_body(NewDataset, payload.content), services.settings, onto)
        return shaped_upload(upload, options, services.settings, onto)

    return await to_thread.run_sync(read, limiter=services.upload_threads)


def store_dataset(once: Once, upload: Upload, options: UploadOptions) -> Response:
    name = options.name or upload.name
    if options.dry_run:
        return json_reply(preview_view(name, upload.space, upload.series, upload.warnings) | _reading(upload))

    def store(connection: Connection) -> Response:
        dataset = create_dataset(connection, name, upload.space, upload.series, upload.warnings, upload.time_zone)
        add_blanks(connection, dataset.id, dataset.version, upload.empty_rows)
        if upload.original:
            save_original(connection, dataset.id, upload.original)
        return json_reply(dataset_view(dataset) | _reading(upload), 201, f"/v1/datasets/{dataset.id}")

    return once.write(store)


def append_observations(
    services: Services, once: Once, dataset_id: str, received: Upload, options: AppendOptions
) -> Response:
    def append(connection: Connection) -> Response:
        dataset = lock_dataset(connection, dataset_id)
        names = list(dataset.counts) if options.absent == "zero" or options.gather is not None else []
        stored = load_series(connection, dataset.id, dataset.version, names).values() if names else ()
        upload = continued(received, list(stored), options, dataset.time_zone, services.settings)
        replaces, series = (
            options.mode == "replace",
            [_with_nulls(one, upload.nulls.get(one.name)) for one in upload.series],
        )
        warnings = [one for one in upload.warnings if not (replaces and one.code == "all_values_missing")]
        version = (corrected if replaces else appended)(
            connection, dataset, series if replaces else upload.series, warnings
        )
        grown = version.dataset
        check_dataset(services.settings, grown.counts.values(), len(grown.input.names), " with those already stored")
        if not options.dry_run:
            version.write(connection)
            add_blanks(connection, grown.id, grown.version, upload.empty_rows)
        return json_reply(dataset_view(grown) | _reading(upload))

    reply = (Once(services.database) if options.dry_run else once).write(append, _WithoutOutputs())
    services.keeper_bell.set()
    return reply


class _WithoutOutputs:
    """An append's reply lists every output, which may be far more than it added. Its version has them all."""

    def shortened(self, body: bytes) -> bytes:
        if len(body) < LONGEST_KEPT_REPLY:
            return body
        view = orjson.loads(body)
        return orjson.dumps(view | {"outputs": len(view["outputs"])})

    def restored(self, connection: Connection, body: bytes) -> bytes:
        if isinstance(count := (view := orjson.loads(body))["outputs"], list):
            return body
        dataset = read_dataset(connection, view["id"])
        if dataset.version != view["version"]:
            series = load_series(connection, dataset.id, view["version"], list(dataset.counts)[:count])
            dataset = replace(dataset, counts={name: len(one) for name, one in series.items()})
        return orjson.dumps(view | {"outputs": dataset_view(dataset)["outputs"]})


def withdraw_observations(services: Services, dataset_id: str, asked: Withdrawal) -> Response:
    if asked.start is None and asked.end is None:
        raise InvalidInput("Give `from`, `to` or both: the range of readings to withdraw.")
    with services.database.write() as connection:
        dataset = lock_dataset(connection, dataset_id)
        if asked.output not in dataset.counts:
            raise unknown_output(asked.output, list(dataset.counts))
        if len(dataset.input.names) > 1:
            raise InvalidInput("A range needs one input, and this dataset has several. POST nulls with mode=replace.")
        start = -np.inf if asked.start is None else read_bound(asked.start, dataset.input, "from")
        end = np.inf if asked.end is None else read_bound(asked.end, dataset.input, "to")
        if start > end:
            raise InvalidInput("from: It lies after `to`. Give the earlier end first.")
        stored = load_series(connection, dataset.id, dataset.version, [asked.output])[asked.output]
        x = np.unique(stored.x[(stored.x >= start) & (stored.x <= end)])[:, None]
        series = [Series(asked.output, x, np.full(len(x), np.nan))]
        smaller = corrected(connection, dataset, series, ()).write(connection)
    return json_reply(dataset_view(smaller))


def _with_nulls(series: Series, x: Array | None) -> Series:
    if x is None or not len(x):
        return series
    noise_sd = None if series.noise_sd is None else np.append(series.noise_sd, np.zeros(len(x)))
    return replace(
        series, x=np.vstack([series.x, x]), y=np.append(series.y, np.full(len(x), np.nan)), noise_sd=noise_sd
    )


def _reading(upload: Upload) -> dict[str, Any]:
    return {"reading": upload.reading} if upload.reading else {}


def observation_rows(services: Services, dataset_id: str, output: str | None) -> Response:
    """Sorted by x, first dimension first. Equal inputs keep the order they were given in.

    Streamed, because millions of rows as objects would take gigabytes.
    """
    with services.database.read() as connection:
        dataset = read_dataset(connection, dataset_id)
        if output is not None and output not in dataset.counts:
            raise unknown_output(output, list(dataset.counts))
        series = load_series(connection, dataset.id, dataset.version, [output] if output else dataset.counts).values()
    names = np.repeat(np.array([one.name for one in series], dtype=object), [len(one.y) for one in series])
    x, y = np.concatenate([one.x for one in series]), np.concatenate([one.y for one in series])
    order, levels = np.lexsort(x.T[::-1]), levels_of(dataset.meanings.values())
    if any(one.meaning.labels for one in series):
        y = np.array([value for one in series for value in one.meaning.label_of(one.y.tolist())], object)

    def pieces() -> Iterator[bytes]:
        for start in range(0, len(order), ROWS_AT_ONCE):
            rows = order[start : start + ROWS_AT_ONCE]
            columns = zip(names[rows], write_points(x[rows], dataset.input, levels), y[rows].tolist(), strict=True)
            piece = orjson.dumps([{"output": name, "x": point, "y": value} for name, point, value in columns])
            yield (b"," if start else b"[") + piece[1:-1]
        yield b"]" if len(order) else b"[]"

    return StreamingResponse(pieces(), media_type="application/json")
