"""Copies a parent fit's results for data that has not changed, inside the database."""

from sqlalchemy import BindParameter, Connection, Table, bindparam, delete, insert, literal, select

from pairgp.model.planning.plan import Plan
from pairgp.store.database import MOST_PARAMETERS
from pairgp.store.schema import output_fits, pair_fits


def inherit(connection: Connection, fit_id: str, plan: Plan) -> None:
    """Copy the outputs and pairs that need no fitting. The copy stays whole if the parent is deleted later."""
    if plan.parent is None:
        return
    unchanged = [name for name in plan.outputs if plan.unchanged(name)]
    _copy(connection, output_fits, plan.parent.id, fit_id, unchanged)
    copied = _copy(connection, pair_fits, plan.parent.id, fit_id, unchanged)
    for first, second in copied.difference(plan.pairs()):  # The targets or sources have changed.
        connection.execute(delete(pair_fits).filter_by(fit_id=fit_id, first=first, second=second))


def _copy(connection: Connection, table: Table, parent_id: str, fit_id: str, names: list[str]) -> set[tuple[str, ...]]:
    """Copy the parent's rows whose outputs are all among `names`, and return their keys."""
    keys = [column for column in table.primary_key if column.name != "fit_id"]
    listed: BindParameter[list[str]] = bindparam(
        "names", names, expanding=True, literal_execute=len(names) > MOST_PARAMETERS
    )
    rows = select(literal(fit_id), *keys, table.c.record).where(
        table.c.fit_id == parent_id,
        *(key.concat("").in_(listed) for key in keys),  # Bypasses the index, which would try every pair.
    )
    copy = insert(table).from_select([table.c.fit_id, *keys, table.c.record], rows).returning(*keys)
    return set(map(tuple, connection.execute(copy)))
