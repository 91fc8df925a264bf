"""Keeps the service's keys in memory, so that checking one needs no query."""

import threading
import time
from contextlib import suppress

from pydantic import SecretStr
from sqlalchemy.exc import SQLAlchemyError

from pairgp.settings import Settings
from pairgp.store.database import Database
from pairgp.store.keys import digest_of, list_keys
from pairgp.store.teams import DEFAULT_TEAM, Caller, KeyRole

# The pause between reads of the stored keys, which bounds how long a revoked key still works.
REFRESH_SECONDS = 1.0


class Keyring(threading.Thread):
    """Holds the environment's keys, and follows those in the database."""

    def __init__(self, database: Database, settings: Settings) -> None:
        super().__init__(name="keyring", daemon=True)
        self._database = database
        self._stopping = threading.Event()
        self._reading = threading.Lock()
        lists: list[tuple[str, KeyRole, tuple[SecretStr, ...]]] = [
            ("PAIRGP_READ_KEYS", "read", settings.read_keys),
            ("PAIRGP_API_KEYS", "write", settings.api_keys),
        ]
        self._from_environment = {
            digest_of(key.get_secret_value().encode()): Caller(f"{variable}[{number}]", DEFAULT_TEAM, role)
            for variable, role, keys in lists
            for number, key in enumerate(keys, 1)
        }
        self._callers = self._from_environment
        self._read_at = 0.0
        self.is_open: bool | None = False if self._from_environment else None
        """Whether the service has never had a key. It is None until the database has been read."""

    def caller_of(self, secret: bytes) -> Caller | None:
        # A lookup by digest leaks nothing about a secret through its timing.
        return self._callers.get(digest_of(secret))

    def refresh(self) -> None:
        """Read the stored keys, unless another thread has begun to since this call.

        In an outage, the last ones stay.
        """
        asked_at = time.monotonic()
        with self._reading, suppress(SQLAlchemyError):
            if self._read_at < asked_at:
                self._read_at = time.monotonic()
                with self._database.read() as connection:
                    keys = list_keys(connection)
                named = {key.digest: Caller(key.name, key.team, key.role) for key in keys if not key.revoked_at}
                self._callers = named | self._from_environment
                self.is_open = not (keys or self._from_environment)

    def run(self) -> None:
        while not self._stopping.wait(REFRESH_SECONDS):
            self.refresh()

    def stop(self) -> None:
        self._stopping.set()
        self.join(timeout=1)
