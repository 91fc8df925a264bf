"""Warns of an append that does not look like its dataset: a change of units, or a misspelt key."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from pairgp.errors import list_names
from pairgp.matching import similar_names
from pairgp.model.inputs.series import Series
from pairgp.notices import Notice
from pairgp.store.datasets import Dataset
from pairgp.store.observations import load_series

# An append to more series, or to series with more stored points, is judged by an even sample of them.
MOST_COMPARED_SERIES = 1000
MOST_COMPARED_POINTS = 1_000_000
RECENT_READINGS = 400  # New readings are compared with this many of a series' latest stored ones.
FEWEST_NONZERO_READINGS = 5  # A series with fewer among those is not judged.
JUMP_RATIO = 30  # In a jump, the median size changes by more than this factor,
RANGE_MARGIN = 5  # and lies more than this factor beyond the stored sizes' 5th or 95th percentile.


def append_warnings(connection: Connection, dataset: Dataset, series: Sequence[Series]) -> list[Notice]:
    """Return warnings of new series whose names resemble stored ones, and of jumps in level."""
    new_outputs = {new.name: new.meaning for new in series if new.name not in dataset.counts and new.role == "value"}
    name_warnings = similar_names(new_outputs, dataset.meanings) if new_outputs else []
    return name_warnings + _level_jumps(connection, dataset, series)


def _level_jumps(connection: Connection, dataset: Dataset, series: Sequence[Series]) -> list[Notice]:
    known = [new for new in series if new.y.any() and not new.meaning.labels and dataset.counts.get(new.name)]
    points = sum(dataset.counts[new.name] for new in known)
    known = known[:: 1 + max(len(known) // MOST_COMPARED_SERIES, points // MOST_COMPARED_POINTS)]
    stored = load_series(connection, dataset.id, dataset.version, [new.name for new in known])
    ratios = {new.name: ratio for new in known if (ratio := _jump_ratio(stored[new.name], new))}
    if not ratios:
        return []
    ratio = next(iter(ratios.values()))
    size = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
    message = (
        f"The new readings of {list_names(ratios)} are about {size} the stored ones. Check their units and their "
        "decimal mark."
    )
    return [Notice("level_jump", message)]


def _jump_ratio(stored: Series, new: Series) -> float | None:
    """Return the ratio of the new readings' size to the latest stored ones', if it is far outside their range."""
    sizes = np.sort(np.abs(stored.y[-RECENT_READINGS:]))
    nonzero = sizes[sizes > 0]
    if len(nonzero) < FEWEST_NONZERO_READINGS:
        return None
    new_sizes = np.sort(np.abs(new.y[new.y != 0]))
    new_median = new_sizes[len(new_sizes) // 2]
    tail_count = len(nonzero) // 20
    ratio = float(new_median / nonzero[len(nonzero) // 2])
    is_high = ratio > JUMP_RATIO and new_median > RANGE_MARGIN * nonzero[-1 - tail_count]
    return ratio if is_high or (ratio < 1 / JUMP_RATIO and RANGE_MARGIN * new_sizes[-1] < sizes[tail_count]) else None
