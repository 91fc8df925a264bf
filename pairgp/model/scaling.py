"""Between the user's units and the standardised ones that the model works in."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.arrays import Matrix, Vector
from pairgp.model.points import Points
from pairgp.model.series import Series

GRID = 2.0**36
FARTHEST = 1e6  # Standard deviations. Beyond it nothing changes, and squares could overflow.
SMALLEST_DEVIATION = 1e-100
LARGEST_LOG = 231.0  # Just above the largest value allowed, and low enough for a variance to stay finite.


def _snap(values: Vector) -> Vector:
    """Round away the last bits, so that a change of units gives the optimiser the very same numbers."""
    return np.rint(np.minimum(np.maximum(values, -FARTHEST), FARTHEST) * GRID) / GRID


@dataclass(frozen=True)
class InputScale:
    """The lowest input is taken off before the mean, because that subtraction is exact for large offsets."""

    lowest: tuple[float, ...]
    highest: tuple[float, ...]
    mean_above_lowest: tuple[float, ...]
    deviation: tuple[float, ...]

    @classmethod
    def of(cls, series: Sequence[Series]) -> "InputScale":
        x = np.concatenate([one.x for one in series])
        lowest, highest = x.min(axis=0), x.max(axis=0)
        x -= lowest
        deviation = x.std(axis=0)
        deviation[deviation < SMALLEST_DEVIATION] = 1.0
        return cls(*(tuple(row.tolist()) for row in (lowest, highest, x.mean(axis=0), deviation)))

    def apply(self, x: Matrix) -> Matrix:
        return np.ascontiguousarray(_snap((x - self.lowest - self.mean_above_lowest) / self.deviation))


@dataclass(frozen=True)
class OutputScale:
    """With `log`, the centre and deviation are those of the values' logarithms."""

    centre: float
    deviation: float
    log: bool = False

    @classmethod
    def of(cls, y: Vector, log: bool = False) -> "OutputScale":
        y = np.log(y) if log else y
        return cls(float(y.mean()), float(y.std()), log)

    @property
    def is_flat(self) -> bool:
        return self.deviation <= max(SMALLEST_DEVIATION, 1e-14 * abs(self.centre))

    def restore(self, standard: Vector) -> Vector:
        values = self.centre + self.deviation * standard
        return np.exp(np.minimum(values, LARGEST_LOG)) if self.log else values

    def moments(self, mean: Vector, variance: Vector) -> tuple[Vector, Vector]:
        """The mean and variance, in the user's units, of what is Gaussian on this scale."""
        if not self.log:
            return self.restore(mean), variance * self.deviation**2
        mean = self.restore(mean + self.log_shift(variance))
        return mean, mean**2 * np.expm1(np.minimum(variance * self.deviation**2, LARGEST_LOG))

    def log_shift(self, variance: Vector | float) -> Vector | float:
        """How far a log-normal's mean lies above its median, on this scale."""
        return 0.5 * self.deviation * variance if self.log else 0.0


def standardise(series: Series, inputs: InputScale, output: OutputScale) -> Points:
    """Sorted, so that the order in which observations came makes no difference. Each of a series' pairs asks anew."""
    scales, points = _STANDARDISED.get(series, (None, None))
    if points is None or scales != (inputs, output):
        points = _standardise(series, inputs, output)
        _STANDARDISED[series] = (inputs, output), points
    return points


_STANDARDISED: WeakKeyDictionary[Series, tuple[tuple[InputScale, OutputScale], Points]] = WeakKeyDictionary()


def _standardise(series: Series, inputs: InputScale, output: OutputScale) -> Points:
    if len(series) == 0:
        return Points(np.empty((0, len(inputs.lowest))), np.empty(0), np.empty(0), 0)
    series = series.in_order()
    y, errors = series.y, series.noise_sd
    if output.log:
        require_positive(series)
        y, errors = np.log(y), None if errors is None else np.minimum(errors, y * FARTHEST) / y
    known = np.zeros(len(series)) if errors is None else _snap(errors / output.deviation) ** 2
    return Points(inputs.apply(series.x), _snap((y - output.centre) / output.deviation), known, len(series))


def require_positive(series: Series) -> None:
    if len(series) and series.y.min() <= 0:
        raise InvalidInput(
            f"Output {series.name!r} holds {series.y.min():g}, and the log transform needs values above zero. "
            'Fit with "transform": "none".'
        )
