"""Finds the values of drivers at which series are always zero, such as `open` = 0."""

from collections.abc import Sequence

import numpy as np

from pairgp.model.plumbing.arrays import Flags, Vector

SURE = 7.0  # Nats against so many zeros being chance: two days, for a series that is never zero otherwise.
STRAYS = 0.02  # Of the readings at such a value. So many may be above zero, as when a till is tested.
FEWEST_OPEN = 3
MOST_CATEGORIES = 64


def closing_values(ys: Sequence[Vector], drivers: Sequence[Vector], is_category: bool) -> list[list[float]]:
    """For each series. `drivers` has the driver's value at each reading, or NaN.

    What shuts the table shuts a series that has not met it yet. A number shuts only at 0, or a flag at 1 too: a price
    that lasted just as long as a shortage must not.
    """
    seen, counts = np.unique(np.concatenate(drivers), return_counts=True)
    is_flag = np.isin(seen[~np.isnan(seen)], (0, 1)).all()
    values = seen[np.argsort(-counts)][:MOST_CATEGORIES].tolist() if is_category else [0.0, 1.0][: 1 + int(is_flag)]
    found: list[list[float]] = [[] for _ in ys]
    for value in values:
        evidence = np.array([_evidence(y, own == value) for y, own in zip(ys, drivers, strict=True)])
        agreeing, against = np.count_nonzero(evidence > 0), np.count_nonzero(evidence < 0)
        is_shared = evidence[evidence > 0].sum() > SURE and against <= STRAYS * agreeing
        for place in np.flatnonzero((evidence > SURE) | (is_shared & (evidence >= 0))):
            found[place].append(value)
    return found


def _evidence(y: Vector, at: Flags) -> float:
    """Negative if the series is not shut there."""
    if not at.any():
        return 0.0
    if np.mean(y[at] != 0) > STRAYS or np.count_nonzero(y[~at]) < FEWEST_OPEN:
        return -1.0
    # A run of zeros may have one cause, so it counts as the root of its length.
    runs = np.diff(np.flatnonzero(np.diff(at, prepend=False, append=False)))[::2]
    return float(-np.sqrt(runs).sum() * np.log((np.count_nonzero(y[~at] == 0) + 1) / (np.count_nonzero(~at) + 2)))
