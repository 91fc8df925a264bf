"""What workers compute for a fit, stored as JSON text: its plan, and its output, pair, group and target fits."""

from collections.abc import Collection, Sequence
from operator import itemgetter
from threading import Lock

from cachetools import LRUCache, cached
from sqlalchemy import Connection, Insert, bindparam, exists, insert, select, union_all, update

from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.groups import GroupFit
from pairgp.model.fitting.outputs import cleaning_notices, found_choices
from pairgp.model.fitting.weights import WeighedGroup
from pairgp.model.formats import read_output_fit, read_plan, read_target_fit
from pairgp.model.plan import Plan
from pairgp.model.records import dump, load
from pairgp.store.fits import add_warnings, update_fit
from pairgp.store.schema import fits, group_fits, output_fits, pair_fits, target_fits

Result = OutputFit | PairFit | GroupFit | TargetFit | WeighedGroup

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
_TARGET_FITS = select(target_fits.c.name, target_fits.c.record).where(
    target_fits.c.fit_id == bindparam("fit"), target_fits.c.name.in_(bindparam("names", expanding=True))
)
_GROUP_FIT = select(group_fits.c.record).where(
    group_fits.c.fit_id == bindparam("fit"), group_fits.c.number == bindparam("group")
)
_WEIGH = update(target_fits).where(target_fits.c.fit_id == bindparam("fit"), target_fits.c.name == bindparam("target"))
_TABLES = {OutputFit: output_fits, PairFit: pair_fits, GroupFit: group_fits, TargetFit: target_fits}
_INSERTS: dict[type, Insert] = {kind: insert(table) for kind, table in _TABLES.items()}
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
    """Stores one task's results, which are all of one kind. Weighed targets take the place of the unweighed."""
    weighed = [one for group in results if isinstance(group, WeighedGroup) for one in group.targets]
    if weighed:
        connection.execute(_WEIGH, [{"fit": fit_id, "target": one.name, "record": dump(one)} for one in weighed])
    if rows := [
        {"fit_id": fit_id, "record": dump(one), **_key(one)} for one in results if not isinstance(one, WeighedGroup)
    ]:
        connection.execute(_INSERTS[type(results[0])], rows)


@cached(LRUCache(_PLANS_KEPT), key=lambda _, fit_id: fit_id, lock=Lock())
def load_plan(connection: Connection, fit_id: str) -> Plan:
    """A stored plan never changes, and one of 1,000 outputs takes longer to parse than a pair takes to fit."""
    return read_plan(connection.execute(_PLAN, {"fit": fit_id}).scalar_one())


def load_output_fits(connection: Connection, fit_id: str, names: Collection[str]) -> dict[str, OutputFit]:
    """In the order named. An output that has no fit is absent."""
    records = dict(connection.execute(_OUTPUT_FITS, {"fit": fit_id, "names": list(names)}).all())
    version = load_plan(connection, fit_id).format
    return {name: _parse_output_fit(records[name], version)[0] for name in names if name in records}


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
    return None if record is None else read_target_fit(record, load_plan(connection, fit_id).format)


def load_target_fits(connection: Connection, fit_id: str, names: Sequence[str]) -> list[TargetFit]:
    """In the order named. A target that has no fit is absent."""
    records = dict(connection.execute(_TARGET_FITS, {"fit": fit_id, "names": list(names)}).all())
    version = load_plan(connection, fit_id).format
    return [read_target_fit(records[name], version) for name in names if name in records]


def load_group_fit(connection: Connection, fit_id: str, number: int) -> GroupFit:
    """One that had nothing to learn, or that failed, is empty."""
    record = connection.scalar(_GROUP_FIT, {"fit": fit_id, "group": number})
    return GroupFit(number) if record is None else load(GroupFit, record)


def fitted_targets(connection: Connection, fit_id: str) -> list[str]:
    fitted = set(connection.scalars(select(target_fits.c.name).where(target_fits.c.fit_id == fit_id)))
    return [name for name in load_plan(connection, fit_id).targets if name in fitted]


def has_target_fits(connection: Connection, fit_id: str) -> bool:
    return bool(connection.scalar(_ANY_TARGET_FIT, {"fit": fit_id}))


@cached(LRUCache(_OUTPUT_CHARACTERS_KEPT, getsizeof=itemgetter(1)), lock=Lock())
def _parse_output_fit(record: str, version: int) -> tuple[OutputFit, int]:
    """With its size. Each of an output's pairs and targets needs it again, and parsing costs more than reading."""
    return read_output_fit(record, version), len(record)


def _key(result: OutputFit | PairFit | GroupFit | TargetFit) -> dict[str, str | int]:
    if isinstance(result, PairFit):
        return {"first": result.first, "second": result.second}
    return {"number": result.number} if isinstance(result, GroupFit) else {"name": result.name}
