"""L-BFGS within bounds. The same lines run compiled on the model's objective, and as Python on any function.

SciPy's spends longer on each iteration than a small pair's likelihood takes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.process.jit import compiled, compiled_as, either_way
from pairgp.model.process.optimiser.objective import Problem, penalised_cost
from pairgp.model.process.optimiser.steps import bounded_step, descent_direction, record_step

MEMORY = 20
SUFFICIENT_DECREASE = 1e-4
STILL_STEEP = 0.9
LINE_SEARCH_TRIALS = 12
STALLS_TO_STOP = 3


@compiled_as(penalised_cost)
def _evaluate(objective: Any, x: Vector) -> tuple[float, Vector]:
    answer: tuple[float, Vector] = objective(x)
    return answer


@either_way
def _search_line(
    objective: Any, x: Vector, value: float, gradient: Vector, direction: Vector, slope: float, bounds: Matrix,
    entry: Matrix,
) -> tuple[Vector, float, Vector]:  # fmt: skip
    """Shorten a step that gains too little, and lengthen one that ends on a slope as steep as it began."""
    length, best, lowest, best_gradient, longest = 1.0, x, value, gradient, 0.0
    for step in direction:
        longest = max(longest, abs(step))
    for _ in range(LINE_SEARCH_TRIALS if slope < 0 else 0):
        moved = bounded_step(x, direction, length, bounds)
        moved_value, moved_gradient = _evaluate(objective, moved)
        if moved_value < lowest and moved_value <= value + SUFFICIENT_DECREASE * length * slope:
            best, lowest, best_gradient = moved, moved_value, moved_gradient
            steepness = record_step(x, gradient, moved, moved_gradient, entry)
            if length < 1 or steepness < STILL_STEEP or length * longest > 1:
                break
            length *= 3
        elif lowest < value:
            break
        else:
            excess = moved_value - value - length * slope
            length *= min(0.5, max(0.1, -0.5 * length * slope / excess)) if excess > 0 else 0.3
    return best, lowest, best_gradient


@either_way
def descend(objective: Any, x: Vector, bounds: Matrix, tolerance: float, iterations: int) -> tuple[Vector, float]:
    """Descend from `x`, which is within the bounds, until a few steps in a row each gain less than `tolerance`."""
    value, gradient = _evaluate(objective, x)
    if not math.isfinite(value):
        return x, math.inf
    history, direction = np.empty((MEMORY, 2, len(x))), np.empty(len(x))
    known = stalls = len(x) * 0  # Not a literal, for which numba would compile each callee once more.
    for _ in range(iterations):
        slope = descent_direction(x, gradient, bounds, history, known, direction)
        x, lower, gradient = _search_line(
            objective, x, value, gradient, direction, slope, bounds, history[known % MEMORY]
        )
        if lower == value:
            if known == 0 or stalls:
                break
            known, stalls = 0, 1  # The remembered curvature misleads: try once more, straight downhill.
            continue
        stalls = stalls + 1 if value - lower < tolerance else 0
        value, known = lower, known + 1
        if stalls >= STALLS_TO_STOP:
            break
    return x, value


@compiled
def solve(problem: Problem, theta: Vector, bounds: Matrix, tolerance: float) -> tuple[Vector, float]:
    return descend(problem, theta, bounds, tolerance, 200 + 0 * len(theta))


Objective = Callable[[Vector], tuple[float, Vector]]


@dataclass(frozen=True, eq=False)
class Minimum:
    x: Vector
    value: float


def minimise(
    objective: Objective, start: Vector, bounds: Matrix, tolerance: float = 1e-3, iterations: int = 200
) -> Minimum:
    """For an objective in Python, which returns a value and a new gradient array. `bounds` is (lower, upper).

    A value that is not finite makes the search step back, and at the start gives a minimum of infinity.
    """
    return Minimum(*descend(objective, bounded_step(start, start, 0.0, bounds), bounds, tolerance, iterations))
