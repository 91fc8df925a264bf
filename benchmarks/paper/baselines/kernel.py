"""The covariance of two smoothings of one latent process, on the model's own kernel profile."""

from dataclasses import dataclass

import numpy as np

from benchmarks.cases import Array
from pairgp.model.process.terms.geometry import EXTRA_ROWS, fill_geometry
from pairgp.model.process.terms.profiles import GAUSSIAN, profile

_UNWEIGHTED = np.ones(1)


def squared_distances(left: Array, right: Array) -> Array:
    geometry = np.empty((1 + EXTRA_ROWS, len(left) * len(right)))
    fill_geometry(left.reshape(-1, 1).copy(), right.reshape(-1, 1).copy(), False, 0.0, geometry, 0)
    return geometry[:1].reshape(len(left), len(right))


@dataclass(frozen=True)
class Convolved:
    """Equation 11 at unit amplitudes, and what its derivatives need."""

    value: Array
    stretch: Array
    """The derivative by log m, where m is the mean of the two squared lengths."""
    share: Array
    """The derivative of log m by the first log length. By the second, it is two less this."""

    @property
    def by_first(self) -> Array:
        """By the first log length."""
        return 0.5 * self.value + self.share * self.stretch

    @property
    def by_both(self) -> Array:
        """By both log lengths at once, as when they are one parameter."""
        return self.value + 2 * self.stretch


def convolve(distances: Array, first: Array, second: Array) -> Convolved:
    """Squared distances and the two lengths broadcast against each other."""
    mean_square = (first**2 + second**2) / 2
    scaled = np.ascontiguousarray(distances / mean_square)
    value, slope = np.empty_like(scaled), np.empty_like(scaled)
    profile(GAUSSIAN, _UNWEIGHTED, scaled.reshape(1, -1), 0, value.reshape(-1), slope.reshape(-1))
    overlap = np.sqrt(first * second / mean_square)
    return Convolved(overlap * value, -overlap * (0.5 * value + scaled * slope), first**2 / mean_square)
