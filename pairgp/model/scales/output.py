"""The scale that a fit stores for one output."""

from dataclasses import dataclass, replace
from math import exp

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Vector, snap
from pairgp.model.scales.linear import Linear
from pairgp.model.scales.log import Log
from pairgp.model.scales.root import Root
from pairgp.model.scales.scale import Scale

FLOOR_DEVIATIONS = 3.0  # In deviations of the logs: how far the floor lies below the lowest value.
COUNT_SHIFT = 0.5  # Added to counts before their logs are taken.
SHIFT_QUANTILE = 0.1  # Other values that reach zero are shifted by this quantile of the positive ones.
MOST_ZEROS_FOR_LOGS = (
    0.2  # Of the readings. With more, their logs would pile up on one value. Counts bear twice as many.
)
MOST_NEGATIVE_SHARE = 0.01  # Of the readings of a quantity that cannot be negative, as when a count is revised.
# In logs: how far a log-normal's mean may exceed the values'. Steady growth by a factor of 10,000 stays below it.
MOST_LOG_MEAN_EXCESS = 1.5


@dataclass(frozen=True)
class OutputScale:
    """An output's centre and deviation. With `log` or `root`, they are those of the logarithms or square roots."""

    centre: float
    deviation: float
    log: bool = False
    root: bool = False
    floor: float = 0.0
    """Values below this count as it, because logs that nobody asked for must accept any later value."""
    shift: float = 0.0
    """What is added before taking the logs of values that reach zero."""
    counts: bool = False
    """Whether the values are whole numbers, whose logs are the noisier the smaller they are."""

    @classmethod
    def of(cls, y: Vector, log: bool = False, root: bool = False) -> "OutputScale":
        moved = np.log(y) if log else np.sqrt(y) if root else y
        return cls(float(moved.mean()), float(moved.std()), log, root)

    @classmethod
    def safe_log(cls, y: Vector) -> "OutputScale":
        """Return a log scale for positive values, with a floor well below the lowest."""
        plain = cls.of(y, log=True)
        return replace(plain, floor=max(float(y.min()) * exp(-FLOOR_DEVIATIONS * plain.deviation), 1e-300))

    @classmethod
    def shifted_log(cls, y: Vector) -> "OutputScale":
        """Return a scale for values that reach zero: nearly linear among the small ones, and logarithmic above."""
        counts = y.min() == 0 and y[y > 0].min() == 1 and not (y % 1).any()
        shift = COUNT_SHIFT if counts else float(np.quantile(y[y > 0], SHIFT_QUANTILE, method="lower"))
        return replace(cls.of(y + shift, log=True), floor=shift, shift=shift, counts=bool(counts))

    @property
    def is_flat(self) -> bool:
        return self.deviation <= max(SMALLEST_DEVIATION, 1e-14 * abs(self.centre))

    @property
    def map(self) -> Scale:
        if self.log:
            return Log(self.centre, self.deviation, self.floor, self.shift)
        return (Root if self.root else Linear)(self.centre, self.deviation)

    def counting_noise(self, y: Vector) -> Vector:
        """Return roughly the Poisson variance of the standardised values at those levels.

        It is zero but for `counts`.
        """
        return self.counts / (np.maximum(y, 0.0) + 3 * COUNT_SHIFT) / self.deviation**2

    def standardised(self, series: Series) -> tuple[Vector, Vector]:
        """Return the standardised values, and the variances of their known errors."""
        errors = np.zeros(len(series)) if series.noise_sd is None else snap(series.noise_sd * self.map.slope(series.y))
        return snap(self.map.apply(series.y)), errors**2 + self.counting_noise(series.y)


def logs_are_safe(y: Vector) -> bool:
    """Return whether logs suit the values.

    They do not if a token such as 0.001 stands for zero, or if a log-normal would not have the values' mean.
    """
    if y.min() <= 0:
        return False
    return bool(np.count_nonzero(y == y.min()) <= 2 + 0.1 * len(y)) and _keeps_the_mean(y)


def _keeps_the_mean(y: Vector) -> bool:
    return bool(np.log(y).mean() + np.log(y).var() / 2 < np.log(y.mean()) + MOST_LOG_MEAN_EXCESS)


def possible_scales(y: Vector) -> list[OutputScale]:
    """Return those of the root, linear and log scales that the values allow. Far from zero they would all agree."""
    linear = OutputScale.of(y)
    if np.mean(y < 0) > MOST_NEGATIVE_SHARE or linear.deviation < 0.01 * linear.centre or y.max() <= 0:
        return [linear]
    y = np.maximum(y, 0.0)
    scales = [OutputScale.of(y, root=True), linear]
    if y.min() > 0:
        return [*scales, OutputScale.safe_log(y)] if logs_are_safe(y) else scales
    logs = OutputScale.shifted_log(y)
    are_safe = np.mean(y == 0) < MOST_ZEROS_FOR_LOGS * (1 + logs.counts) and _keeps_the_mean(y + logs.shift)
    return [*scales, logs] if are_safe else scales


def require_positive(name: str, y: Vector) -> None:
    if len(y) and y.min() <= 0:
        raise InvalidInput(
            f"Output {name!r} holds {y.min():g}, and the log transform needs values above zero. "
            'Fit with "transform": "none".'
        )
