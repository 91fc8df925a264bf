"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson
from sqlalchemy import Connection, Table, create_engine, event
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from pairgp.addresses import database_address
from pairgp.errors import InvalidInput

POOL_SECONDS = 3.0  # How long a request waits for a free connection.
_OLDEST_SQLITE = (3, 35)  # The first with RETURNING.
_SQLITE_BUSY_SECONDS = 30
MOST_PARAMETERS = 5000  # Values in one statement's IN list.
_POSTGRES_PROGRAM_LIMIT = "54"  # The SQLSTATE class of a statement that is too large ever to succeed.


class Database:
    """A pool of connections to SQLite or PostgreSQL, which hands out transactions."""

    def __init__(self, url: str) -> None:
        address = database_address(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        if self.is_sqlite and sqlite3.sqlite_version_info < _OLDEST_SQLITE:
            raise InvalidInput(
                f"This Python has SQLite {sqlite3.sqlite_version}, and pairgp needs 3.35 or later. Use a Python with "
                "a newer one, such as conda-forge's. The service can also use PostgreSQL: set PAIRGP_DATABASE_URL."
            )
        # With no isolation level the SQLite driver leaves BEGIN to `read` and `write`.
        driver: dict[str, Any] = {"timeout": _SQLITE_BUSY_SECONDS, "isolation_level": None} if self.is_sqlite else {}
        self.engine = create_engine(
            address,
            connect_args=driver,
            # Whatever the server's default: a write that waited for a lock must see what its holder did.
            isolation_level=None if self.is_sqlite else "READ COMMITTED",
            pool_size=8,
            max_overflow=-1 if self.is_sqlite else 24,  # On SQLite, waiting writers must not keep readers out.
            pool_timeout=POOL_SECONDS,
            pool_use_lifo=True,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
            json_serializer=lambda value: orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode(),
            json_deserializer=orjson.loads,
        )
        if self.is_sqlite:
            Path(address.database or "").parent.mkdir(parents=True, exist_ok=True)
            event.listen(self.engine, "connect", _configure_sqlite)
        else:
            from pairgp.store.postgres import guard  # The default needs no psycopg, which is slow to import.

            guard(self.engine)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Open a transaction that sees one snapshot, so that a delete between two queries is seen by neither."""
        with self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection
            connection.commit()  # A rollback would make psycopg drop its prepared statements.

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Open a transaction that commits on a clean exit."""
        with self.engine.begin() as connection:
            if self.is_sqlite:
                # A deferred transaction that turns into a write fails at once instead of waiting its turn.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self.engine.dispose()


def in_batches(names: Collection[str]) -> list[list[str]]:
    """Split names into batches that are small enough to be one statement's parameters."""
    listed = list(names)
    return [listed[first : first + MOST_PARAMETERS] for first in range(0, len(listed), MOST_PARAMETERS)]


def upsert(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert whole rows, replacing any that have the same primary key."""
    if rows:
        statement = (postgresql if connection.dialect.name == "postgresql" else sqlite).insert(table)
        updates = {column.name: statement.excluded[column.name] for column in table.c if not column.primary_key}
        connection.execute(statement.on_conflict_do_update(index_elements=table.primary_key, set_=updates), list(rows))


def is_outage(error: BaseException) -> bool:
    """Return whether the database is unreachable, busy or full, so that the same statement may succeed later."""
    if not isinstance(error, OperationalError):
        return isinstance(error, InterfaceError | PoolTimeout)
    if isinstance(error.orig, sqlite3.Error):
        return error.orig.sqlite_errorcode != sqlite3.SQLITE_ERROR
    return not (getattr(error.orig, "sqlstate", None) or "").startswith(_POSTGRES_PROGRAM_LIMIT)


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    deadline = time.monotonic() + _SQLITE_BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:
            # Two processes switching a new file to WAL collide without going through the busy timeout.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
    connection.execute("PRAGMA synchronous=NORMAL")
    connection.execute("PRAGMA foreign_keys=ON")
