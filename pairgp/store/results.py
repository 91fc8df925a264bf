"""What workers compute for a fit, stored as JSON text: its plan, and its output, pair and target fits."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from threading import Lock

from cachetools import LRUCache, cached
from sqlalchemy import Connection, bindparam, exists, select, union_all

from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.cleaning import set_aside_notices
from pairgp.model.fitting.fits import Fits, TargetFit
from pairgp.model.fitting.outputs import found_choices
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import dump, load
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.readings.cleaning import Cleaning
from pairgp.model.storage.formats import read_output_fit, read_plan, read_target_fit
from pairgp.store.database import in_batches
from pairgp.store.fits import add_warnings, update_fit
from pairgp.store.observations import load_series
from pairgp.store.schema import datasets, fits, output_fits, pair_fits, target_fits

_PLANS_KEPT = 16  # Parsed plans that each process caches.
_PLANNED_SERIES_KEPT = 50_000  # Series in all the cached plans together.
_MAX_REPORTED_TARGETS = 2000  # Targets whose seasons and scales a fit reports.
_OUTPUT_CHARACTERS_KEPT = 16_000_000  # The cache of parsed output fits, by the length of their JSON.
_PLAN = select(fits.c.plan).where(fits.c.id == bindparam("fit"))
_INPUT_KIND = (
    select(datasets.c.input_kind).join(fits, fits.c.dataset_id == datasets.c.id).where(fits.c.id == bindparam("fit"))
)
_OUTPUT_FITS = select(output_fits.c.name, output_fits.c.record).where(
    output_fits.c.fit_id == bindparam("fit"), output_fits.c.name.in_(bindparam("names", expanding=True))
)
# Two indexed lookups; SQLite would scan the whole fit for `first = … OR second = …`.
_PAIR_FITS = union_all(
    *(
        select(other, pair_fits.c.record).where(pair_fits.c.fit_id == bindparam("fit"), side == bindparam("target"))
        for side, other in ((pair_fits.c.first, pair_fits.c.second), (pair_fits.c.second, pair_fits.c.first))
    )
)
_TARGET_FIT = select(target_fits.c.record).where(
    target_fits.c.fit_id == bindparam("fit"), target_fits.c.name == bindparam("target")
)
_TARGET_FITS = select(target_fits.c.name, target_fits.c.record).where(
    target_fits.c.fit_id == bindparam("fit"), target_fits.c.name.in_(bindparam("names", expanding=True))
)
_ANY_TARGET_FIT = select(exists().where(target_fits.c.fit_id == bindparam("fit")))


@dataclass(frozen=True)
class _Cleaned:
    """One field of an output's fit, which is far quicker to read than all of them."""

    cleaning: Cleaning


def _plan_cache_cost(plan: Plan) -> int:
    """Return how much of the cache a plan takes. Even the largest is kept, though alone."""
    return min(max(len(plan.planned), _PLANNED_SERIES_KEPT // _PLANS_KEPT), _PLANNED_SERIES_KEPT)


def save_plan(connection: Connection, fit_id: str, plan: Plan) -> None:
    update_fit(connection, fit_id, {"plan": dump(plan), "model": plan.describe(), "pairs_total": plan.pair_count})
    add_warnings(connection, fit_id, plan.warnings)


def save_found_choices(connection: Connection, fit_id: str, plan: Plan) -> None:
    """Add the seasons and scales that were chosen to the fit's description, and warn of readings set aside."""
    targets = list(filter(plan.wants_structure, plan.targets))
    sampled = [targets[place] for place in evenly(len(targets), _MAX_REPORTED_TARGETS)]
    if found := found_choices(load_output_fits(connection, fit_id, sampled).values()):
        update_fit(connection, fit_id, {"model": plan.describe() | found})
    suspect = [name for name, planned in plan.planned.items() if planned.suspects]
    if records := dict(_output_records(connection, fit_id, suspect)):
        cleanings = {name: load(_Cleaned, records[name]).cleaning for name in suspect if name in records}
        kind = connection.execute(_INPUT_KIND, {"fit": fit_id}).scalar_one()
        add_warnings(connection, fit_id, set_aside_notices(cleanings, kind))


@cached(LRUCache(_PLANNED_SERIES_KEPT, getsizeof=_plan_cache_cost), key=lambda _, fit_id: fit_id, lock=Lock())
def load_plan(connection: Connection, fit_id: str) -> Plan:
    """Return a fit's plan, from a cache.

    A stored plan never changes, and one of 1,000 outputs takes longer to parse than a pair takes to fit.
    """
    return read_plan(connection.execute(_PLAN, {"fit": fit_id}).scalar_one())


def load_output_fits(connection: Connection, fit_id: str, names: Collection[str]) -> dict[str, OutputFit]:
    """Return the outputs' fits, in the order named. An output that has no fit is absent."""
    records = dict(_output_records(connection, fit_id, names))
    version = load_plan(connection, fit_id).format
    return {name: _parse_output_fit(records[name], version)[0] for name in names if name in records}


def load_pair_fits(connection: Connection, fit_id: str, target: str, sources: Collection[str]) -> dict[str, PairFit]:
    """Return the target's pairs by source, in the order named. A pair that has no fit is absent."""
    records: dict[str, str] = dict(connection.execute(_PAIR_FITS, {"fit": fit_id, "target": target}).all())
    return {source: load(PairFit, records[source]) for source in sources if source in records}


def load_named_pairs(
    connection: Connection, fit_id: str, pairs: Collection[Sequence[str]]
) -> dict[tuple[str, str], PairFit]:
    """Return the fits of these pairs of outputs. A pair that has no fit is absent."""
    keys = pair_fits.c.first, pair_fits.c.second
    wanted = {(first, second) for first, second in pairs}
    among = (key.in_({pair[side] for pair in wanted}) for side, key in enumerate(keys))
    rows = connection.execute(select(*keys, pair_fits.c.record).where(pair_fits.c.fit_id == fit_id, *among))
    return {(first, second): load(PairFit, record) for first, second, record in rows if (first, second) in wanted}


def load_target_fit(connection: Connection, fit_id: str, target: str) -> TargetFit | None:
    record = connection.scalar(_TARGET_FIT, {"fit": fit_id, "target": target})
    return None if record is None else read_target_fit(record, load_plan(connection, fit_id).format)


def load_fits(
    connection: Connection, fit_id: str, target: TargetFit, dataset_id: str, version: int
) -> tuple[Fits, dict[str, Series]]:
    """Return all the records and series that a target's answers need."""
    plan = load_plan(connection, fit_id)
    name = target.name
    series = load_series(connection, dataset_id, version, plan.with_drivers([name, *plan.sources_of(name)]))
    pairs = load_pair_fits(connection, fit_id, name, plan.paired_with(name))
    return Fits(plan, target, load_output_fits(connection, fit_id, series), pairs), series


def open_target(
    connection: Connection, fit_id: str, target: str, dataset_id: str, version: int
) -> tuple[Fits, dict[str, Series]] | None:
    """Return what `load_fits` does for a target by its name, or None if it has no fit."""
    fitted = load_target_fit(connection, fit_id, target)
    return load_fits(connection, fit_id, fitted, dataset_id, version) if fitted else None


def load_target_fits(connection: Connection, fit_id: str, names: Collection[str]) -> dict[str, TargetFit]:
    """Return the targets' fits, in the order named. A target that has no fit is absent."""
    records = dict(connection.execute(_TARGET_FITS, {"fit": fit_id, "names": list(names)}).all())
    version = load_plan(connection, fit_id).format
    return {name: read_target_fit(records[name], version) for name in names if name in records}


def fitted_targets(connection: Connection, fit_id: str) -> list[str]:
    fitted = set(connection.scalars(select(target_fits.c.name).where(target_fits.c.fit_id == fit_id)))
    return [name for name in load_plan(connection, fit_id).targets if name in fitted]


def has_target_fits(connection: Connection, fit_id: str) -> bool:
    return bool(connection.scalar(_ANY_TARGET_FIT, {"fit": fit_id}))


@cached(LRUCache(_OUTPUT_CHARACTERS_KEPT, getsizeof=itemgetter(1)), lock=Lock())
def _parse_output_fit(record: str, version: int) -> tuple[OutputFit, int]:
    """Return an output's fit and its size. It is cached, since each of its pairs and targets needs it again.

    Parsing costs more than reading.
    """
    return read_output_fit(record, version), len(record)


def _output_records(connection: Connection, fit_id: str, outputs: Collection[str]) -> Iterator[tuple[str, str]]:
    for batch in in_batches(outputs):
        yield from connection.execute(_OUTPUT_FITS, {"fit": fit_id, "names": batch}).all()
