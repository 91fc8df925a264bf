"""PostgreSQL connections that never wait for ever: not for a frozen server, a lock or a lost peer."""

import threading
import time
from collections.abc import Callable, Generator
from functools import partial
from typing import Any, TypeVar, cast

import psycopg
from psycopg.errors import ConnectionTimeout
from sqlalchemy import Connection, Engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import OperationalError

T = TypeVar("T")

LOCK_SECONDS = 10.0  # How long a statement waits for a lock.
IDLE_TRANSACTION_SECONDS = 60.0
"""The server ends a transaction that is idle this long, so that a frozen or cut-off process gives up its locks."""
_QUIET_SECONDS = 1  # After a query has been silent this long, the server is probed.
_REFUSING_SECONDS = 2  # After a connection times out, new ones fail at once for this long.
_DEFAULTS: dict[str, Any] = {
    "client_encoding": "UTF8",  # Otherwise a SQL_ASCII database answers in bytes.
    "connect_timeout": 3,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 5,
    "tcp_user_timeout": 15_000,
}


def guard(engine: Engine) -> None:
    """Give an engine's connections their timeouts, and the check for a server that has gone silent."""
    event.listen(engine, "do_connect", _ServerProbe().connect)
    event.listen(engine, "handle_error", _as_operational)
    event.listen(engine, "begin", _begin)


def free_connections(connection: Connection) -> int | None:
    """Return how many more connections the server takes, counting this one.

    Behind a pooler, which queues its clients, return None.
    """
    if _driver(connection).is_pooled:
        return None
    free: int = connection.exec_driver_sql(
        "SELECT current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int"
        " - sum(numbackends)::int + 1 FROM pg_stat_database"
    ).scalar_one()
    return free


def _driver(connection: Connection) -> "_WatchedConnection":
    return cast(_WatchedConnection, connection.connection.driver_connection)


def _set_timeouts(scope: str) -> str:
    return (
        f"SET {scope} lock_timeout = {LOCK_SECONDS * 1000:.0f};"
        f"SET {scope} idle_in_transaction_session_timeout = {IDLE_TRANSACTION_SECONDS * 1000:.0f}"
    )


def _begin(connection: Connection) -> None:
    if _driver(connection).is_pooled:
        connection.exec_driver_sql(_set_timeouts("LOCAL"))


class _ServerProbe:
    """A maker of connections that tells a slow query from a silent server, by whether a new connection is answered."""

    def __init__(self) -> None:
        self._probing = threading.Lock()
        self._probe_after = 0.0
        self._refuse_until = 0.0

    def connect(
        self, _dialect: object, _record: object, arguments: list[str], options: dict[str, Any]
    ) -> "_WatchedConnection":
        dial = partial(_WatchedConnection.connect, *arguments, **(_DEFAULTS | options))
        connection = self._open(dial)
        info = connection.info  # Of several hosts, it is this one that must still answer.
        same_host = partial(dial, host=info.host, hostaddr=info.hostaddr, port=info.port)
        connection.check_server = partial(self._check, same_host)
        # A pooler such as PgBouncer greets with a made-up process id. Each transaction may then get another session,
        # so nothing can be left in one: neither prepared statements nor settings.
        connection.is_pooled = connection.execute("SELECT pg_backend_pid()").fetchone() != (info.backend_pid,)
        if connection.is_pooled:
            connection.prepare_threshold = None
        else:
            connection.execute(_set_timeouts("SESSION"))
        connection.commit()
        return connection

    def _open(self, dial: Callable[[], "_WatchedConnection"]) -> "_WatchedConnection":
        # Otherwise each request in the queue for a thread would wait out a timeout of its own.
        if time.monotonic() < self._refuse_until:
            raise ConnectionTimeout("the server did not answer a moment ago")
        try:
            connection = dial()
        except ConnectionTimeout:
            self._refuse_until = time.monotonic() + _REFUSING_SECONDS
            raise
        self._refuse_until = 0.0
        return connection

    def _check(self, dial: Callable[[], "_WatchedConnection"]) -> None:
        with self._probing:
            if time.monotonic() > self._probe_after:
                try:
                    self._open(dial).close()
                except ConnectionTimeout:
                    raise
                except psycopg.OperationalError:
                    pass  # A refusal, such as "too many clients", is an answer.
                self._probe_after = time.monotonic() + _QUIET_SECONDS


class _WatchedConnection(psycopg.Connection[Any]):
    """A connection that calls `check_server` while a query is quiet."""

    check_server: Callable[[], None]
    is_pooled: bool

    def wait(self, gen: Generator[Any, Any, T], *arguments: Any, **options: Any) -> T:
        try:
            return super().wait(self._watch(gen), *arguments, **options)
        except ConnectionTimeout:
            self.pgconn.finish()
            raise

    def _watch(self, exchange: Generator[Any, Any, T]) -> Generator[Any, Any, T]:
        """Relay an exchange, and check the server when it is quiet. psycopg resumes it ten times a second even then."""
        heard = time.monotonic()
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif time.monotonic() - heard > _QUIET_SECONDS:
                    self.check_server()
                awaited = exchange.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result


def _as_operational(context: ExceptionContext) -> None:
    """Report two errors as outages, which the driver files under internal errors.

    They are an ended idle transaction and a read-only server, as a hosted one becomes when its disk is full.
    """
    error = context.original_exception
    if isinstance(error, psycopg.errors.ReadOnlySqlTransaction | psycopg.errors.IdleInTransactionSessionTimeout):
        raise OperationalError(context.statement, None, error, connection_invalidated=context.is_disconnect)
