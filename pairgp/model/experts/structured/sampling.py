"""Chooses the points of a long series that a structure's search reads, so that its time is bounded."""

from math import sqrt

import numpy as np

from pairgp.model.experts.effort import FULL, RUN_LENGTH, Effort
from pairgp.model.plumbing.arrays import Indices

LONGEST_WHOLE = 8192  # The most points that are all surveyed. The columns of a longer series are never all in memory.
LONGEST_AIMED = LONGEST_WHOLE // 2  # The same for a fit that is aimed ahead.
GOLDEN_FRACTION = (sqrt(5) - 1) / 2  # Its multiples fall on every phase of any season.


def surveyed_rows(count: int, effort: Effort) -> Indices:
    """Choose the points whose residuals are searched for shifts, cycles and recurring days."""
    if count <= (LONGEST_AIMED if effort.is_aimed else LONGEST_WHOLE):
        return np.arange(count)
    size = FULL.runs * RUN_LENGTH
    return np.union1d(fitted_rows(count, effort), _recent_and_older(count, size, size // 2))


def fitted_rows(count: int, effort: Effort) -> Indices:
    """Choose the points that hyperparameters are fitted to.

    A fit that is aimed ahead takes mostly the last ones. Any other may be asked anywhere, and takes runs from all over.
    """
    size = effort.runs * RUN_LENGTH
    if effort.is_aimed or count <= size:
        return _recent_and_older(count, size, size // 4)
    firsts = np.linspace(0, count - RUN_LENGTH, effort.runs).astype(np.int64)
    return (firsts[:, None] + np.arange(RUN_LENGTH)).ravel()


def _recent_and_older(count: int, size: int, older: int) -> Indices:
    """Take the last points, and so many `older` ones from all through the rest, which show the year and the trend."""
    if count <= size:
        return np.arange(count)
    first_recent = count - size + older
    places = np.arange(older)
    scattered = ((places + places * GOLDEN_FRACTION % 1) * first_recent / older).astype(np.int64)
    return np.union1d(scattered, np.arange(first_recent, count))
