"""Changes to a stored dataset, each of which makes its next version."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import orjson
from fastapi import Response
from sqlalchemy import Connection

from app.arrays import Array, read_range
from app.datasets.continuing import joined_to_stored, mirrored
from app.datasets.doubts import append_warnings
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

LONGEST_KEPT_REPLY_BYTES = 2000  # A longer reply is stored for retries without its list of outputs.


def append_observations(
    services: Services, once: Once, dataset_id: str, received: Upload, options: AppendOptions
) -> Response:
    """Append, replace or mirror readings as the dataset's next version. A dry run stores nothing."""

    def append(connection: Connection) -> Response:
        dataset = lock_dataset(connection, dataset_id)
        needs_stored = options.mode == "mirror" or options.absent == "zero" or options.gather or options.aggregate
        stored = load_series(connection, dataset.id, dataset.version, dataset.counts if needs_stored else ())
        upload, replaces = joined_to_stored(received, stored, options, dataset.time_zone, services.settings)
        warnings = [
            warning
            for warning in upload.warnings
            if not (options.mode != "append" and warning.code == "all_values_missing")
        ]
        warnings += append_warnings(connection, dataset, upload.series)
        nulls = {} if options.mode == "append" else upload.nulls
        series = [_with_nulls(new, nulls.get(new.name)) for new in upload.series]
        if options.mode == "mirror":
            series = mirrored(series, upload.blanks, stored, options.absent == "zero")
        make_version = corrected if replaces else appended
        version = make_version(connection, dataset, series, warnings)
        changed = version.dataset
        check_dataset(
            services.settings, changed.counts.values(), len(changed.input.names), " with those already stored"
        )
        if not options.dry_run:
            version.write(connection)
            add_blanks(connection, changed.id, changed.version, upload.empty_rows)
        return json_reply(change_view(version) | upload.reading_field)

    writer = Once(services.database) if options.dry_run else once
    reply = writer.write(append, _WithoutOutputs())
    services.keeper_bell.set()
    return reply


class _WithoutOutputs:
    """Shortens an append's stored reply by leaving out the outputs, which the dataset's version can give back.

    The reply lists every output, which may be far more than the append added.
    """

    def shortened(self, body: bytes) -> bytes:
        if len(body) < LONGEST_KEPT_REPLY_BYTES:
            return body
        view = orjson.loads(body)
        return orjson.dumps(view | {"outputs": len(view["outputs"])})

    def restored(self, connection: Connection, body: bytes) -> bytes:
        view = orjson.loads(body)
        if isinstance(view["outputs"], list):
            return body
        dataset = read_dataset(connection, view["id"])
        if dataset.version != view["version"]:
            meanings = meanings_at(connection, dataset, view["version"])
            loaded = load_series(connection, dataset.id, view["version"], meanings)
            dataset = replace(dataset, counts={name: len(series) for name, series in loaded.items()}, meanings=meanings)
        return orjson.dumps(view | {"outputs": dataset_view(dataset)["outputs"]})


def withdraw_observations(services: Services, dataset_id: str, asked: Withdrawal) -> Response:
    """Withdraw a range of one output's readings, as the dataset's next version."""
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
        for name in names:
            if name not in dataset.counts:
                raise unknown_output(name, list(dataset.counts))
        if set(names) == dataset.counts.keys():
            raise InvalidInput("output: That is every series of the dataset. Delete the dataset itself.")
        version = without_outputs(connection, dataset, set(names))
        version.write(connection)
    services.keeper_bell.set()
    return json_reply(change_view(version))


def revert_to(services: Services, once: Once, dataset_id: str, earlier: int) -> Response:
    """Make the dataset's next version a copy of an earlier one, and have its standing models follow."""

    def revert(connection: Connection) -> Response:
        version = reverted(connection, lock_dataset(connection, dataset_id), earlier)
        version.write(connection)
        follow_revert(connection, services, dataset_id, earlier)
        return json_reply(change_view(version))

    reply = once.write(revert, _WithoutOutputs())
    services.runtime.ring(1)
    services.keeper_bell.set()
    return reply


def _with_nulls(series: Series, x: Array | None) -> Series:
    """Return the series with a NaN at each of the inputs `x`, which withdraws any stored reading there."""
    if x is None or not len(x):
        return series
    noise_sd = None if series.noise_sd is None else np.append(series.noise_sd, np.zeros(len(x)))
    return replace(
        series, x=np.vstack([series.x, x]), y=np.append(series.y, np.full(len(x), np.nan)), noise_sd=noise_sd
    )
