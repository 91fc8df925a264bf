"""Jumps that keep coming, such as bulk orders. No expert is fitted to them, but every forecast allows for them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pairgp.model.distributions.distribution import NODES, WEIGHTS, Distribution, tabulated
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Flags, Vector
from pairgp.model.readings.glitches import Jumps

FEWEST_PEAKS, MOSTLY_UP = 5, 0.9
SCORES = np.linspace(-4, 4, 33)


@dataclass(frozen=True)
class Peaks:
    """What they add to a measurement, at each of the normal `SCORES`."""

    additions: tuple[float, ...]

    @classmethod
    def among(cls, series: Series, set_aside: Flags) -> "Peaks | None":
        """None for what looks like glitches: few, of either sign, below zero, all one code, or in one spell."""
        jumps = series.y - Jumps(series).usual if set_aside.sum() >= FEWEST_PEAKS else np.zeros(len(series))
        is_peak = set_aside & (jumps > 0)
        times = len(np.flatnonzero(np.diff(is_peak.astype(int), prepend=0) > 0))
        if min(times, len(np.unique(series.y[is_peak]))) < FEWEST_PEAKS or series.y.min() < 0:
            return None
        if is_peak.sum() < MOSTLY_UP * set_aside.sum():
            return None
        # Each score stands for the mean of its own share of the readings, so that no peak falls between two.
        totals = np.append(0, np.sort(jumps * is_peak).cumsum()) / len(series)
        edges = ndtr(np.concatenate([[-np.inf], (SCORES[1:] + SCORES[:-1]) / 2, [np.inf]]))
        additions = np.diff(np.interp(edges, np.linspace(0, 1, len(totals)), totals)) / np.diff(edges)
        return cls(tuple((additions * totals[-1] / (WEIGHTS @ np.interp(NODES, SCORES, additions))).tolist()))

    def added_to(self, usual: Distribution) -> Distribution:
        """They are noise, so the curve has a smaller share in the whole."""
        peaks = Distribution(tabulated(SCORES, np.array(self.additions)[:, None]), 1)
        signal: Vector | None = usual.signal
        if signal is not None:
            signal = signal * usual.variance / (usual.variance + peaks.variance + TINY_VARIANCE**2)
        return Distribution(lambda scores: usual.function(scores) + peaks.function(scores), usual.size, signal)
