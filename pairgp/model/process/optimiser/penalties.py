"""The penalties on a pair's link (the paper's equation 15)."""

from pairgp.model.inputs.options import Penalty


def penalise(penalty: Penalty, strength: float, size: float) -> tuple[float, float]:
    """Return the penalty P(size) and its derivative, for a size of zero or more."""
    kind = penalty.kind
    exponent = penalty.exponent
    gamma = penalty.gamma
    if kind == "none" or size == 0:
        return 0.0, 0.0
    if kind == "ridge":
        return strength * size**2, 2 * strength * size
    if kind == "bridge":
        value = strength * size**exponent
        return value, exponent * value / size
    if kind == "l1" or size <= strength:
        return strength * size, strength
    if size <= gamma * strength:  # From here on the kind is SCAD (Fan and Li, 2001).
        value = -(size**2 - 2 * gamma * strength * size + strength**2) / (2 * gamma - 2)
        return value, (gamma * strength - size) / (gamma - 1)
    return strength**2 * (gamma + 1) / 2, 0.0
