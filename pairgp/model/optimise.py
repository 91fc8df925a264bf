"""The model's optimiser, for an objective written in Python."""

from collections.abc import Callable
from dataclasses import dataclass

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.compiled.descent import bounded_step
from pairgp.model.compiled.minimise import descend

Objective = Callable[[Vector], tuple[float, Vector]]


@dataclass(frozen=True, eq=False)
class Minimum:
    x: Vector
    value: float


def minimise(
    objective: Objective, start: Vector, bounds: Matrix, tolerance: float = 1e-3, iterations: int = 200
) -> Minimum:
    """`bounds` has the rows lower and upper. `objective` returns a value and a new gradient array.

    A value that is not finite makes the search step back, and at the start gives a minimum of infinity.
    """
    return Minimum(*descend(objective, bounded_step(start, start, 0.0, bounds), bounds, tolerance, iterations))
