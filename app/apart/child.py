"""The code that runs in a child process. It imports nothing heavy, so set-up comes before the work's modules load."""

import os
import pickle
import re
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from worker.blas import ONE_THREAD

_PARENT_POLL_SECONDS = 0.2  # The pause between checks that the parent is still alive.
_STATUS = Path("/proc/self/status")


def call(pickled_work: bytes, memory: int | None, parent: int) -> Any:
    """Run a pickled function within `memory` bytes, in a process that exits when the process `parent` does."""
    _set_up(parent)
    work = pickle.loads(pickled_work)
    with _memory_capped(memory):
        return work()


@cache
def _set_up(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the API finishes its requests.
    # Arrow's default pool would reserve a gigabyte of the memory cap.
    os.environ.update(ONE_THREAD, ARROW_DEFAULT_MEMORY_POOL="system")
    threadpool_limits(1)  # The main module may have loaded BLAS already.
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """End this process as soon as the process `parent` has ended."""
    if sys.platform == "win32":  # There, getppid never changes, and may name a virtual environment's launcher.
        import _winapi

        with suppress(OSError):  # The parent has gone already.
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)
    os._exit(0)


@contextmanager
def _memory_capped(memory: int | None) -> Iterator[None]:
    """Let the block allocate at most `memory` bytes, on Linux.

    The cap is added to what the process already holds, so earlier calls take nothing from this one's allowance.
    """
    if memory is None or not _STATUS.exists():
        yield
        return
    import resource  # Windows has none.

    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    cap = memory + 1024 * int(re.findall(r"VmData:\s*(\d+)", _STATUS.read_text())[0])
    resource.setrlimit(resource.RLIMIT_DATA, (cap if soft == resource.RLIM_INFINITY else min(cap, soft), hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
