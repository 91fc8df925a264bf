"""The penalties on a pair's link (the paper's equation 15)."""

from pairgp.model.options import Penalty


def penalise(penalty: Penalty, strength: float, size: float) -> tuple[float, float]:
    """P(size) and its derivative, for a size of zero or more."""
    if penalty.kind == "none" or size == 0:
        return 0.0, 0.0
    if penalty.kind == "ridge":
        return strength * size**2, 2 * strength * size
    if penalty.kind == "bridge":
        value = strength * size**penalty.exponent
        return value, penalty.exponent * value / size
    if penalty.kind == "l1" or size <= strength:
        return strength * size, strength
    gamma = penalty.gamma
    if size <= gamma * strength:
        value = -(size**2 - 2 * gamma * strength * size + strength**2) / (2 * gamma - 2)
        return value, (gamma * strength - size) / (gamma - 1)
    return strength**2 * (gamma + 1) / 2, 0.0
