"""Copies a parent fit's results for data that has not changed, inside the database."""

from sqlalchemy import BindParameter, Connection, Table, bindparam, delete, insert, literal, select

from pairgp.model.planning.plan import Plan
from pairgp.store.database import MOST_PARAMETERS
from pairgp.store.schema import output_fits, pair_fits


def inherit_outputs(connection: Connection, fit_id: str, plan: Plan) -> set[str]:
    """Returns the outputs that need no fitting. The copy stays whole if the parent is deleted later."""
    if plan.parent is None:
        return set()
    unchanged = [name for name in plan.outputs if plan.unchanged(name)]
    return {name for (name,) in _copy(connection, output_fits, plan.parent.id, fit_id, unchanged)}


def inherit_pairs(connection: Connection, fit_id: str, plan: Plan) -> set[tuple[str, ...]]:
    """Returns the pairs that need no fitting."""
    if plan.parent is None:
        return set()
    unchanged = [name for name in plan.outputs if plan.unchanged(name)]
    copied = _copy(connection, pair_fits, plan.parent.id, fit_id, unchanged)
    for first, second in (unwanted := copied.difference(plan.pairs())):  # The targets or sources have changed.
        connection.execute(delete(pair_fits).filter_by(fit_id=fit_id, first=first, second=second))
    return copied - unwanted


def _copy(connection: Connection, table: Table, parent_id: str, fit_id: str, names: list[str]) -> set[tuple[str, ...]]:
    keys = [column for column in table.primary_key if column.name != "fit_id"]
    listed: BindParameter[list[str]] = bindparam(
        "names", names, expanding=True, literal_execute=len(names) > MOST_PARAMETERS
    )
    rows = select(literal(fit_id), *keys, table.c.record).where(
        table.c.fit_id == parent_id,
        *(key.concat("").in_(listed) for key in keys),  # No index: it would try every pair.
    )
    copy = insert(table).from_select([table.c.fit_id, *keys, table.c.record], rows).returning(*keys)
    return set(map(tuple, connection.execute(copy)))
