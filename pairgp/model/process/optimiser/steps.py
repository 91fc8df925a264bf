"""The arithmetic of one step of L-BFGS within bounds (Nocedal and Wright, algorithm 7.4)."""

import numpy as np

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.algebra.block import dot
from pairgp.model.process.jit import compiled


@compiled
def descent_direction(x: Vector, gradient: Vector, bounds: Matrix, history: Matrix, known: int, out: Vector) -> float:
    """Write the two-loop recursion's direction to `out`, for the coordinates that no bound holds. Return its slope.

    `history` is a ring of (step, change of gradient), of which `known` have been written.
    """
    size = len(x)
    used = min(known, len(history))
    free = np.empty(size)
    along = np.empty(used)
    curvature = np.empty(used)
    for i in range(size):
        held = (x[i] <= bounds[0, i] and gradient[i] > 0.0) or (x[i] >= bounds[1, i] and gradient[i] < 0.0)
        free[i] = 0.0 if held else 1.0
        out[i] = -gradient[i] * free[i]
    scale = 0.0
    for age in range(used):
        step, change = history[(known - 1 - age) % len(history), 0], history[(known - 1 - age) % len(history), 1]
        bend = norm = 0.0
        for i in range(size):
            bend += free[i] * step[i] * change[i]
            norm += free[i] * change[i] * change[i]
        curvature[age] = 1.0 / bend if bend > 1e-10 * norm and norm > 0.0 else 0.0
        if scale == 0.0 and curvature[age] > 0.0:
            scale = bend / norm
        along[age] = curvature[age] * dot(step, out)
        for i in range(size):
            out[i] -= along[age] * change[i] * free[i]
    if scale == 0.0:
        scale = 1.0 / max(np.sqrt(dot(out, out)), 1.0)
    for i in range(size):
        out[i] *= scale
    for age in range(used - 1, -1, -1):
        step, change = history[(known - 1 - age) % len(history), 0], history[(known - 1 - age) % len(history), 1]
        correction = along[age] - curvature[age] * dot(change, out)
        for i in range(size):
            out[i] += correction * step[i] * free[i]
    longest = 1.0
    for i in range(size):
        if (x[i] <= bounds[0, i] and out[i] < 0.0) or (x[i] >= bounds[1, i] and out[i] > 0.0):
            out[i] = 0.0
        longest = max(longest, 0.5 * abs(out[i]))  # A longer step in a logarithm tends to land on a plateau.
    for i in range(size):
        out[i] /= longest
    return dot(out, gradient)


@compiled
def bounded_step(x: Vector, direction: Vector, length: float, bounds: Matrix) -> Vector:
    moved = np.empty(len(x))
    for i in range(len(x)):
        moved[i] = min(max(x[i] + length * direction[i], bounds[0, i]), bounds[1, i])
    return moved


@compiled
def record_step(x: Vector, gradient: Vector, moved: Vector, moved_gradient: Vector, entry: Matrix) -> float:
    """Write a step and its change of gradient. Return the slope at its end as a share of that at its start."""
    for i in range(len(x)):
        entry[0, i], entry[1, i] = moved[i] - x[i], moved_gradient[i] - gradient[i]
    return dot(entry[0], moved_gradient) / dot(entry[0], gradient)
