"""Jumps that keep coming, such as bulk orders. No expert is fitted to them, but every forecast allows for them."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Flags
from pairgp.model.readings.glitches import Jumps

FEWEST_PEAKS = 5  # There must be this many separate runs of them, and this many different values.
UPWARD_SHARE = 0.9  # At least this share of the readings set aside must be upward jumps.


@dataclass(frozen=True)
class Peaks:
    """How far each rose above its neighbours, and the `count` of readings that they are among."""

    sizes: tuple[float, ...]
    count: int

    @classmethod
    def among(cls, series: Series, set_aside: Flags) -> "Peaks | None":
        """Return the peaks among the readings `set_aside`, or None if those look like glitches.

        They do if they are few, of either sign, all one code or all in one run, or if the series goes below zero.
        """
        if set_aside.sum() < FEWEST_PEAKS or series.y.min() < 0:
            return None
        jumps = series.y - Jumps(series).usual
        rows = np.flatnonzero(set_aside & (jumps > 0))
        times = 1 + len(np.flatnonzero(np.diff(rows) > 1))
        values = len(np.unique(series.y[rows]))
        are_peaks = min(times, values) >= FEWEST_PEAKS and len(rows) >= UPWARD_SHARE * set_aside.sum()
        return cls(tuple(jumps[rows].tolist()), len(series)) if are_peaks else None
