"""Finds the values of drivers at which series are always zero, such as `open` = 0."""

from collections.abc import Sequence

import numpy as np

from pairgp.model.plumbing.arrays import Flags, Vector

CLOSURE_EVIDENCE = 7.0  # Nats against so many zeros being chance: two days, for a series that is never zero otherwise.
STRAY_SHARE = 0.02  # This share of the readings at such a value may be above zero, as when a till is tested.
FEWEST_OPEN = 3  # The readings that a series must have where it is not shut.
MOST_DRIVER_CATEGORIES = 64  # Only so many of a driver's commonest categories are used.


def closing_values(ys: Sequence[Vector], drivers: Sequence[Vector], is_category: bool) -> list[list[float]]:
    """Return the driver's values that shut each series. `drivers` has its value at each reading, or NaN.

    What shuts the table shuts a series that has not met it yet. A number shuts only at 0, or a flag at 1 too: a price
    that lasted just as long as a shortage must not.
    """
    seen, counts = np.unique(np.concatenate(drivers), return_counts=True)
    is_flag = np.isin(seen[~np.isnan(seen)], (0, 1)).all()
    numbers = [0.0, 1.0] if is_flag else [0.0]
    values = seen[np.argsort(-counts)][:MOST_DRIVER_CATEGORIES].tolist() if is_category else numbers
    closing: list[list[float]] = [[] for _ in ys]
    for value in values:
        evidence = np.array([_evidence(y, driver == value) for y, driver in zip(ys, drivers, strict=True)])
        agreeing = np.count_nonzero(evidence > 0)
        against = np.count_nonzero(evidence < 0)
        is_shared = evidence[evidence > 0].sum() > CLOSURE_EVIDENCE and against <= STRAY_SHARE * agreeing
        for index in np.flatnonzero((evidence > CLOSURE_EVIDENCE) | (is_shared & (evidence >= 0))):
            closing[index].append(value)
    return closing


def _evidence(y: Vector, at: Flags) -> float:
    """Return the nats against the zeros `at` those readings being chance, or −1 if the series is not shut there."""
    if not at.any():
        return 0.0
    if np.mean(y[at] != 0) > STRAY_SHARE or np.count_nonzero(y[~at]) < FEWEST_OPEN:
        return -1.0
    # A run of zeros may have one cause, so it counts as the root of its length.
    runs = np.diff(np.flatnonzero(np.diff(at, prepend=False, append=False)))[::2]
    return float(-np.sqrt(runs).sum() * np.log((np.count_nonzero(y[~at] == 0) + 1) / (np.count_nonzero(~at) + 2)))
