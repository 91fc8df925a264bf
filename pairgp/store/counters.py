"""Totals that outlive the fits that they count."""

import random

from sqlalchemy import Connection, func, select, text

from pairgp.store.schema import counters

_SHARDS = 256
"""Each total is spread over this many rows, so that workers seldom wait for one another."""
_ADD = text(
    "INSERT INTO counters (name, shard, value) VALUES (:name, :shard, :amount) "
    "ON CONFLICT (name, shard) DO UPDATE SET value = counters.value + excluded.value"
)


def add(connection: Connection, **amounts: int) -> None:
    """Add each amount to the total of that name."""
    for name, amount in sorted(amounts.items()):  # A fixed order of locks avoids deadlocks.
        if amount:
            connection.execute(_ADD, {"name": name, "shard": random.randrange(_SHARDS), "amount": amount})


def read_totals(connection: Connection) -> dict[str, int]:
    rows = connection.execute(select(counters.c.name, func.sum(counters.c.value)).group_by(counters.c.name))
    return {name: int(total) for name, total in rows}
