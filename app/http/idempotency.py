"""`Idempotency-Key`: a POST's effect and its reply are stored in one transaction, so a retry only gets the reply."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Protocol

from anyio import to_thread
from fastapi import Depends, Header, Request, Response
from sqlalchemy import Connection

from app.http.problems import Refusal
from app.services import UseServices
from pairgp.store import replies
from pairgp.store.database import Database

_Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="A retry with the same key, within a day, gets the first reply.",
    ),
]


class Abridgement(Protocol):
    """Shortens a reply for storage, by leaving out what can be read from the database again."""

    def shortened(self, body: bytes) -> bytes: ...

    def restored(self, connection: Connection, body: bytes) -> bytes: ...


@dataclass(frozen=True)
class Once:
    """Carries out a request's write at most once for each Idempotency-Key.

    `key` is a digest of the caller's credentials and its key, and `fingerprint` one of the path, query and body.
    """

    database: Database
    key: str | None = None
    fingerprint: str = ""

    def write(self, act: Callable[[Connection], Response], abridgement: Abridgement | None = None) -> Response:
        """Run `act` in a transaction, unless this request has been answered before. A refusal is not remembered."""
        with self.database.write() as connection:
            if self.key and (earlier := replies.reserve(connection, self.key, self.fingerprint)):
                if abridgement and earlier.fingerprint == self.fingerprint:
                    earlier = replace(earlier, body=abridgement.restored(connection, earlier.body))
                return self._replay(earlier)
            reply = act(connection)
            if self.key:
                body = abridgement.shortened(bytes(reply.body)) if abridgement else bytes(reply.body)
                replies.save_reply(connection, self.key, reply.status_code, reply.headers.get("location"), body)
            return reply

    def earlier_reply(self) -> Response | None:
        """Return the stored reply if this request has been answered before."""
        if self.key is None:
            return None
        with self.database.read() as connection:
            earlier = replies.find_reply(connection, self.key)
        return self._replay(earlier) if earlier else None

    def _replay(self, earlier: replies.StoredReply) -> Response:
        if earlier.fingerprint != self.fingerprint:
            detail = "This Idempotency-Key was used for a different request. Make a new key for each request."
            raise Refusal(422, "idempotency_key_reused", detail)
        headers = {"Idempotent-Replayed": "true"} | ({"Location": earlier.location} if earlier.location else {})
        return Response(earlier.body, earlier.status, headers, "application/json")


async def _once(request: Request, services: UseServices, key: _Key = None) -> Once:
    if not key:
        return Once(services.database)
    body = await request.body()
    # A client that sends a form again picks a new boundary.
    boundary = request.headers.get("content-type", "").partition("boundary=")[2].partition(";")[0].strip('" ').encode()
    target = f"{request.scope['path']}?{request.url.query}\n".encode(errors="replace")
    fingerprint = await to_thread.run_sync(lambda: _digest(target, body.replace(boundary, b"") if boundary else body))
    caller = request.headers.get("authorization", "")
    return Once(services.database, _digest(f"{caller}\n{key}".encode()), fingerprint)


def _digest(*parts: bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


UseOnce = Annotated[Once, Depends(_once)]
