"""Changes to a stored dataset, each of which makes its next version."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import orjson
from fastapi import Response
from sqlalchemy import Connection

from app.arrays import Array, read_range
from app.datasets.continuing import continued, mirrored
from app.datasets.doubts import doubts_about
from app.datasets.schemas import AppendOptions, Withdrawal, change_view, dataset_view
from app.datasets.upload import Upload
from app.http.bodies import json_reply
from app.http.idempotency import Once
from app.limits import check_dataset
from app.models.service import follow_revert
from app.services import Services
from pairgp.errors import InvalidInput, unknown_output
from pairgp.model.inputs.series import Series
from pairgp.store.datasets import lock_dataset, meanings_at, read_dataset
from pairgp.store.observations import load_series
from pairgp.store.originals import add_blanks
from pairgp.store.versions import appended, corrected, reverted, without_outputs

LONGEST_KEPT_REPLY = 2000  # Bytes.


def append_observations(
    services: Services, once: Once, dataset_id: str, received: Upload, options: AppendOptions
) -> Response:
    def append(connection: Connection) -> Response:
        dataset = lock_dataset(connection, dataset_id)
        needs_all = options.mode == "mirror" or options.absent == "zero" or options.gather or options.aggregate
        stored = load_series(connection, dataset.id, dataset.version, dataset.counts if needs_all else ())
        upload, replaces = continued(received, stored, options, dataset.time_zone, services.settings)
        warnings = [
            one for one in upload.warnings if not (options.mode != "append" and one.code == "all_values_missing")
        ]
        warnings += doubts_about(connection, dataset, upload.series)
        nulls = {} if options.mode == "append" else upload.nulls
        series = [_with_nulls(one, nulls.get(one.name)) for one in upload.series]
        if options.mode == "mirror":
            series = mirrored(series, upload.blanks, stored, options.absent == "zero")
        version = (corrected if replaces else appended)(connection, dataset, series, warnings)
        grown = version.dataset
        check_dataset(services.settings, grown.counts.values(), len(grown.input.names), " with those already stored")
        if not options.dry_run:
            version.write(connection)
            add_blanks(connection, grown.id, grown.version, upload.empty_rows)
        return json_reply(change_view(version) | upload.account)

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
        if isinstance((view := orjson.loads(body))["outputs"], list):
            return body
        dataset = read_dataset(connection, view["id"])
        if dataset.version != view["version"]:
            series = load_series(
                connection, dataset.id, view["version"], meanings := meanings_at(connection, dataset, view["version"])
            )
            dataset = replace(dataset, counts={name: len(one) for name, one in series.items()}, meanings=meanings)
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
        start, end = read_range(asked.start, asked.end, dataset.input)
        stored = load_series(connection, dataset.id, dataset.version, [asked.output])[asked.output]
        x = np.unique(stored.x[(stored.x >= start) & (stored.x <= end)])[:, None]
        series = [Series(asked.output, x, np.full(len(x), np.nan))]
        smaller = corrected(connection, dataset, series, ()).write(connection)
    return json_reply(dataset_view(smaller))


def remove_outputs(services: Services, dataset_id: str, names: Sequence[str]) -> Response:
    with services.database.write() as connection:
        dataset = lock_dataset(connection, dataset_id)
        for name in (name for name in names if name not in dataset.counts):
            raise unknown_output(name, list(dataset.counts))
        if set(names) == dataset.counts.keys():
            raise InvalidInput("output: That is every series of the dataset. Delete the dataset itself.")
        (version := without_outputs(connection, dataset, set(names))).write(connection)
    services.keeper_bell.set()
    return json_reply(change_view(version))


def revert_to(services: Services, once: Once, dataset_id: str, earlier: int) -> Response:
    def revert(connection: Connection) -> Response:
        (version := reverted(connection, lock_dataset(connection, dataset_id), earlier)).write(connection)
        follow_revert(connection, services, dataset_id, earlier)
        return json_reply(change_view(version))

    reply = once.write(revert, _WithoutOutputs())
    services.runtime.ring(1)
    services.keeper_bell.set()
    return reply


def _with_nulls(series: Series, x: Array | None) -> Series:
    if x is None or not len(x):
        return series
    noise_sd = None if series.noise_sd is None else np.append(series.noise_sd, np.zeros(len(x)))
    return replace(
        series, x=np.vstack([series.x, x]), y=np.append(series.y, np.full(len(x), np.nan)), noise_sd=noise_sd
    )
