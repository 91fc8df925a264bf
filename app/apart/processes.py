"""The API's pool of child processes.

anyio spawns a process when none is idle, reuses it, and kills it if the await is cancelled.
"""

import os
import pickle
from collections.abc import Callable
from typing import TypeVar

from anyio import BrokenWorkerProcess, CapacityLimiter, fail_after, to_process

from app.apart.child import call
from pairgp.errors import Unavailable

T = TypeVar("T")


class ProcessDied(Unavailable):
    pass


class Processes:
    """A pool of child processes. At most `count` calls run at once, and the rest wait their turn."""

    def __init__(self, count: int) -> None:
        os.environ["PYTHONSAFEPATH"] = "1"  # Or a child would import a signal.py that lies in the working folder.
        self.count = count
        self._turns = CapacityLimiter(count)
        self._running = CapacityLimiter(count)

    async def run(self, work: Callable[[], T], *, seconds: float | None = None, memory: int | None = None) -> T:
        """Return what `work` returns in a child process, or raise what it raises. Both, and `work`, must be picklable.

        Raises TimeoutError `seconds` after its turn came, which includes starting a process. On Linux, raises
        MemoryError if it allocates more than `memory` bytes.
        """
        async with self._turns:
            try:
                with fail_after(seconds):
                    answer: T = await to_process.run_sync(
                        call, pickle.dumps(work), memory, os.getpid(), cancellable=True, limiter=self._running
                    )
            except BrokenWorkerProcess as error:
                raise ProcessDied("The process that worked on this died. Retry, or ask for less at once.") from error
        return answer
