"""Cuts a stage's work into tasks."""

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")

LONGEST_BATCH_SECONDS = 0.2
"""The most work in a batch: enough to hide the ledger's cost, and little enough that another fit soon gets a turn."""
TAIL_BATCH_SECONDS = 0.025
"""The size to which batches shrink at the end of a stage."""
SHORTEST_BATCH_SECONDS = 0.003
"""The least work in a batch. It is about what a task costs in the ledger, so sharing out less gains nothing."""


def make_batches(items: Sequence[T], seconds: Sequence[float], cores: int) -> list[list[T]]:
    """Group items into batches, given each item's estimated `seconds`.

    Costly items come first and batches shrink towards the end, so that the cores finish together.
    """
    remaining = sum(seconds)
    smallest = max(SHORTEST_BATCH_SECONDS, min(TAIL_BATCH_SECONDS, remaining / cores))
    batches: list[list[T]] = []
    room = 0.0
    for index in sorted(range(len(items)), key=seconds.__getitem__, reverse=True):
        if room <= 0:
            batches.append([])
            room = min(LONGEST_BATCH_SECONDS, max(smallest, remaining / (2 * cores)))
        batches[-1].append(items[index])
        room -= seconds[index]
        remaining -= seconds[index]
    return batches
