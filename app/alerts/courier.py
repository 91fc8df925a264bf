"""Takes messages to one webhook. Each has its own thread in every API, so a dead receiver delays no other."""

import asyncio
import logging
import threading
import time
from urllib.parse import urlsplit

import httpx2
from sqlalchemy.exc import SQLAlchemyError

from app.http.access import is_loopback
from pairgp.settings import Settings
from pairgp.store import deliveries
from pairgp.store.database import Database
from pairgp.webhooks import signed_headers, signing_key

log = logging.getLogger(__name__)
INTERVAL_SECONDS = 0.5
MARGIN_SECONDS = 5.0  # To store an attempt's result, before another API may take it for lost.


class Courier(threading.Thread):
    def __init__(self, database: Database, settings: Settings, webhook: str) -> None:
        super().__init__(name=f"courier {webhook}", daemon=True)
        self._database, self._webhook, self._stopping = database, webhook, threading.Event()
        self._address, self._seconds = settings.addresses[webhook], settings.webhook_seconds
        self._settings = settings
        self._key = signing_key(settings.webhook_secret.get_secret_value())

    def run(self) -> None:
        asyncio.run(self._serve())

    def stop(self) -> None:
        self._stopping.set()

    async def _serve(self) -> None:
        """It is asynchronous only so that one time limit covers a whole attempt, however slowly the bytes come."""
        through_proxy = not is_loopback(urlsplit(self._address).hostname or "")
        async with httpx2.AsyncClient(timeout=None, follow_redirects=False, trust_env=through_proxy) as http:
            while not self._stopping.wait(INTERVAL_SECONDS):
                try:
                    while not self._stopping.is_set() and (attempt := self._take()):
                        error = await self._send(http, attempt)
                        with self._database.write() as connection:
                            deliveries.end_attempt(connection, attempt, error)
                        if error:
                            log.warning("The webhook %r did not take %s. %s", self._webhook, attempt.message_id, error)
                except SQLAlchemyError:  # The sweeper reports an outage.
                    continue

    def _take(self) -> deliveries.Attempt | None:
        with self._database.read() as connection:  # Looking first keeps it off SQLite's write lock.
            if not deliveries.has_due(connection, self._webhook):
                return None
        with self._database.write() as connection:
            return deliveries.take_attempt(connection, self._webhook, self._seconds + MARGIN_SECONDS)

    async def _send(self, http: httpx2.AsyncClient, attempt: deliveries.Attempt) -> str | None:
        """Returns what went wrong, in words that hold nothing of the address or of the reply."""
        if self._webhook not in self._settings.webhooks_of(attempt.team):
            return "The team may no longer use this webhook. Ask the operator."
        headers = signed_headers(self._key, attempt.message_id, int(time.time()), attempt.body)
        try:
            async with (
                asyncio.timeout(self._seconds),
                http.stream("POST", self._address, content=attempt.body, headers=headers) as reply,
            ):
                status = reply.status_code
        except TimeoutError:
            return f"It did not answer within {self._seconds:g} s."
        except Exception as error:
            return f"It could not be reached ({type(error).__name__})."
        if 300 <= status < 400:
            return f"It answered {status}, and redirects are not followed. Set the final address."
        return None if 200 <= status < 300 else f"It answered {status}."
