"""Forked children that share out some work. They need pipes and no /dev/shm, and die with their parent."""

import ctypes
import os
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, Generic, NoReturn, Self, TypeVar

from pairgp.errors import PairgpError

Item = TypeVar("Item")
Result = TypeVar("Result")
CHUNKS = 32  # For each child, so that they finish together.
_SET_PARENT_DEATH_SIGNAL = 1


class Forks(Generic[Item, Result]):
    """On Linux. Leaving the block kills the children, so that an error or Ctrl-C waits for none."""

    is_child = False
    """Whether this process is one of them. Its siblings then have the other cores."""

    def __init__(self, work: Callable[[Item], Result], items: Sequence[Item]) -> None:
        self._work, self._items, self._children = work, items, dict[Connection, int]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for pipe, child in self._children.items():
            pipe.close()
            with suppress(ProcessLookupError, ChildProcessError):  # The host program may reap them itself.
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)

    def start(self, count: int) -> bool:
        """Whether the system allowed any."""
        parent, prctl = os.getpid(), ctypes.CDLL(None).prctl
        with suppress(OSError):
            for _ in range(count):
                ours, theirs = Pipe()
                if not (child := os.fork()):
                    prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
                    self._serve(theirs, parent)
                theirs.close()
                self._children[ours] = child
        return bool(self._children)

    def results(self) -> list[Result]:
        size = 1 + len(self._items) // (CHUNKS * len(self._children))
        waiting = [slice(first, first + size) for first in range(0, len(self._items), size)][::-1]
        found: list[Any] = [None] * len(self._items)
        idle, busy = list(self._children), dict[Any, slice]()
        try:
            while waiting or busy:
                while idle and waiting:
                    busy[idle[-1]] = waiting[-1]
                    idle.pop().send(waiting.pop())
                for pipe in wait(list(busy)):
                    assert isinstance(pipe, Connection)
                    if isinstance(answer := pipe.recv(), Exception):
                        raise answer
                    found[busy.pop(pipe)] = answer
                    idle.append(pipe)
        except (EOFError, ConnectionError):
            raise PairgpError(
                "A process of the fit died, perhaps for lack of memory. Try again with cores=1."
            ) from None
        return found

    def _serve(self, pipe: Connection, parent: int) -> NoReturn:
        try:
            Forks.is_child = True
            signal.set_wakeup_fd(-1)  # Or the parent's event loop would hear this one's signals.
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears it too, and ends its children.
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            while os.getppid() == parent:
                chunk = pipe.recv()
                try:
                    pipe.send(list(map(self._work, self._items[chunk])))
                except Exception as error:
                    pipe.send(error)
        finally:
            os._exit(0)
