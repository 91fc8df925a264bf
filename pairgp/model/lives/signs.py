"""What a unit has shown of its wear so far: a few health indices, with their recent levels and trends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # Its `signal` is slow to import, and loads when it is first used.

from pairgp.model.lives.readings import Table, as_table
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector

EARLY = 0.12  # Of a usual life. The mean of a unit's readings so far is its own baseline.
MEMORIES = (0.02, 0.06, 0.18)  # Of a usual life, for levels and trends.
NEAR = 0.6  # Of a usual life. An index rises over so much before a failure.
PATTERNS = 2
MINOR = 0.4  # The size of a sign that matters only for some fleets, beside 1.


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
        """The steps from each to the last."""
        return np.arange(len(self), dtype=np.float64)[::-1]


@dataclass(frozen=True)
class Indices:
    """Sums of the sensors. The first rises towards a failure, and the second does so counted from a unit's baseline.

    The others are the main patterns that those leave, which tell kinds of failure apart. `life` is in steps.
    """

    life: float
    weights: Table

    @classmethod
    def of(cls, pasts: Sequence[Past], life: float) -> "Indices":
        if not (count := pasts[0].sensors.shape[1]):
            return cls(life, ())
        levels = [_fading_mean(past.sensors, MEMORIES[0] * life) for past in pasts]
        changes = np.vstack([own - _baseline(past.sensors, life) for own, past in zip(levels, pasts, strict=True)])
        nearness = np.concatenate([np.maximum(1 - past.left / (NEAR * life), 0) ** 2 for past in pasts])
        # How near a running unit's last steps are to its failure is not known.
        known = np.concatenate([np.where(one.has_failed | (one.left > NEAR * life), one.weight, 0) for one in pasts])
        ridge = count / sum(past.has_failed for past in pasts) / 30
        first, second = (_regressed(table, nearness, known, ridge) for table in (np.vstack(levels), changes))
        along = changes @ second
        rest = changes - np.outer(along, along @ changes / (along @ along + TINY_VARIANCE))
        patterns = np.linalg.eigh((rest.T * (known * nearness)) @ rest)[1][:, ::-1][:, : min(PATTERNS, count - 1)]
        return cls(life, as_table(np.vstack([first, second, patterns.T])))

    def signs(self, past: Past) -> tuple[Matrix, Vector]:
        """Return a row for each step, from the readings up to it; and how much each column is expected to matter."""
        steps = 1.0 + np.arange(len(past))[:, None]
        blocks = [(steps / self.life, 1.0), (np.tile(past.attributes, (len(past), 1)), MINOR)]
        blocks += [(past.conditions.cumsum(axis=0) / steps, MINOR)]
        blocks += [(_fading_mean(past.conditions, MEMORIES[-1] * self.life), MINOR)]
        if self.weights:
            indices = past.sensors @ np.transpose(self.weights)
            baseline = _baseline(indices, self.life)
            levels = [_fading_mean(indices, memory * self.life) for memory in MEMORIES]
            trends = [_trend(indices, memory * self.life) for memory in MEMORIES]
            blocks += [(own[:, :2], 1.0) for own in (levels[0], levels[0] - baseline, levels[1] - baseline, *trends)]
            blocks += [(own[:, 2:], MINOR) for own in (levels[0] - baseline, trends[-1])]
        sizes = np.concatenate([np.full(block.shape[1], size) for block, size in blocks])
        return np.hstack([block for block, _ in blocks]), sizes


def _regressed(table: Matrix, y: Vector, weights: Vector, ridge: float) -> Vector:
    shares = weights / weights.sum()
    table = table - shares @ table
    gram = (table.T * shares) @ table
    return np.linalg.solve(
        gram + (ridge * gram.diagonal().mean() + TINY_VARIANCE) * np.eye(len(gram)), table.T @ (shares * y)
    )


def _baseline(values: Matrix, life: float) -> Matrix:
    counts = np.minimum(1 + np.arange(len(values)), max(round(EARLY * life), 1))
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
