"""L-BFGS within bounds.

SciPy's spends longer on each iteration than a small pair's likelihood takes. With it, fits of small fleets took
about 1.6 times as long.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.optimiser.steps import bounded_step, descent_direction, record_step

HISTORY_STEPS = 20  # The past steps that the curvature is estimated from.
SUFFICIENT_DECREASE = 1e-4  # Armijo's constant: the share of the slope's promise that a step must gain.
WOLFE_CURVATURE = 0.9  # A step is lengthened if it ends on this share of its first slope, or more.
LINE_SEARCH_TRIALS = 12
STALLS_TO_STOP = 3  # Steps in a row that each gain less than the tolerance.

Objective = Callable[[Vector], tuple[float, Vector]]
"""A function that returns a value and a new gradient array."""


@dataclass(frozen=True, eq=False)
class Minimum:
    x: Vector
    value: float


def _search_line(
    objective: Objective, x: Vector, value: float, gradient: Vector, direction: Vector, slope: float, bounds: Matrix,
    entry: Matrix,
) -> tuple[Vector, float, Vector]:  # fmt: skip
    """Shorten a step that gains too little, and lengthen one that ends on a slope as steep as it began."""
    length, best, lowest, best_gradient = 1.0, x, value, gradient
    for _ in range(LINE_SEARCH_TRIALS if slope < 0 else 0):
        moved = bounded_step(x, direction, length, bounds)
        moved_value, moved_gradient = objective(moved)
        if moved_value < lowest and moved_value <= value + SUFFICIENT_DECREASE * length * slope:
            best, lowest, best_gradient = moved, moved_value, moved_gradient
            steepness = record_step(x, gradient, moved, moved_gradient, entry)
            if length < 1 or steepness < WOLFE_CURVATURE or length * np.abs(direction).max() > 1:
                break
            length *= 3
        elif lowest < value:
            break
        else:
            excess = moved_value - value - length * slope
            length *= min(0.5, max(0.1, -0.5 * length * slope / excess)) if excess > 0 else 0.3
    return best, lowest, best_gradient


def minimise(
    objective: Objective,
    start: Vector,
    bounds: Matrix,
    tolerance: float = 1e-3,
    iterations: int = 200,
) -> Minimum:
    """Descend until a few steps in a row each gain less than `tolerance`. `bounds` is (lower, upper).

    A value that is not finite makes the search step back, and at the start gives a minimum of infinity.
    """
    x = bounded_step(start, start, 0.0, bounds)
    value, gradient = objective(x)
    if not math.isfinite(value):
        return Minimum(x, math.inf)
    history = np.empty((HISTORY_STEPS, 2, len(x)))
    direction = np.empty(len(x))
    known = stalls = 0
    for _ in range(iterations):
        slope = descent_direction(x, gradient, bounds, history, known, direction)
        x, lower, gradient = _search_line(
            objective, x, value, gradient, direction, slope, bounds, history[known % HISTORY_STEPS]
        )
        if lower == value:
            if known == 0 or stalls:
                break
            known, stalls = 0, 1  # The remembered curvature misleads: try once more, straight downhill.
            continue
        stalls = stalls + 1 if value - lower < tolerance else 0
        value = lower
        known = known + 1
        if stalls >= STALLS_TO_STOP:
            break
    return Minimum(x, value)
