"""What workers compute for a fit, stored as JSON text: its plan, and its output, pair and target fits."""

from collections.abc import Collection, Sequence
from operator import itemgetter
from threading import Lock

from cachetools import LRUCache, cached
from sqlalchemy import Connection, bindparam, exists, insert, select, union_all

from pairgp.model.fitting.outputs import OutputFit, cleaning_notices, found_choices
from pairgp.model.fitting.pairs import PairFit
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.teams import TargetFit
from pairgp.model.records import dump, load
from pairgp.store.fits import add_warnings, update_fit
from pairgp.store.schema import fits, output_fits, pair_fits, target_fits

Result = OutputFit | PairFit | TargetFit

_PLANS_KEPT = 16
_OUTPUT_CHARACTERS_KEPT = 16_000_000
_PLAN = select(fits.c.plan).where(fits.c.id == bindparam("fit"))
_OUTPUT_FITS = select(output_fits.c.name, output_fits.c.record).where(
    output_fits.c.fit_id == bindparam("fit"), output_fits.c.name.in_(bindparam("names", expanding=True))
)
_FITTED_OUTPUTS = select(output_fits.c.name).where(output_fits.c.fit_id == bindparam("fit"))
# Two indexed lookups; SQLite would scan the whole fit for `first = … OR second = …`.
_PAIR_FITS = union_all(
    *(
        select(other, pair_fits.c.record).where(pair_fits.c.fit_id == bindparam("fit"), own == bindparam("target"))
        for own, other in ((pair_fits.c.first, pair_fits.c.second), (pair_fits.c.second, pair_fits.c.first))
    )
)
_TARGET_FIT = select(target_fits.c.record).where(
    target_fits.c.fit_id == bindparam("fit"), target_fits.c.name == bindparam("target")
)
_INSERTS = {OutputFit: insert(output_fits), PairFit: insert(pair_fits), TargetFit: insert(target_fits)}
_ANY_TARGET_FIT = select(exists().where(target_fits.c.fit_id == bindparam("fit")))


def save_plan(connection: Connection, fit_id: str, plan: Plan) -> None:
    update_fit(connection, fit_id, {"plan": dump(plan), "model": plan.describe(), "pairs_total": plan.pair_count})
    add_warnings(connection, fit_id, plan.warnings)


def save_found_choices(connection: Connection, fit_id: str, plan: Plan) -> None:
    """Once the outputs are fitted."""
    targets = set(filter(plan.wants_structure, plan.targets))
    names = [name for name, one in plan.planned.items() if one.suspects or name in targets]
    fitted = load_output_fits(connection, fit_id, names).values() if names else ()
    if found := found_choices(one for one in fitted if one.name in targets):
        update_fit(connection, fit_id, {"model": plan.describe() | found})
    add_warnings(connection, fit_id, cleaning_notices(fitted))


def save_results(connection: Connection, fit_id: str, results: Sequence[Result]) -> None:
    """Stores one task's results, which are all of one kind."""
    if not results:
        return
    connection.execute(
        _INSERTS[type(results[0])], [{"fit_id": fit_id, "record": dump(one), **_key(one)} for one in results]
    )


@cached(LRUCache(_PLANS_KEPT), key=lambda _, fit_id: fit_id, lock=Lock())
def load_plan(connection: Connection, fit_id: str) -> Plan:
    """A stored plan never changes, and one of 1,000 outputs takes longer to parse than a pair takes to fit."""
    return load(Plan, connection.execute(_PLAN, {"fit": fit_id}).scalar_one())


def load_output_fits(connection: Connection, fit_id: str, names: Collection[str]) -> dict[str, OutputFit]:
    """In the order named. An output that has no fit is absent."""
    records = dict(connection.execute(_OUTPUT_FITS, {"fit": fit_id, "names": list(names)}).all())
    return {name: _parse_output_fit(records[name])[0] for name in names if name in records}


def fitted_outputs(connection: Connection, fit_id: str) -> set[str]:
    return set(connection.scalars(_FITTED_OUTPUTS, {"fit": fit_id}))


def load_pair_fits(connection: Connection, fit_id: str, target: str, sources: Collection[str]) -> dict[str, PairFit]:
    """The target's pairs by source, in the order named. A pair that has no fit is absent."""
    records: dict[str, str] = dict(connection.execute(_PAIR_FITS, {"fit": fit_id, "target": target}).all())
    return {source: load(PairFit, records[source]) for source in sources if source in records}


def load_named_pairs(
    connection: Connection, fit_id: str, pairs: Sequence[Sequence[str]]
) -> dict[tuple[str, str], PairFit]:
    """A pair that has no fit is absent."""
    keys = pair_fits.c.first, pair_fits.c.second
    wanted = {(first, second) for first, second in pairs}
    among = (key.in_({pair[side] for pair in wanted}) for side, key in enumerate(keys))
    rows = connection.execute(select(*keys, pair_fits.c.record).where(pair_fits.c.fit_id == fit_id, *among))
    return {(first, second): load(PairFit, record) for first, second, record in rows if (first, second) in wanted}


def load_target_fit(connection: Connection, fit_id: str, target: str) -> TargetFit | None:
    record = connection.scalar(_TARGET_FIT, {"fit": fit_id, "target": target})
    return None if record is None else load(TargetFit, record)


def fitted_targets(connection: Connection, fit_id: str) -> list[str]:
    fitted = set(connection.scalars(select(target_fits.c.name).where(target_fits.c.fit_id == fit_id)))
    return [name for name in load_plan(connection, fit_id).targets if name in fitted]


def has_target_fits(connection: Connection, fit_id: str) -> bool:
    return bool(connection.scalar(_ANY_TARGET_FIT, {"fit": fit_id}))


@cached(LRUCache(_OUTPUT_CHARACTERS_KEPT, getsizeof=itemgetter(1)), lock=Lock())
def _parse_output_fit(record: str) -> tuple[OutputFit, int]:
    """With its size. Each of an output's pairs and targets needs it again, and parsing costs more than reading."""
    return load(OutputFit, record), len(record)


def _key(result: Result) -> dict[str, str]:
    return {"first": result.first, "second": result.second} if isinstance(result, PairFit) else {"name": result.name}
