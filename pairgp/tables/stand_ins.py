"""Spots numbers, such as −9999, that probably mean "missing"."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pairgp.errors import list_names
from pairgp.model.arrays import Vector
from pairgp.model.series import Series
from pairgp.tables.reading import Journal

_NINES = re.compile(r"-?99+(\.9+)?|-999\.25|-3276[78]")


def warn_of_stand_ins(series: Sequence[Series], journal: Journal) -> None:
    outputs = defaultdict(list)
    for one in series:
        for value in _suspects(one.y):
            outputs[value].append(one.name)
    for value, names in outputs.items():
        journal.warn(
            "likely_missing",
            f"{value} stands far from the other values of {list_names(names)}, and was kept. "
            f"If it means missing, set the option missing to {value}.",
        )


def _suspects(y: Vector) -> Iterator[str]:
    """Extremes that stand apart from all other values, and are frequent or made of nines."""
    values, counts = np.unique(y, return_counts=True)
    if len(values) < 3:
        return
    for end, neighbour, rest in ((0, 1, values[1:]), (-1, -2, values[:-1])):
        written = f"{values[end]:.12g}"
        gap, spread = abs(values[end] - values[neighbour]), rest[len(rest) * 3 // 4] - rest[len(rest) // 4]
        is_frequent = counts[end] >= max(2, len(y) / 200) and values[end] % 1 == 0
        is_alone_below_zero = values[end] < 0 <= rest[0] and gap > 10 * np.median(np.diff(rest))
        is_far = gap > 3 * spread
        if (is_frequent and (is_far or is_alone_below_zero)) or (is_far and _NINES.fullmatch(written)):
            yield written
