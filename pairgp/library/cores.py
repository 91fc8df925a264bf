"""The library's use of the processor, as a guest in another program."""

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

Item = TypeVar("Item")
Result = TypeVar("Result")
WORTH_SPREADING = 1.0  # Seconds of work left.

_THREAD_POOLS, _limits = ThreadpoolController(), ExitStack()
_door, _inside = threading.RLock(), list[int]()
"""The threads that are in the model's code. Nobody comes or goes while the door is held."""


@contextmanager
def working() -> Iterator[None]:
    """Around all use of the model. Matrices this small are slower on several threads, so BLAS has one meanwhile."""
    with _door:
        if not _inside:
            _limits.enter_context(_THREAD_POOLS.limit(limits=1, user_api="blas"))
        _inside.append(threading.get_ident())
    try:
        yield
    finally:
        with _door:
            _inside.remove(threading.get_ident())
            if not _inside:
                _limits.close()


def check_cores(cores: object) -> None:
    if cores is not None and (isinstance(cores, bool) or not isinstance(cores, Integral) or int(cores) < 1):
        raise InvalidInput(f"cores is {cores!r}. Give a whole number, 1 or more, or None for all.")


def on_every_core(work: Callable[[Item], Result], items: Sequence[Item], most: int | None = None) -> list[Result]:
    """The first item is done here: it loads the compiled code, and shows whether the rest are worth spreading.

    Forked processes need no guard in the caller's script. Where forking is unsafe, threads do what they can.
    """
    started, done, rest = perf_counter(), list(map(work, items[:1])), items[1:]
    cores = 1 if Forks.is_child else min(most or (1 if _is_a_worker() else usable_cores()), len(rest))
    if cores < 2 or (perf_counter() - started) * len(rest) < WORTH_SPREADING:
        return done + list(map(work, rest))
    with Forks(work, rest) as forks:
        with _door:
            # A child would inherit the locks that another thread holds, and wait for them for ever.
            is_alone = threading.current_thread() is threading.main_thread() and set(_inside) <= {threading.get_ident()}
            has_forked = sys.platform == "linux" and is_alone and forks.start(cores)
        if has_forked:
            return done + forks.results()
    with ThreadPoolExecutor(cores) as threads:
        return done + list(threads.map(work, rest))


def _is_a_worker() -> bool:
    """Of a pool, such as Celery's, whose other processes have the other cores."""
    return multiprocessing.parent_process() is not None or multiprocessing.current_process().daemon
