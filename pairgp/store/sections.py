"""A large table's outline and its sections' plans. They are kept only until the plans are joined."""

from threading import Lock

from cachetools import TTLCache, cached
from sqlalchemy import Connection, delete, insert, select

from pairgp.model.fitting.sections import Outline, SectionPlan, joined
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import dump, load, uncollected
from pairgp.store.schema import plan_parts

_OUTLINE = -1  # In place of a section's number.


def save_part(connection: Connection, fit_id: str, part: Outline | SectionPlan) -> None:
    number, record = (_OUTLINE, part) if isinstance(part, Outline) else (part.number, part.plan)
    connection.execute(insert(plan_parts), {"fit_id": fit_id, "number": number, "record": dump(record)})


@cached(TTLCache(1, 60), key=lambda _, fit_id: fit_id, lock=Lock())
def load_outline(connection: Connection, fit_id: str) -> Outline:
    query = select(plan_parts.c.record).filter_by(fit_id=fit_id, number=_OUTLINE)
    return load(Outline, connection.execute(query).scalar_one())


def join_sections(connection: Connection, fit_id: str) -> Plan:
    query = select(plan_parts.c.record).filter_by(fit_id=fit_id).where(plan_parts.c.number != _OUTLINE)
    with uncollected():
        plans = [load(Plan, record) for record in connection.scalars(query.order_by(plan_parts.c.number))]
        plan = joined(load_outline(connection, fit_id), plans)
    connection.execute(delete(plan_parts).filter_by(fit_id=fit_id))
    return plan
