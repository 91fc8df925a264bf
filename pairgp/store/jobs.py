"""The job that a claimed task is part of, with its data and its records in the database."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from threading import Lock
from typing import Any

from cachetools import TTLCache, cached
from sqlalchemy import Connection, Select, delete, literal, select
from sqlalchemy.exc import NoResultFound

from pairgp.model.answers.backtesting.holdouts import BacktestSpec
from pairgp.model.answers.backtesting.windows import BacktestWindow
from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.fitting.refit import continue_plan
from pairgp.model.fitting.sections import PlanScope
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Key, Record, dump, load
from pairgp.model.stages.job import Job, RecordT
from pairgp.notices import Notice
from pairgp.store import fits, results, schema
from pairgp.store.backtests import backtest_of
from pairgp.store.database import Database, upsert
from pairgp.store.errors import FitNotFound
from pairgp.store.inheritance import inherit
from pairgp.store.ledger import Claim, reading_for
from pairgp.store.observations import corrected_since, load_series
from pairgp.store.schema import stage_results

log = logging.getLogger(__name__)

_ROWS_PER_FETCH = 500
_RECORD_TABLES = {OutputFit: schema.output_fits, PairFit: schema.pair_fits, TargetFit: schema.target_fits}
"""The records that a fit's answers read. Any other kind is kept in `stage_results`, while its job lasts."""
_LOADERS: dict[type, Callable[..., Mapping[Any, Any]]] = {
    OutputFit: results.load_output_fits,
    PairFit: results.load_named_pairs,
    TargetFit: results.load_target_fits,
}


class StoredJob(Job):
    """A job whose data and records are in the database.

    It reads through `connection` if it is given one. Otherwise each read takes its own, and checks that the claim
    holds.
    """

    def __init__(self, database: Database, claim: Claim, connection: Connection | None = None) -> None:
        self.database = database
        self.claim = claim
        self._connection = connection
        self.run = claim.window
        self.each = map
        self._id = claim.results_id

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        if self._connection:
            yield self._connection
            return
        with reading_for(self.database, self.claim) as self._connection:
            try:
                yield self._connection
            finally:
                self._connection = None

    @cached_property
    def request(self) -> fits.FitRequest:
        with self.reading() as connection:
            return fits.read_request(connection, self.claim.fit_id)

    @cached_property
    def asked(self) -> PlanScope:  # type: ignore[override]
        request = self.request
        options = ModelOptions.model_validate_json(request["options"])
        return PlanScope(request["outputs"], request["targets"], request["sources"], options)

    @cached_property
    def test(self) -> BacktestSpec:  # type: ignore[override]
        return backtest_of(self.request)

    @cached_property
    def warnings(self) -> Sequence[Notice]:  # type: ignore[override]
        with self.reading() as connection:
            return fits.read_fit(
                connection, self.claim.fit_id, "backtest" if "holdout" in self.request else "fit"
            ).warnings

    @cached_property
    def plan(self) -> Plan:
        with self.reading() as connection:
            return results.load_plan(connection, self._id)

    def only(self, kind: type[RecordT]) -> RecordT:
        with self.reading() as connection:
            record: RecordT = _only_record(connection, self._id, kind)
            return record

    def load(self, names: Sequence[str]) -> dict[str, Series]:
        with self.reading() as connection:
            return load_series(connection, self.claim.dataset_id, self.claim.dataset_version, names)

    def read(self, kind: type[RecordT], keys: Collection[Key]) -> Mapping[Any, RecordT]:
        with self.reading() as connection:
            return _read(connection, self._id, kind, keys)

    def earlier(self, kind: type[RecordT], keys: Collection[Key]) -> Mapping[Any, RecordT]:
        with self.reading() as connection, suppress(NoResultFound):  # The parent may have been deleted since.
            return _read(connection, self.plan.parent.id, kind, keys) if self.plan.parent else {}
        return {}

    def every(self, kind: type[RecordT]) -> Iterator[RecordT]:
        query = select(stage_results.c.record).filter_by(fit_id=self._id, kind=kind.stored_as).order_by("key")
        with self.reading() as connection:
            for record in connection.scalars(query.execution_options(yield_per=_ROWS_PER_FETCH)):
                yield load(kind, record)

    def stored(self, kind: type[Record]) -> Collection[Key]:
        query: Select[*tuple[Any, ...]]
        if kind is Plan:
            query = select(literal("")).where(schema.fits.c.id == self._id, schema.fits.c.plan.is_not(None))
        elif kind in _RECORD_TABLES:
            query = select(*list(_RECORD_TABLES[kind].primary_key)[1:]).filter_by(fit_id=self._id)
        else:
            query = select(stage_results.c.key).filter_by(fit_id=self._id, kind=kind.stored_as)
        with self.reading() as connection:
            return {(row[0], row[1]) if kind is PairFit else row[0] for row in connection.execute(query)}

    def pairs_of(self, target: str) -> dict[str, PairFit]:
        with self.reading() as connection:
            return results.load_pair_fits(connection, self._id, target, self.plan.paired_with(target))

    def of_run(self, run: int) -> "StoredJob":
        return StoredJob(self.database, replace(self.claim, window=run))

    def planner(self) -> Callable[[Sequence[Series], PlanScope], Plan]:
        with self.reading() as connection:
            corrected = corrected_since(connection, self.claim.dataset_id, 0)
            if parent_id := self.request.get("parent"):
                try:
                    parent = results.load_plan(connection, parent_id)
                    version = fits.read_fit(connection, parent_id).dataset_version
                    changed = corrected_since(connection, self.claim.dataset_id, version)
                    return lambda series, scope: continue_plan(
                        parent, parent_id, series, scope.targets, scope.sources, changed, corrected
                    )
                except (NoResultFound, FitNotFound):
                    log.info("The parent of fit %s was deleted, so it starts afresh with the same options", self._id)
        return lambda series, scope: make_plan(series, scope.targets, scope.sources, scope.options, None, corrected)

    def save(self, connection: Connection, records: Sequence[Record]) -> None:
        """Store records, each in place of any with its kind and key."""
        rows = defaultdict(list)
        for record in records:
            kind = type(record)
            if isinstance(record, Plan):
                self.plan = record  # Reading it back would put it in the cache before it is committed.
                results.save_plan(connection, self._id, record)
                inherit(connection, self._id, record)
                continue
            if isinstance(record, BacktestWindow):
                fits.create_window_fit(connection, self.claim.fit_id, record.run)
            table = _RECORD_TABLES.get(kind, stage_results)
            key: Sequence[Key]
            if kind is PairFit:
                key = record.key
            else:
                key = [record.key] if kind in _RECORD_TABLES else [record.stored_as, record.key]
            rows[table].append(dict(zip(table.c.keys(), (self._id, *key, dump(record)), strict=True)))
        for table, table_rows in rows.items():
            upsert(connection, table, table_rows)

    def discard(self, connection: Connection, kept: Collection[type[Record]] = ()) -> None:
        """Delete the records that only the job's stages needed. A backtest's run loses its fitted results too."""
        others = stage_results.c.kind.not_in([kind.stored_as for kind in kept])
        connection.execute(delete(stage_results).filter_by(fit_id=self._id).where(others))
        if self.run is not None:
            for table in _RECORD_TABLES.values():
                connection.execute(delete(table).filter_by(fit_id=self._id))


def _read(connection: Connection, fit_id: str, kind: type[RecordT], keys: Collection[Key]) -> Mapping[Any, RecordT]:
    if not keys:
        return {}
    if kind in _LOADERS:
        return _LOADERS[kind](connection, fit_id, keys)
    query = select(stage_results.c.key, stage_results.c.record).filter_by(fit_id=fit_id, kind=kind.stored_as)
    records = dict(connection.execute(query.where(stage_results.c.key.in_(list(keys)))).all())
    return {key: load(kind, records[key]) for key in keys if key in records}


@cached(TTLCache(4, 60), key=lambda _, fit_id, kind: (fit_id, kind), lock=Lock())
def _only_record(connection: Connection, fit_id: str, kind: type[Record]) -> Any:
    """Return a job's outline or window, from a cache. It never changes, and every task of the job reads it."""
    return _read(connection, fit_id, kind, [""])[""]
