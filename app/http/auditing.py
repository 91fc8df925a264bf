"""Puts each change into the audit trail before it is answered, whichever route made it."""

import logging

from anyio import to_thread
from sqlalchemy.exc import SQLAlchemyError
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.access import is_change
from app.http.observing import REQUEST_ID
from pairgp.store.audit import add_entry
from pairgp.store.database import Database
from pairgp.store.teams import current_caller

log = logging.getLogger(__name__)
_UNCHANGED = "pairgp.unchanged"


def note_no_change(scope: Scope) -> None:
    """Keep a request that stored nothing, such as a dry run, out of the trail."""
    scope[_UNCHANGED] = True


class Auditing:
    """Middleware that adds an entry to the audit trail for each successful change."""

    def __init__(self, app: ASGIApp, database: Database) -> None:
        self._app, self._database = app, database

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not is_change(scope["method"], scope["path"]):
            await self._app(scope, receive, send)
            return

        async def send_once_noted(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] < 300 and _UNCHANGED not in scope:
                headers = Headers(scope=message)
                if "idempotent-replayed" not in headers:
                    await to_thread.run_sync(self._note, scope, headers.get("location", scope["path"]))
            await send(message)

        await self._app(scope, receive, send_once_noted)

    def _note(self, scope: Scope, resource: str) -> None:
        try:
            with self._database.write() as connection:
                add_entry(connection, current_caller(), scope["route"].name, resource, scope[REQUEST_ID])
        except SQLAlchemyError as error:  # The change stands, so its caller must not be told that it failed.
            log.error("A change to %s is missing from the audit trail: %s", resource, error)
