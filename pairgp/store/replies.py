"""Stored replies, by which a retried POST is recognised."""

import time
from dataclasses import dataclass

from sqlalchemy import Connection, delete, select, update

from pairgp.store.database import upsert_into
from pairgp.store.schema import replies

KEPT_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Reply:
    fingerprint: str
    status: int
    location: str | None
    body: bytes


def find_reply(connection: Connection, key: str) -> Reply | None:
    columns = replies.c["fingerprint", "status", "location", "body"]
    row = connection.execute(select(*columns).where(replies.c.key == key)).first()
    return None if row is None else Reply(*row)


def reserve(connection: Connection, key: str, fingerprint: str) -> Reply | None:
    """Takes the key for this transaction, or returns its earlier reply. A twin that is under way is waited for."""
    now = time.time()
    row = upsert_into(connection, replies).values(key=key, fingerprint=fingerprint, created_at=now)
    if connection.scalar(row.on_conflict_do_nothing().returning(replies.c.key)) is None:
        return find_reply(connection, key) or reserve(connection, key, fingerprint)  # It may just have expired.
    expired = select(replies.c.key).where(replies.c.created_at < now - KEPT_SECONDS).with_for_update(skip_locked=True)
    connection.execute(delete(replies).where(replies.c.key.in_(expired.correlate(None))))
    return None


def save_reply(connection: Connection, key: str, status: int, location: str | None, body: bytes) -> None:
    connection.execute(update(replies).where(replies.c.key == key).values(status=status, location=location, body=body))
