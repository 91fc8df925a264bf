"""Shares out work among forked processes. They need pipes and no /dev/shm, and die with their parent."""

import ctypes
import os
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, Generic, NoReturn, Self, TypeVar

from pairgp.errors import PairgpError

ItemT = TypeVar("ItemT")
ResultT = TypeVar("ResultT")
CHUNKS_PER_CHILD = 32  # Small chunks let the children finish together.
_SET_PARENT_DEATH_SIGNAL = 1  # Linux's PR_SET_PDEATHSIG.


class Forks(Generic[ItemT, ResultT]):
    """A pool of forked children that apply `work` to `items`, for Linux only.

    Leaving its `with` block kills the children, so that an error or Ctrl-C waits for none.
    """

    is_child = False
    """Whether this process is such a child. Its siblings then have the other cores."""

    def __init__(self, work: Callable[[ItemT], ResultT], items: Sequence[ItemT]) -> None:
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
        """Fork up to `count` children, and tell whether the system allowed any."""
        parent = os.getpid()
        prctl = ctypes.CDLL(None).prctl
        with suppress(OSError):
            for _ in range(count):
                ours, theirs = Pipe()
                if not (child := os.fork()):
                    prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
                    self._serve(theirs, parent)
                theirs.close()
                self._children[ours] = child
        return bool(self._children)

    def results(self) -> list[ResultT]:
        """Hand chunks of the items to idle children, and return the results in order. A child's error is raised."""
        size = 1 + len(self._items) // (CHUNKS_PER_CHILD * len(self._children))
        waiting = [slice(first, first + size) for first in range(0, len(self._items), size)][::-1]
        results: list[Any] = [None] * len(self._items)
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
                    results[busy.pop(pipe)] = answer
                    idle.append(pipe)
        except (EOFError, ConnectionError):
            raise PairgpError(
                "A process of the fit died, perhaps for lack of memory. Try again with cores=1."
            ) from None
        return results

    def _serve(self, pipe: Connection, parent: int) -> NoReturn:
        """Run in a child: work on each chunk that the parent sends, and send back the results or the error."""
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
