"""PostgreSQL connections that never wait for ever: not for a frozen server, a lock or a lost peer."""

import threading
import time
from collections.abc import Callable, Generator
from functools import partial
from typing import Any, TypeVar

import psycopg
from psycopg.errors import ConnectionTimeout
from sqlalchemy import Engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import OperationalError

T = TypeVar("T")

LOCK_SECONDS = 10.0
IDLE_TRANSACTION_SECONDS = 60.0
"""Then the server ends it, so that a process that froze or lost its network gives up its locks."""
_QUIET_SECONDS = 1
_REFUSING_SECONDS = 2
_NETWORK: dict[str, Any] = {
    "connect_timeout": 3,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 5,
    "tcp_user_timeout": 15_000,
}


def guard(engine: Engine) -> None:
    event.listen(engine, "do_connect", _Server().connect)
    event.listen(engine, "handle_error", _as_operational)


class _Server:
    """Tells a slow query from a silent server, by whether the server still greets a new connection."""

    def __init__(self) -> None:
        self._probing = threading.Lock()
        self._probe_after = 0.0
        self._refuse_until = 0.0

    def connect(self, _dialect: object, _record: object, arguments: list[str], options: dict[str, Any]) -> "_Watched":
        dial = partial(_Watched.connect, *arguments, **(_NETWORK | options))
        connection = self._open(dial)
        connection.check_server = partial(self._check, dial)
        connection.execute(
            f"SET lock_timeout = {LOCK_SECONDS * 1000:.0f};"
            f"SET idle_in_transaction_session_timeout = {IDLE_TRANSACTION_SECONDS * 1000:.0f}"
        )
        connection.commit()
        return connection

    def _open(self, dial: Callable[[], "_Watched"]) -> "_Watched":
        # Or each request in the queue for a thread would wait out a timeout of its own.
        if time.monotonic() < self._refuse_until:
            raise ConnectionTimeout("the server did not answer a moment ago")
        try:
            connection = dial()
        except ConnectionTimeout:
            self._refuse_until = time.monotonic() + _REFUSING_SECONDS
            raise
        self._refuse_until = 0.0
        return connection

    def _check(self, dial: Callable[[], "_Watched"]) -> None:
        with self._probing:
            if time.monotonic() > self._probe_after:
                try:
                    self._open(dial).close()
                except ConnectionTimeout:
                    raise
                except psycopg.OperationalError:
                    pass  # A refusal, such as "too many clients", is an answer.
                self._probe_after = time.monotonic() + _QUIET_SECONDS


class _Watched(psycopg.Connection[Any]):
    check_server: Callable[[], None]

    def wait(self, gen: Generator[Any, Any, T], *arguments: Any, **options: Any) -> T:
        try:
            return super().wait(self._watch(gen), *arguments, **options)
        except ConnectionTimeout:
            self.pgconn.finish()
            raise

    def _watch(self, exchange: Generator[Any, Any, T]) -> Generator[Any, Any, T]:
        """psycopg resumes an exchange ten times a second, with nothing ready if the server is quiet."""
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
    """The driver files these two under internal errors. Hosted servers turn read-only when their disk is full."""
    error = context.original_exception
    if isinstance(error, psycopg.errors.ReadOnlySqlTransaction | psycopg.errors.IdleInTransactionSessionTimeout):
        raise OperationalError(context.statement, None, error, connection_invalidated=context.is_disconnect)
