"""The scale that a fit stores for one output."""

from dataclasses import dataclass

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.arrays import SMALLEST_DEVIATION, Vector
from pairgp.model.scales.linear import Linear
from pairgp.model.scales.log import Log
from pairgp.model.scales.scale import Scale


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

    @property
    def map(self) -> Scale:
        return (Log if self.log else Linear)(self.centre, self.deviation)


def require_positive(name: str, y: Vector) -> None:
    if len(y) and y.min() <= 0:
        raise InvalidInput(
            f"Output {name!r} holds {y.min():g}, and the log transform needs values above zero. "
            'Fit with "transform": "none".'
        )
