"""The penalties on a pair's link (the paper's equation 15)."""

from pairgp.model.arrays import Vector
from pairgp.model.process.jit import compiled

NONE, RIDGE, L1, BRIDGE, SCAD = range(5)
PENALTY_CODES = {"none": NONE, "ridge": RIDGE, "l1": L1, "bridge": BRIDGE, "scad": SCAD}


@compiled
def penalise(penalty: Vector, size: float) -> tuple[float, float]:
    """P(size) and its derivative, for a size of zero or more. `penalty` is (code, λ, bridge exponent, γ)."""
    kind, strength, exponent, gamma = penalty[0], penalty[1], penalty[2], penalty[3]
    if kind == NONE or size == 0:
        return 0.0, 0.0
    if kind == RIDGE:
        return strength * size**2, 2 * strength * size
    if kind == BRIDGE:
        value = strength * size**exponent
        return value, exponent * value / size
    if kind == L1 or size <= strength:
        return strength * size, strength
    if size <= gamma * strength:
        value = -(size**2 - 2 * gamma * strength * size + strength**2) / (2 * gamma - 2)
        return value, (gamma * strength - size) / (gamma - 1)
    return strength**2 * (gamma + 1) / 2, 0.0
