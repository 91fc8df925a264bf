"""The square-root scale, for errors that grow more slowly than the level, as those of counts do."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import Vector


@dataclass(frozen=True)
class Root:
    """The map (√y − centre) / deviation. A root below zero stands for zero."""

    centre: float
    deviation: float

    def apply(self, y: Vector) -> Vector:
        return (np.sqrt(np.maximum(y, 0.0)) - self.centre) / self.deviation

    def slope(self, y: Vector) -> Vector:
        """Return the derivative. It is infinite at zero, so small values count as if they were a little larger."""
        roots = np.sqrt(np.maximum(y, 0.0))
        slopes: Vector = 1 / (2 * self.deviation * np.maximum(roots, 0.5 * roots[roots > 0].min(initial=self.centre)))
        return slopes

    def restore(self, standard: Vector) -> Vector:
        values: Vector = np.maximum(self.centre + self.deviation * standard, 0.0) ** 2
        return values
