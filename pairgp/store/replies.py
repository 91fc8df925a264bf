"""Stored replies, by which a retried POST is recognised."""

import time
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, delete, select, text, update

from pairgp.store.schema import replies

KEPT_SECONDS = 24 * 3600
_WANTED = replies.c.key == bindparam("wanted")
_FIND = select(*replies.c["fingerprint", "status", "location", "body"]).where(_WANTED)
_RESERVE = text(
    "INSERT INTO replies (key, fingerprint, created_at) VALUES (:key, :fingerprint, :now) ON CONFLICT DO NOTHING"
)
_EXPIRED = select(replies.c.key).where(replies.c.created_at < bindparam("oldest")).with_for_update(skip_locked=True)
_FORGET = delete(replies).where(replies.c.key.in_(_EXPIRED.correlate(None)))
_SAVE = update(replies).where(_WANTED)


@dataclass(frozen=True)
class StoredReply:
    """The reply to a POST with an Idempotency-Key. `fingerprint` identifies the request that it answered."""

    fingerprint: str
    status: int
    location: str | None
    body: bytes


def find_reply(connection: Connection, key: str) -> StoredReply | None:
    row = connection.execute(_FIND, {"wanted": key}).first()
    return None if row is None else StoredReply(*row)


def reserve(connection: Connection, key: str, fingerprint: str) -> StoredReply | None:
    """Take a key for this transaction, or return its earlier reply.

    Another request that holds the key is waited for.
    """
    now = time.time()
    if not connection.execute(_RESERVE, {"key": key, "fingerprint": fingerprint, "now": now}).rowcount:
        return find_reply(connection, key) or reserve(connection, key, fingerprint)  # It may just have expired.
    connection.execute(_FORGET, {"oldest": now - KEPT_SECONDS})
    return None


def save_reply(connection: Connection, key: str, status: int, location: str | None, body: bytes) -> None:
    connection.execute(_SAVE, {"wanted": key, "status": status, "location": location, "body": body})
