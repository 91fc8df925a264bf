"""Delivers webhook messages. Each webhook has its own thread in every API, so a dead receiver delays no other."""

import asyncio
import hashlib
import logging
import threading

from sqlalchemy.exc import SQLAlchemyError

from app.alerts.senders import sender_for
from pairgp.settings import Settings
from pairgp.store import deliveries
from pairgp.store.database import Database
from pairgp.store.deliveries import Attempt, Failure, Receiver

log = logging.getLogger(__name__)
DELIVERY_POLL_SECONDS = 0.5  # The pause between looks for messages that are due.
# The time allowed for storing an attempt's result, before another API may consider it lost.
RESULT_MARGIN_SECONDS = 5.0


class Courier(threading.Thread):
    """The thread that delivers one webhook's messages, and stores the result of each attempt."""

    def __init__(self, database: Database, settings: Settings, webhook: str) -> None:
        super().__init__(name=f"courier {webhook}", daemon=True)
        self._database = database
        self._settings = settings
        self._stopping = threading.Event()
        self._receiver = Receiver(webhook, hashlib.sha256(settings.addresses[webhook].encode()).hexdigest())
        self._sender = sender_for(webhook, settings)

    def run(self) -> None:
        asyncio.run(self._serve())

    def stop(self) -> None:
        self._stopping.set()

    async def _serve(self) -> None:
        """Deliver messages until stopped.

        This is asynchronous only so that one time limit covers a whole attempt, however slowly the bytes come.
        """
        while not self._stopping.wait(DELIVERY_POLL_SECONDS):
            try:
                while not self._stopping.is_set() and (attempt := self._take()):
                    failure = await self._send(attempt)
                    with self._database.write() as connection:
                        deliveries.end_attempt(connection, attempt, failure)
                    if failure:
                        name = self._receiver.name
                        log.warning("The webhook %r did not take %s. %s", name, attempt.message_id, failure.cause)
            except SQLAlchemyError:  # The sweeper reports an outage.
                continue

    def _take(self) -> Attempt | None:
        """Book the next attempt that is due, if there is one."""
        with self._database.read() as connection:  # Reading first avoids SQLite's write lock when nothing is due.
            if not deliveries.has_due(connection, self._receiver):
                return None
        with self._database.write() as connection:
            return deliveries.take_attempt(
                connection, self._receiver, self._settings.webhook_seconds + RESULT_MARGIN_SECONDS
            )

    async def _send(self, attempt: Attempt) -> Failure | None:
        if self._receiver.name not in self._settings.webhooks_of(attempt.team):
            return Failure("The team may no longer use this webhook. Ask the operator.")
        try:
            async with asyncio.timeout(seconds := self._settings.webhook_seconds):
                return await self._sender.send(attempt)
        except TimeoutError:
            return Failure(f"It did not answer within {seconds:g} s.")
        except Exception as error:
            return Failure(f"It could not be reached ({type(error).__name__}).")
