"""Cuts a stage's work into tasks."""

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")

LONGEST_SECONDS = 0.2
"""Long enough to hide the ledger's cost, and short enough that another fit soon gets its turn."""
TAIL_SECONDS = 0.025
SHORTEST_SECONDS = 0.003
"""About what a task costs in the ledger: sharing out less than this gains nothing."""


def make_batches(items: Sequence[T], seconds: Sequence[float], cores: int) -> list[list[T]]:
    """Costly items come first and batches shrink towards the end, so that the cores finish together."""
    remaining = sum(seconds)
    smallest = max(SHORTEST_SECONDS, min(TAIL_SECONDS, remaining / cores))
    batches: list[list[T]] = []
    room = 0.0
    for index in sorted(range(len(items)), key=seconds.__getitem__, reverse=True):
        if room <= 0:
            batches.append([])
            room = min(LONGEST_SECONDS, max(smallest, remaining / (2 * cores)))
        batches[-1].append(items[index])
        room -= seconds[index]
        remaining -= seconds[index]
    return batches
