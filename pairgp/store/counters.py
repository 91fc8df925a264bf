"""Totals that outlive the fits that they count."""

import random

from sqlalchemy import Connection, func, select

from pairgp.store.database import upsert_into
from pairgp.store.schema import counters

_SHARDS = 32
"""Each total is spread over this many rows, so that workers on different fits seldom wait for one another."""


def add(connection: Connection, **amounts: int) -> None:
    for name, amount in sorted(amounts.items()):  # One order of locks.
        if amount:
            row = upsert_into(connection, counters).values(name=name, shard=random.randrange(_SHARDS), value=amount)
            grown = {"value": counters.c.value + amount}
            connection.execute(row.on_conflict_do_update(index_elements=["name", "shard"], set_=grown))


def read_totals(connection: Connection) -> dict[str, int]:
    rows = connection.execute(select(counters.c.name, func.sum(counters.c.value)).group_by(counters.c.name))
    return {name: int(total) for name, total in rows}
