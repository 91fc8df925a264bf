"""Changes to a stored dataset, each of which makes its next version."""

from dataclasses import replace

import numpy as np
import orjson
from fastapi import Response
from sqlalchemy import Connection

from app.arrays import Array, read_bound
from app.datasets.continuing import continued
from app.datasets.doubts import doubts_about
from app.datasets.schemas import AppendOptions, Withdrawal, dataset_view
from app.datasets.upload import Upload
from app.http.bodies import json_reply
from app.http.idempotency import Once
from app.limits import check_dataset
from app.services import Services
from pairgp.errors import InvalidInput, unknown_output
from pairgp.model.inputs.series import Series
from pairgp.store.datasets import lock_dataset, read_dataset
from pairgp.store.observations import load_series
from pairgp.store.originals import add_blanks
from pairgp.store.versions import appended, corrected

LONGEST_KEPT_REPLY = 2000  # Bytes.


def append_observations(
    services: Services, once: Once, dataset_id: str, received: Upload, options: AppendOptions
) -> Response:
    def append(connection: Connection) -> Response:
        dataset = lock_dataset(connection, dataset_id)
        names = list(dataset.counts) if options.absent == "zero" or options.gather or options.aggregate else []
        stored = load_series(connection, dataset.id, dataset.version, names)
        upload, replaces = continued(received, stored, options, dataset.time_zone, services.settings)
        warnings = [
            one for one in upload.warnings if not (options.mode != "append" and one.code == "all_values_missing")
        ]
        warnings += doubts_about(connection, dataset, upload.series)
        nulls = {} if options.mode == "append" else upload.nulls
        series = [_with_nulls(one, nulls.get(one.name)) for one in upload.series]
        version = (corrected if replaces else appended)(connection, dataset, series, warnings)
        grown = version.dataset
        check_dataset(services.settings, grown.counts.values(), len(grown.input.names), " with those already stored")
        if not options.dry_run:
            version.write(connection)
            add_blanks(connection, grown.id, grown.version, upload.empty_rows)
        return json_reply(dataset_view(grown) | upload.account)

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
