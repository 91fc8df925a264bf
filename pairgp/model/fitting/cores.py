"""Spreads a stage's items over the cores."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from time import perf_counter
from typing import Any, TypeVar

from pairgp.cores import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")
WORTH_SPREADING = 1.0  # Seconds of work left.
CHUNKS = 32  # For each core, so that they finish together.
_inherited: list[Callable[[Any], Any]] = []


def in_turn(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return list(map(work, items))


def on_every_core(work: Callable[[Item], Result], items: Sequence[Item], most: int | None = None) -> list[Result]:
    """The first item is done here: it loads the compiled code, and shows whether the rest are worth spreading.

    Forked processes need no guard in the caller's script. Where forking is unsafe, threads do what they can.
    """
    started, done = perf_counter(), in_turn(work, items[:1])
    cores, rest = min(most or usable_cores(), len(items) - 1), items[1:]
    if cores < 2 or (perf_counter() - started) * len(rest) < WORTH_SPREADING or multiprocessing.parent_process():
        return done + in_turn(work, rest)
    if sys.platform != "linux":
        with ThreadPoolExecutor(cores) as threads:
            return done + list(threads.map(work, rest))
    others, size = set(multiprocessing.active_children()), 1 + len(rest) // (CHUNKS * cores)
    with ProcessPoolExecutor(cores, multiprocessing.get_context("fork"), _inherit, (work,)) as pool:
        try:
            chunks = [pool.submit(_run, rest[first : first + size]) for first in range(0, len(rest), size)]
            return done + [result for chunk in chunks for result in chunk.result()]
        except BaseException:  # Such as Ctrl-C, which should not wait for the chunks that are left.
            for child in set(multiprocessing.active_children()) - others:
                child.kill()
            raise


def _inherit(work: Callable[[Any], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears it too, and ends its children.
    _inherited.append(work)


def _run(items: Sequence[Any]) -> list[Any]:
    return in_turn(_inherited[0], items)
