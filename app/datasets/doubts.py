"""Signs that an append is not what its dataset holds: a change of units, or a misspelt key."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from pairgp.errors import list_names
from pairgp.matching import similar_names
from pairgp.model.inputs.series import Series
from pairgp.notices import Notice
from pairgp.store.datasets import Dataset
from pairgp.store.observations import load_series

MOST_SERIES, MOST_POINTS = 1000, 1_000_000  # That are compared. A larger append is judged by an even sample.
FEWEST_STORED, RECENT = 5, 400
JUMP, BEYOND = 30, 5  # Times the series' median size, and times the end of its usual range.


def doubts_about(connection: Connection, dataset: Dataset, series: Sequence[Series]) -> list[Notice]:
    born = {new.name: new.meaning for new in series if new.name not in dataset.counts and new.role == "value"}
    return (similar_names(born, dataset.meanings) if born else []) + _level_jumps(connection, dataset, series)


def _level_jumps(connection: Connection, dataset: Dataset, series: Sequence[Series]) -> list[Notice]:
    known = [new for new in series if new.y.any() and not new.meaning.labels and dataset.counts.get(new.name)]
    points = sum(dataset.counts[new.name] for new in known)
    known = known[:: 1 + max(len(known) // MOST_SERIES, points // MOST_POINTS)]
    stored = load_series(connection, dataset.id, dataset.version, [new.name for new in known])
    if not (ratios := {new.name: ratio for new in known if (ratio := _jump(stored[new.name], new))}):
        return []
    ratio = next(iter(ratios.values()))
    size = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
    message = (
        f"The new readings of {list_names(ratios)} are about {size} the stored ones. Check their units and their "
        "decimal mark."
    )
    return [Notice("level_jump", message)]


def _jump(stored: Series, new: Series) -> float | None:
    """Return the ratio of the new readings' size to the latest stored ones', if it is far outside their range."""
    sizes = np.sort(np.abs(stored.y[-RECENT:]))
    if len(nonzero := sizes[sizes > 0]) < FEWEST_STORED:
        return None
    given = np.sort(np.abs(new.y[new.y != 0]))
    size, edge = given[len(given) // 2], len(nonzero) // 20
    ratio = float(size / nonzero[len(nonzero) // 2])
    is_high = ratio > JUMP and size > BEYOND * nonzero[-1 - edge]
    return ratio if is_high or (ratio < 1 / JUMP and BEYOND * given[-1] < sizes[edge]) else None
