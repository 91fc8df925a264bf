"""Reads a standing model's record, beside the latest readings."""

from collections.abc import Iterator
from math import inf

import numpy as np
from fastapi import Response

from app.alerts.schemas import HistoryQuery, RecordQuery
from app.arrays import read_bound
from app.limits import check_limit
from app.predictions.rows import Format, rows_reply
from app.predictions.styles import writing_of
from app.services import Services
from pairgp.errors import InvalidInput, unknown_output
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
    dataset, tables, count = _dataset_of(services, name), [], 0
    origin = None if query.origin is None else read_bound(query.origin, dataset.input, "origin")
    for series, history in _histories(services, name, dataset, query, origin):
        table = (history if query.step is None else history.where(history.step == query.step)).table()
        tables.append((series.name, series.meaning.keys, table))
        count += len(table)
        check_limit(
            services.settings, "max_reply_values", count, "rows in its reply", "Give `target`, `from` or `step`"
        )
    form = Format(query.format, writing=writing_of(services, dataset.id, query.style))
    return rows_reply(Answer(HistoryRows(tables, dataset.input.kind), []), HistoryRow, "history", dataset.input, form)


def read_accuracy(services: Services, name: str, query: RecordQuery) -> RecordAccuracy:
    return accuracy_of(_histories(services, name, _dataset_of(services, name), query))


def _dataset_of(services: Services, name: str) -> Dataset:
    with services.database.read() as connection:
        model = read_model(connection, name)
        if not model.recording and not records.has_records(connection, name):
            raise NoRecord('The model keeps no record. PUT it again with a "record", such as {"horizon": 7}.')
        return read_dataset(connection, model.dataset_id)


def _histories(
    services: Services, name: str, dataset: Dataset, query: RecordQuery, origin: float | None = None
) -> Iterator[tuple[Series, History]]:
    """With an `origin`, each series has only the last forecast that was made by then."""
    start = -inf if query.start is None else read_bound(query.start, dataset.input, "from")
    end = inf if query.end is None else read_bound(query.end, dataset.input, "to")
    if start > end:
        raise InvalidInput("from: It lies after `to`. Give the earlier end first.")
    for target in (one for one in query.target if one not in dataset.counts):
        raise unknown_output(target, list(dataset.counts))
    for target in dict.fromkeys(query.target) or dataset.counts:
        checkpoint()
        with services.database.read() as connection:
            if origin is None:
                own = records.load_records(connection, name, target, start, end)
            else:
                own = records.load_records(connection, name, target, end=origin, most=1)
            loaded = load_series(connection, dataset.id, dataset.version, [target] if own else [])
        for series in loaded.values():
            history = History.of(own, series)
            yield series, history.where(np.clip(history.x, start, end) == history.x)
