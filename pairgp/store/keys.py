"""Named API keys. Only their digests are stored. A revoked key keeps its row, so that the service stays closed."""

import hashlib
import re
import secrets
from dataclasses import dataclass, fields
from datetime import UTC, datetime

from sqlalchemy import Connection, select, update

from pairgp.errors import InvalidInput
from pairgp.store.audit import add_entry
from pairgp.store.database import upsert
from pairgp.store.schema import api_keys
from pairgp.store.teams import NAME_PATTERN, Caller, KeyRole

KEY_PREFIX = "pairgp_"


@dataclass(frozen=True)
class ApiKey:
    name: str
    team: str
    role: KeyRole
    digest: str
    created_at: datetime
    revoked_at: datetime | None = None


def digest_of(secret: bytes) -> str:
    """Return a secret's SHA-256. It is 256 random bits, so a fast hash protects it as well as a slow one would."""
    return hashlib.sha256(secret).hexdigest()


def add_key(connection: Connection, name: str, team: str, role: KeyRole) -> str:
    """Store a new key, and return its secret. The name of a revoked key may be used again."""
    for what, text in (("key", name), ("team", team)):
        if not re.fullmatch(NAME_PATTERN, text):
            raise InvalidInput(
                f"A {what}'s name has up to 100 letters, digits, dots, dashes and underscores. Choose one."
            )
    if any(key.name == name and not key.revoked_at for key in list_keys(connection)):
        raise InvalidInput(f"There is a key {name!r} already. Choose another name, or revoke it first.")
    secret = KEY_PREFIX + secrets.token_urlsafe(32)
    upsert(connection, api_keys, [vars(ApiKey(name, team, role, digest_of(secret.encode()), datetime.now(UTC)))])
    add_entry(connection, Caller(team=team), "add_key", f"/keys/{name}")
    return secret


def revoke_key(connection: Connection, name: str) -> None:
    if not (key := next((key for key in list_keys(connection) if key.name == name), None)):
        raise InvalidInput(f"There is no key {name!r}. `pairgp keys list` shows those that exist.")
    if not key.revoked_at:
        connection.execute(update(api_keys).filter_by(name=name).values(revoked_at=datetime.now(UTC)))
        add_entry(connection, Caller(team=key.team), "revoke_key", f"/keys/{name}")


def list_keys(connection: Connection) -> list[ApiKey]:
    query = select(*(api_keys.c[field.name] for field in fields(ApiKey))).order_by(api_keys.c.team, api_keys.c.name)
    return [ApiKey(*row) for row in connection.execute(query)]
