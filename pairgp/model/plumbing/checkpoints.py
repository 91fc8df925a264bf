"""Lets a caller stop long work. The model's inner loops pass a checkpoint every few milliseconds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)


class Stopped(Exception):
    """The work is no longer wanted. It says nothing about the data."""


def checkpoint() -> None:
    """Run the check that is in force, which raises `Stopped` if the work is no longer wanted."""
    if check := _CHECK.get():
        check()


@contextmanager
def checked_by(check: Callable[[], None]) -> Iterator[None]:
    """Run `check` at every checkpoint inside the block, after any check that is already in force."""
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
