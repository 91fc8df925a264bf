"""Spreads the library's work over the cores, without disturbing the program that calls it."""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from numbers import Integral
from time import perf_counter
from typing import TypeVar

import scipy.linalg  # noqa: F401  # It has a BLAS of its own, and only those that are loaded can be limited.
from threadpoolctl import ThreadpoolController

from pairgp.cores import usable_cores
from pairgp.errors import InvalidInput
from pairgp.library.forks import Forks

ItemT = TypeVar("ItemT")
ResultT = TypeVar("ResultT")
WORTH_SPREADING = 1.0  # Seconds of work left. Less is not worth starting processes or threads for.

_THREAD_POOLS = ThreadpoolController()
_blas_limit = ExitStack()
_active_threads: list[int] = []
"""The ids of the threads that are in the model's code, once for each nested `working`."""
_active_lock = threading.RLock()


@contextmanager
def working() -> Iterator[None]:
    """Mark this thread as running the model's code. Every use of the model goes in such a block.

    BLAS has one thread until the last block ends, since matrices this small are slower on several.
    """
    with _active_lock:
        if not _active_threads:
            _blas_limit.enter_context(_THREAD_POOLS.limit(limits=1, user_api="blas"))
        _active_threads.append(threading.get_ident())
    try:
        yield
    finally:
        with _active_lock:
            _active_threads.remove(threading.get_ident())
            if not _active_threads:
                _blas_limit.close()


def check_cores(cores: object) -> None:
    if cores is not None and (isinstance(cores, bool) or not isinstance(cores, Integral) or int(cores) < 1):
        raise InvalidInput(f"cores is {cores!r}. Give a whole number, 1 or more, or None for all.")


def on_every_core(work: Callable[[ItemT], ResultT], items: Sequence[ItemT], most: int | None = None) -> list[ResultT]:
    """Return `work` of each item, in order, on at most `most` cores. The default is all, or one in a pool's worker.

    The first item is done in this thread: it loads the compiled code, and shows whether the rest are worth spreading.
    Forked processes need no guard in the caller's script. Where forking is unsafe, threads do what they can.
    """
    started = perf_counter()
    done, rest = list(map(work, items[:1])), items[1:]
    cores = 1 if Forks.is_child else min(most or (1 if _is_a_worker() else usable_cores()), len(rest))
    if cores < 2 or (perf_counter() - started) * len(rest) < WORTH_SPREADING:
        return done + list(map(work, rest))
    with Forks(work, rest) as forks:
        with _active_lock:
            # A child would inherit the locks that another thread holds, and wait for them for ever.
            is_alone = threading.current_thread() is threading.main_thread() and set(_active_threads) <= {
                threading.get_ident()
            }
            has_forked = sys.platform == "linux" and is_alone and forks.start(cores)
        if has_forked:
            return done + forks.results()
    with ThreadPoolExecutor(cores) as threads:
        return done + list(threads.map(work, rest))


def _is_a_worker() -> bool:
    """Tell whether this process is in a pool, such as Celery's, whose other processes have the other cores."""
    return multiprocessing.parent_process() is not None or multiprocessing.current_process().daemon
