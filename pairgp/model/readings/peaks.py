"""Jumps that keep coming, such as bulk orders. No expert is fitted to them, but every forecast allows for them."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Flags
from pairgp.model.readings.glitches import Jumps

FEWEST_PEAKS, MOSTLY_UP = 5, 0.9


@dataclass(frozen=True)
class Peaks:
    """How far each rose above its neighbours, and the `count` of readings that they are among."""

    sizes: tuple[float, ...]
    count: int

    @classmethod
    def among(cls, series: Series, set_aside: Flags) -> "Peaks | None":
        """None for what looks like glitches: few, of either sign, below zero, all one code, or in one spell."""
        if set_aside.sum() < FEWEST_PEAKS or series.y.min() < 0:
            return None
        jumps = series.y - Jumps(series).usual
        rows = np.flatnonzero(set_aside & (jumps > 0))
        times, values = 1 + len(np.flatnonzero(np.diff(rows) > 1)), len(np.unique(series.y[rows]))
        are_peaks = min(times, values) >= FEWEST_PEAKS and len(rows) >= MOSTLY_UP * set_aside.sum()
        return cls(tuple(jumps[rows].tolist()), len(series)) if are_peaks else None
