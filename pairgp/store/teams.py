"""Confines a request to its caller's team. To any other team, that team's data does not exist.

Everything that is stored hangs from a dataset, a fit or a model. The queries that find those three take their condition
from here, and the caller from the request's context, so a route passes no team and cannot forget one.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import ColumnElement, Table, Text, bindparam, func

DEFAULT_TEAM = "default"
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$"
"""The form of the names of teams, keys, models and rules."""
KeyRole = Literal["read", "write", "metrics"]


@dataclass(frozen=True)
class Caller:
    """Who is making a request. `key` is the name of their key, or None if the service has no keys."""

    key: str | None = None
    team: str = DEFAULT_TEAM
    role: KeyRole = "write"


_CALLER: ContextVar[Caller | None] = ContextVar("team_caller", default=None)
_TEAM = bindparam("callers_team", type_=Text, callable_=lambda: caller.team if (caller := _CALLER.get()) else None)


@contextmanager
def acting_as(caller: Caller) -> Iterator[None]:
    """Make `caller` the one whom queries are confined to, within the block."""
    token = _CALLER.set(caller)
    try:
        yield
    finally:
        _CALLER.reset(token)


def current_caller() -> Caller:
    return _CALLER.get() or Caller()


def is_visible(table: Table) -> ColumnElement[bool]:
    """Return the condition that a row is the caller's. Outside a request, as in a worker, every row is."""
    return table.c.team == func.coalesce(_TEAM, table.c.team)


def model_id(name: str) -> str:
    """Return what the caller's model of that name is stored under. Those of the default team keep their bare names."""
    team = current_caller().team
    return name if team == DEFAULT_TEAM else f"{team}/{name}"


def name_of_model(stored_as: str) -> str:
    return stored_as.rpartition("/")[2]


def team_of_model(stored_as: str) -> str:
    return stored_as.rpartition("/")[0] or DEFAULT_TEAM
