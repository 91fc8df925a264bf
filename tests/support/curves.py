"""Random curves with a known truth."""

import numpy as np
from scipy.signal import lfilter


def smooth_curve(rng, length=1.0, dimensions=1):
    """Close to a draw of unit variance from a Gaussian kernel, as a function."""
    frequencies, phases = rng.normal(0, 1 / length, (dimensions, 60)), rng.uniform(0, 2 * np.pi, 60)
    return lambda x: np.cos(np.reshape(x, (len(x), -1)) @ frequencies + phases).sum(axis=1) / np.sqrt(30)


def fleet(rng, units):
    """Wear that grows steadily and then takes off, at a pace of each unit's own."""
    x = np.linspace(0, 10, 20)
    wear = x + 3 * np.logaddexp(0, 2 * (x - 6))
    return x, [rng.normal(0, 0.2) + rng.normal(1, 0.2) * wear + rng.normal(0, 0.1, 20) - 1 for _ in range(units)]


def wander(rng, memory=0.8, size=260):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=size + 50))[50:]
