"""Lets a caller stop long work. The model's inner loops pass a checkpoint every few milliseconds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)


class Stopped(Exception):
    """The work is no longer wanted. It says nothing about the data."""


def checkpoint() -> None:
    if check := _CHECK.get():
        check()


@contextmanager
def checked_by(check: Callable[[], None]) -> Iterator[None]:
    """`check` may raise `Stopped`. It comes on top of any check that is already in force."""
    outer = _CHECK.get()

    def both() -> None:
        if outer:
            outer()
        check()

    token = _CHECK.set(both)
    try:
        yield
    finally:
        _CHECK.reset(token)
