"""Tracks which worker processes are alive."""

import socket

from sqlalchemy import Connection, delete, func, insert, select, update

from pairgp.store.columns import EpochNow
from pairgp.store.schema import workers


def note_alive(connection: Connection, holder: str, seconds: float) -> None:
    """Count a worker as alive for the next `seconds`."""
    until = EpochNow() + seconds
    if not connection.execute(update(workers).filter_by(holder=holder).values(alive_until=until)).rowcount:
        connection.execute(insert(workers).values(holder=holder, host=socket.gethostname(), alive_until=until))


def forget_worker(connection: Connection, holder: str) -> None:
    connection.execute(delete(workers).filter_by(holder=holder))


def forget_dead_workers(connection: Connection) -> None:
    dead = select(workers.c.holder).where(workers.c.alive_until < EpochNow()).with_for_update(skip_locked=True)
    connection.execute(delete(workers).where(workers.c.holder.in_(dead.correlate(None))))


def count_alive(connection: Connection, *, on_this_host: bool = False) -> int:
    query = select(func.count()).select_from(workers).where(workers.c.alive_until >= EpochNow())
    return connection.scalar(query.filter_by(host=socket.gethostname()) if on_this_host else query) or 0
