"""A unit's signs of wear: a few health indices, with their recent levels and trends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # Its `signal` is slow to import, and loads when it is first used.

from pairgp.model.lives.readings import StoredMatrix, as_stored_matrix
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector

BASELINE_SHARE = 0.12  # A unit's baseline is the mean of its readings over this first share of a usual life.
SIGN_MEMORIES = (0.02, 0.06, 0.18)  # The memories of the levels and trends, as shares of a usual life.
RISING_SHARE = 0.6  # An index is fitted to rise over this share of a usual life before a failure.
FURTHER_PATTERNS = 2  # The principal components that are kept beside the two rising indices.
MINOR_SIGN_SIZE = 0.4  # The size of a sign that matters only for some fleets. The others have size 1.


@dataclass(frozen=True, eq=False)
class Past:
    """A unit on even steps. It `has_failed` at the last, or else is still running, and stands for `weight` units."""

    sensors: Matrix
    conditions: Matrix
    attributes: Vector
    has_failed: bool
    weight: float = 1.0

    def __len__(self) -> int:
        return len(self.sensors)

    @property
    def left(self) -> Vector:
        """The number of steps from each step to the last."""
        return np.arange(len(self), dtype=np.float64)[::-1]


@dataclass(frozen=True)
class HealthIndices:
    """Weighted sums of the sensors. The first rises towards a failure, and the second does so from a unit's baseline.

    The others are the main patterns that those leave, which tell kinds of failure apart. `life` is a usual life, in
    steps.
    """

    life: float
    weights: StoredMatrix

    @classmethod
    def of(cls, pasts: Sequence[Past], life: float) -> "HealthIndices":
        if not (count := pasts[0].sensors.shape[1]):
            return cls(life, ())
        levels = [_fading_mean(past.sensors, SIGN_MEMORIES[0] * life) for past in pasts]
        changes = np.vstack([level - _baseline(past.sensors, life) for level, past in zip(levels, pasts, strict=True)])
        nearness = np.concatenate([np.maximum(1 - past.left / (RISING_SHARE * life), 0) ** 2 for past in pasts])
        # How near a running unit's last steps are to its failure is not known.
        known = np.concatenate(
            [np.where(past.has_failed | (past.left > RISING_SHARE * life), past.weight, 0) for past in pasts]
        )
        ridge = count / sum(past.has_failed for past in pasts) / 30
        first, second = (_regressed(table, nearness, known, ridge) for table in (np.vstack(levels), changes))
        along = changes @ second
        rest = changes - np.outer(along, along @ changes / (along @ along + TINY_VARIANCE))
        patterns = np.linalg.eigh((rest.T * (known * nearness)) @ rest)[1][:, ::-1][
            :, : min(FURTHER_PATTERNS, count - 1)
        ]
        return cls(life, as_stored_matrix(np.vstack([first, second, patterns.T])))

    def signs(self, past: Past) -> tuple[Matrix, Vector]:
        """Return a row for each step, from the readings up to it; and how much each column is expected to matter."""
        steps = 1.0 + np.arange(len(past))[:, None]
        blocks = [(steps / self.life, 1.0), (np.tile(past.attributes, (len(past), 1)), MINOR_SIGN_SIZE)]
        blocks += [(past.conditions.cumsum(axis=0) / steps, MINOR_SIGN_SIZE)]
        blocks += [(_fading_mean(past.conditions, SIGN_MEMORIES[-1] * self.life), MINOR_SIGN_SIZE)]
        if self.weights:
            indices = past.sensors @ np.transpose(self.weights)
            baseline = _baseline(indices, self.life)
            levels = [_fading_mean(indices, memory * self.life) for memory in SIGN_MEMORIES]
            trends = [_trend(indices, memory * self.life) for memory in SIGN_MEMORIES]
            blocks += [
                (block[:, :2], 1.0) for block in (levels[0], levels[0] - baseline, levels[1] - baseline, *trends)
            ]
            blocks += [(block[:, 2:], MINOR_SIGN_SIZE) for block in (levels[0] - baseline, trends[-1])]
        sizes = np.concatenate([np.full(block.shape[1], size) for block, size in blocks])
        return np.hstack([block for block, _ in blocks]), sizes


def _regressed(table: Matrix, y: Vector, weights: Vector, ridge: float) -> Vector:
    """Return the coefficients of a weighted ridge regression."""
    shares = weights / weights.sum()
    table = table - shares @ table
    gram = (table.T * shares) @ table
    return np.linalg.solve(
        gram + (ridge * gram.diagonal().mean() + TINY_VARIANCE) * np.eye(len(gram)), table.T @ (shares * y)
    )


def _baseline(values: Matrix, life: float) -> Matrix:
    counts = np.minimum(1 + np.arange(len(values)), max(round(BASELINE_SHARE * life), 1))
    means: Matrix = values.cumsum(axis=0)[counts - 1] / counts[:, None]
    return means


def _fading_mean(values: Matrix, memory: float) -> Matrix:
    sums: Matrix = scipy.signal.lfilter(
        [1], [1, -np.exp(-1 / memory)], np.column_stack([np.ones(len(values)), values]), axis=0
    )
    return sums[:, 1:] / sums[:, :1]


def _trend(values: Matrix, memory: float) -> Matrix:
    """Return the slope of a line whose weights fade. It is shrunk while the readings span little of the memory."""
    steps = np.arange(len(values), dtype=np.float64)[:, None]
    centre = _fading_mean(steps, memory)
    together = _fading_mean(steps * values, memory) - centre * _fading_mean(values, memory)
    slopes: Matrix = together / (_fading_mean(steps**2, memory) - centre**2 + memory**2 / 4)
    return slopes
