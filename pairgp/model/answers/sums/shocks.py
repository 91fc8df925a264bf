"""Standard normal shocks that drive the series' paths. Two series' shocks are correlated as their innovations were.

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
SHOCK_DRAWS = 2000  # Each is also used with the other sign.
SHOCK_HISTORY = 256  # The past steps whose innovations set the correlations.
LONGEST_SHOCK_LAG = 28  # In steps.
HISTORY_PER_LAG = 6  # Steps of history that are needed for each lag.
INDEPENDENCE_PRIOR = 2.0  # Shrinks towards independent shocks, with the weight of this many innovations.
LARGEST_INNOVATION = 4.0  # In deviations. Clipping keeps one bad reading from making two series look alike.


@dataclass(frozen=True, eq=False)
class Shocks:
    """The shocks at the table's `steps`, given its past inputs in `history`. With no history they are independent."""

    steps: Vector
    history: Vector

    @classmethod
    def of(cls, steps: Vector, past: Vector) -> "Shocks":
        return cls(steps, past[-SHOCK_HISTORY:])

    def at(self, forecaster: Forecaster, x: Vector) -> Normals:
        """Return a series' shocks at the sorted `x`, of shape (m, SHOCK_DRAWS). The rows are independent."""
        rng = np.random.default_rng(crc32(forecaster.stored.name.encode(errors="replace")))
        if len(self.history) < HISTORY_PER_LAG:
            return rng.standard_normal((len(x), SHOCK_DRAWS), np.float32)
        # A series of finer steps than the table's takes the next rows that are free.
        order = np.arange(len(x))
        nearest = np.searchsorted((self.steps[1:] + self.steps[:-1]) / 2, x)
        rows = np.maximum.accumulate(nearest - order) + order
        size = min(len(self.history) // HISTORY_PER_LAG, LONGEST_SHOCK_LAG, len(self.steps))
        lagged = sliding_window_view(np.pad(self._innovations(forecaster), size - 1), size).T
        whitening = np.linalg.inv(np.linalg.cholesky(lagged @ lagged.T + INDEPENDENCE_PRIOR * np.eye(size)))
        shared = (whitening @ lagged).astype(np.float32)
        independent = (whitening * INDEPENDENCE_PRIOR**0.5).astype(np.float32)
        shocks = np.empty((len(x), SHOCK_DRAWS), np.float32)
        for block in np.unique(rows // size).tolist():
            inside = rows // size == block
            wanted = rows[inside] % size
            shocks[inside] = shared[wanted] @ _multipliers(block)[: lagged.shape[1]]
            shocks[inside] += independent[wanted] @ rng.standard_normal((size, SHOCK_DRAWS), np.float32)
        return shocks

    def _innovations(self, forecaster: Forecaster) -> Vector:
        """Return a series' standardised innovations at the `history`, or zero for none. Later ones weigh more."""
        x, innovations = forecaster.innovations()
        step = usual_step(self.history)
        inside = (x > self.history[0] - step / 2) & (x < self.history[-1] + step / 2)
        places = np.searchsorted((self.history[1:] + self.history[:-1]) / 2, x[inside])
        count = len(self.history)
        sums = sums_at(places, innovations[inside], count) / np.sqrt(np.maximum(sums_at(places, None, count), 1))
        sums /= np.sqrt(sums @ sums / max(int(np.count_nonzero(sums)), 1)) + SMALLEST_DEVIATION
        weighed: Vector = np.clip(sums, -LARGEST_INNOVATION, LARGEST_INNOVATION) * np.sqrt(
            np.linspace(1 - count / SHOCK_HISTORY, 1, count)
        )
        return weighed


@lru_cache(maxsize=16)
def _multipliers(block: int) -> Normals:
    return np.random.default_rng([0, block]).standard_normal(
        (SHOCK_HISTORY + LONGEST_SHOCK_LAG, SHOCK_DRAWS), np.float32
    )
