"""The audit log: who changed what, and when."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, insert, select

from pairgp.store.ids import new_id
from pairgp.store.schema import audit
from pairgp.store.teams import Caller, is_visible

_ENTRY_FIELDS = ("id", "at", "key", "action", "resource", "request_id")


def add_entry(
    connection: Connection, caller: Caller, action: str, resource: str, request_id: str | None = None
) -> None:
    entry = {"id": new_id(), "team": caller.team, "at": datetime.now(UTC), "key": caller.key}
    connection.execute(insert(audit), entry | {"action": action, "resource": resource, "request_id": request_id})


def list_entries(connection: Connection, limit: int, before: str | None) -> list[dict[str, Any]]:
    """Return the caller's team's entries, newest first."""
    query = select(*audit.c[_ENTRY_FIELDS]).where(is_visible(audit))
    query = query.where(audit.c.id < before) if before else query
    return [
        dict(zip(_ENTRY_FIELDS, row, strict=True))
        for row in connection.execute(query.order_by(audit.c.id.desc()).limit(limit))
    ]
