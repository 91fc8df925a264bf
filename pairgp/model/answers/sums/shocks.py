"""Standard normal shocks that drive the series' paths. Two series' shocks go together as their innovations have.

Each past step has its own random numbers, which all series share and weigh by their innovations there: a multiplier
bootstrap. Further steps ahead take the same numbers with later innovations, so a shock that reaches one series late
counts too. No series needs to know of another, and no matrix of all their correlations is ever made.
"""

from dataclasses import dataclass
from functools import lru_cache
from zlib import crc32

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.cadence import usual_step
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Vector, sums_at

Normals = NDArray[np.float32]
DRAWS = 2000  # Each is also used with the other sign.
HISTORY = 256  # Steps.
LONGEST_LAG, HISTORY_PER_LAG = 28, 6
OWN_POINTS = 2.0  # A series' shocks are its own as if so many innovations had shown that.
LARGEST = 4.0  # Innovation, so that one bad reading makes no likeness.


@dataclass(frozen=True, eq=False)
class Shocks:
    """At the table's `steps`, given its inputs in the `history`. With none, each series has only its own."""

    steps: Vector
    history: Vector

    @classmethod
    def of(cls, steps: Vector, past: Vector) -> "Shocks":
        return cls(steps, past[-HISTORY:])

    def at(self, forecaster: Forecaster, x: Vector) -> Normals:
        """Shape (m, DRAWS), for sorted `x`. The rows are independent."""
        rng = np.random.default_rng(crc32(forecaster.stored.name.encode(errors="replace")))
        if len(self.history) < HISTORY_PER_LAG:
            return rng.standard_normal((len(x), DRAWS), np.float32)
        # A series of finer steps than the table's takes the next rows that are free.
        order, nearest = np.arange(len(x)), np.searchsorted((self.steps[1:] + self.steps[:-1]) / 2, x)
        rows = np.maximum.accumulate(nearest - order) + order
        size = min(len(self.history) // HISTORY_PER_LAG, LONGEST_LAG, len(self.steps))
        lagged = sliding_window_view(np.pad(self._innovations(forecaster), size - 1), size).T
        whitening = np.linalg.inv(np.linalg.cholesky(lagged @ lagged.T + OWN_POINTS * np.eye(size)))
        shared, own = ((whitening @ lagged).astype(np.float32), (whitening * OWN_POINTS**0.5).astype(np.float32))
        shocks = np.empty((len(x), DRAWS), np.float32)
        for block in np.unique(rows // size).tolist():
            inside = rows // size == block
            wanted = rows[inside] % size
            shocks[inside] = shared[wanted] @ _multipliers(block)[: lagged.shape[1]]
            shocks[inside] += own[wanted] @ rng.standard_normal((size, DRAWS), np.float32)
        return shocks

    def _innovations(self, forecaster: Forecaster) -> Vector:
        """At the history, and zero where it has none. Later ones count more."""
        (x, innovations), step = forecaster.innovations(), usual_step(self.history)
        inside = (x > self.history[0] - step / 2) & (x < self.history[-1] + step / 2)
        places, count = np.searchsorted((self.history[1:] + self.history[:-1]) / 2, x[inside]), len(self.history)
        sums = sums_at(places, innovations[inside], count) / np.sqrt(np.maximum(sums_at(places, None, count), 1))
        sums /= np.sqrt(sums @ sums / max(int(np.count_nonzero(sums)), 1)) + SMALLEST_DEVIATION
        weighed: Vector = np.clip(sums, -LARGEST, LARGEST) * np.sqrt(np.linspace(1 - count / HISTORY, 1, count))
        return weighed


@lru_cache(maxsize=16)
def _multipliers(block: int) -> Normals:
    return np.random.default_rng([0, block]).standard_normal((HISTORY + LONGEST_LAG, DRAWS), np.float32)
