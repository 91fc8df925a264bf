"""A fit's gate: a lock that workers share to store results, and that whoever ends or deletes the fit takes alone.

On PostgreSQL it is an advisory lock until the transaction ends. Those are granted in order of arrival, whereas a shared
lock on the fit's row could be handed from worker to worker for ever. On SQLite every writer is alone anyway.
"""

from typing import Any

from sqlalchemy import Boolean, Connection, func, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.expression import FunctionElement


class PassGate(FunctionElement[bool]):
    """A condition that takes a fit's gate as a shared lock, and is then true. It precedes its statement's row locks."""

    type = Boolean()
    inherit_cache = True


def shut_gate(connection: Connection, fit_id: str) -> None:
    """Wait for the results that are being stored, and keep out any more until this transaction ends."""
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(fit_id, 0))))


@compiles(PassGate, "sqlite")
def _always_open(*_: Any, **__: Any) -> str:
    return "1"


@compiles(PassGate, "postgresql")
def _shared_lock(element: PassGate, compiler: SQLCompiler, **options: Any) -> str:
    fit_id = compiler.process(element.clauses, **options)
    return f"(pg_advisory_xact_lock_shared(hashtextextended({fit_id}, 0)) IS NOT NULL)"
