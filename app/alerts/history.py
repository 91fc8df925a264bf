"""Reads a standing model's recorded forecasts, and pairs them with the latest readings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from fastapi import Response

from app.alerts.schemas import HistoryQuery, RecordQuery
from app.arrays import read_bound, read_range
from app.http.stamping import answering_with
from app.limits import check_limit
from app.predictions.rows import RowFormat, rows_reply
from app.predictions.styles import writing_of
from app.services import Services
from pairgp.errors import unknown_output
from pairgp.model.answers.rows import Answer
from pairgp.model.answers.watching.record import History, HistoryRows, accuracy_of
from pairgp.model.inputs.series import Series
from pairgp.model.interface.alerts import HistoryRow, RecordAccuracy
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.store import records
from pairgp.store.datasets import Dataset, read_dataset
from pairgp.store.errors import Conflict
from pairgp.store.models import read_model
from pairgp.store.observations import load_series


class NoRecord(Conflict):
    code = "no_record"


def read_history(services: Services, name: str, query: HistoryQuery) -> Response:
    dataset = _dataset_of(services, name)
    tables = []
    count = 0
    origin = None if query.origin is None else read_bound(query.origin, dataset.input, "origin")
    for series, history in _histories(services, name, dataset, query, origin, query.step):
        tables.append((series.name, series.meaning.keys, *history.table()))
        count += len(history.x)
        check_limit(
            services.settings, "max_reply_values", count, "rows in its reply", "Give `target`, `from` or `step`"
        )
    row_format = RowFormat(query.format, writing=writing_of(services, dataset.id, query.style))
    return rows_reply(
        Answer(HistoryRows(tables, dataset.input.kind), []), HistoryRow, "history", dataset.input, row_format
    )


def read_accuracy(services: Services, name: str, query: RecordQuery) -> RecordAccuracy:
    return accuracy_of(_histories(services, name, _dataset_of(services, name), query))


def _dataset_of(services: Services, name: str) -> Dataset:
    """Return the dataset of a model that has a record, and note its version for the reply's headers."""
    with services.database.read() as connection:
        model = read_model(connection, name)
        if not model.recording and not records.has_records(connection, name):
            raise NoRecord('The model keeps no record. PUT it again with a "record", such as {"horizon": 7}.')
        dataset = read_dataset(connection, model.dataset_id)
    answering_with(model.fit_id, dataset.version)
    return dataset


def _histories(
    services: Services,
    name: str,
    dataset: Dataset,
    query: RecordQuery,
    origin: float | None = None,
    step: int | None = None,
) -> Iterator[tuple[Series, History]]:
    """Yield each series' history in parts. With an `origin`, it has only the last forecast that was made by then.

    A series that the model's dataset no longer has keeps its forecasts, with no readings.
    """
    start, end = read_range(query.start, query.end, dataset.input)
    scope: dict[str, Any] = {"start": start, "end": end} if origin is None else {"end": origin, "most": 1}
    with services.database.read() as connection:
        recorded = set(records.recorded_outputs(connection, name))
    known = dict.fromkeys([*dataset.counts, *sorted(recorded)])
    for target in query.target:
        if target not in known:
            raise unknown_output(target, list(known))
    for target in filter(recorded.__contains__, dict.fromkeys(query.target) or known):
        with services.database.read() as connection:
            loaded = load_series(connection, dataset.id, dataset.version, [target])
            series = loaded.get(target, Series(target, np.empty((0, 1)), np.empty(0)))
            for batch in filter(None, records.record_batches(connection, name, target, step=step, **scope)):
                checkpoint()
                history = History.of(batch, series)
                is_asked = (np.clip(history.x, start, end) == history.x) & (step is None or history.step == step)
                yield series, history.where(is_asked)
