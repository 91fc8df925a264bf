"""A forecast at m inputs, as one quantile function. Its moments and its noise-free curves all follow from that.

A measurement is Q(Z) for a standard normal score Z = √s L + √(1 − s) E. L is the curve's part of the score, E the
noise's, and s the `signal` share. The noise-free curve is the mean measurement given L.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import factorial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss, hermevander
from scipy.linalg import cholesky

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.posterior import Gaussian
from pairgp.model.scales.output import OutputScale

QuantileFunction = Callable[[Matrix], Matrix]
"""A map from normal scores of shape (k, 1) or (k, m) to values of shape (k, m)."""

# A quadrature over the normal score. The trapezoidal rule matches Gauss's if smooth, and beats it at a bound's kink.
SCORE_NODES = np.linspace(-7, 7, 113)
SCORE_WEIGHTS = np.exp(-(SCORE_NODES**2) / 2) / np.exp(-(SCORE_NODES**2) / 2).sum()
SCORE_NODES /= np.sqrt(SCORE_WEIGHTS @ SCORE_NODES**2)
NOISE_NODES, NOISE_WEIGHTS = hermegauss(15)
STORED_SCORES = np.linspace(-2, 2, 9)  # The normal scores at which stored fits hold quantiles.
HERMITE_DEGREE = 8
# Projects values at the quadrature's nodes onto the orthonormal Hermite polynomials.
HERMITE = (
    hermevander(SCORE_NODES, HERMITE_DEGREE)
    * SCORE_WEIGHTS[:, None]
    / np.sqrt([factorial(k) for k in range(HERMITE_DEGREE + 1)])
).T
NEGLIGIBLE_SKEW = 1e-28  # A squared distance from the median to the mean is rounding, below this share of the variance.
MOST_VALUES_AT_ONCE = 2**18
# On automatic logs, two deviations of the curve span at most this much. Further above the median, values go on in a
# straight line.
WIDEST_LOGS = 2.5


class Distribution:
    """A forecast at `size` inputs. `signal` is None for an expert that cannot tell the curve from the noise."""

    def __init__(self, function: QuantileFunction, size: int, signal: Vector | None = None) -> None:
        self.function = function
        self.size = size
        self.signal = signal

    @classmethod
    def gaussian(cls, scale: OutputScale, answer: Gaussian, excess: Sequence[float] = ()) -> "Distribution":
        """Return the distribution of values that are Gaussian on `scale`.

        `excess` reshapes the tails: it is added to the quantiles at the `STORED_SCORES`, in deviations of the noise.
        """
        # Cap the variance on automatic logs, or uncertainty alone would carry the mean far above the median.
        latent = (
            np.minimum(answer.variance, (WIDEST_LOGS / 2 / scale.deviation) ** 2) if scale.floor else answer.variance
        )
        deviation = np.sqrt(latent + answer.noise)
        restore = scale.map.restore

        def function(scores: Matrix) -> Matrix:
            away = scores * deviation
            if excess:
                away = away + tabulated(STORED_SCORES, np.array(excess)[:, None])(scores) * np.sqrt(answer.noise)
            if scale.floor:
                beyond = np.maximum(away * scale.deviation - WIDEST_LOGS, 0.0)
                away = away + (np.log1p(beyond) - beyond) / scale.deviation
            return restore(answer.mean + away)

        return cls(function, len(deviation), latent / np.maximum(deviation**2, 1e-300))

    def quantiles(self, scores: Vector) -> Matrix:
        """Return a new measurement's quantiles at standard normal scores, of shape (scores, m)."""
        return self.function(scores[:, None])

    def median_and_deviation(self) -> tuple[Vector, Vector]:
        """Return the median, and half the distance between the quantiles at normal scores of -1 and 1."""
        low, median, high = self.quantiles(np.array([-1.0, 0.0, 1.0]))
        return median, (high - low) / 2

    @cached_property
    def mean(self) -> Vector:
        return self._expansion[0]

    @cached_property
    def variance(self) -> Vector:
        """The variance of a new measurement."""
        return self._expansion[1]

    @cached_property
    def latent_variance(self) -> Vector:
        """The variance of the noise-free curve, by Mehler's formula: Σ cₖ² sᵏ over the Hermite coefficients cₖ."""
        squares = self._expansion[2] ** 2
        powers = self._signal ** np.arange(1, HERMITE_DEGREE + 2)[:, None]
        rest = np.maximum(self.variance - squares.sum(axis=0), 0.0)
        variance: Vector = (np.vstack([squares, rest]) * powers).sum(axis=0)
        return np.minimum(variance, self.variance)

    def curves(self, normal: Matrix) -> Matrix:
        """Return noise-free curves, from standard normal draws of shape (count, m)."""
        table = self.given(SCORE_NODES)
        place = np.interp(normal, SCORE_NODES, np.arange(len(SCORE_NODES)))
        below = np.minimum(place.astype(np.int64), len(SCORE_NODES) - 2)
        columns = np.arange(self.size)
        curves: Matrix = table[below, columns] + (place - below) * np.diff(table, axis=0)[below, columns]
        return curves

    def given(self, scores: Vector) -> Matrix:
        """Return the noise-free curve's quantiles at standard normal scores, of shape (scores, m)."""
        curve = scores[:, None] * np.sqrt(self._signal)
        noise = np.sqrt(1 - self._signal)
        total = np.zeros(curve.shape)
        for node, weight in zip(NOISE_NODES, NOISE_WEIGHTS / NOISE_WEIGHTS.sum(), strict=True):
            total += weight * self.function(curve + node * noise)
        return total

    @cached_property
    def _signal(self) -> Vector:
        return np.zeros(self.size) if self.signal is None else np.clip(self.signal, 0.0, 1.0)

    @cached_property
    def _expansion(self) -> tuple[Vector, Vector, Matrix]:
        """The mean, the variance, and the coefficients of the further Hermite polynomials."""
        median = self.function(np.zeros((1, 1)))[0]  # Taken off first, so that a large level costs no digits.
        coefficients = np.zeros((HERMITE_DEGREE + 1, self.size))
        squares = np.zeros(self.size)
        step = max(MOST_VALUES_AT_ONCE // max(self.size, 1), 1)
        for first in range(0, len(SCORE_NODES), step):
            rows = slice(first, first + step)
            away = self.function(SCORE_NODES[rows, None]) - median
            coefficients += HERMITE[:, rows] @ away
            squares += SCORE_WEIGHTS[rows] @ away**2
        # A symmetric forecast's mean is exactly its median.
        lift = coefficients[0] * (coefficients[0] ** 2 > NEGLIGIBLE_SKEW * squares)
        return median + lift, np.maximum(squares - coefficients[0] ** 2, 0.0), coefficients[1:]


def tabulated(scores: Vector, table: Matrix) -> QuantileFunction:
    """Return the piecewise linear quantile function through a `table` with a row for each of the `scores`.

    The scores must be evenly spaced. Beyond them it goes on in a straight line.
    """
    columns = np.arange(table.shape[1])
    rises = np.diff(table, axis=0)

    def function(asked: Matrix) -> Matrix:
        place = (asked - scores[0]) / (scores[1] - scores[0])
        below = np.clip(place, 0, len(scores) - 2).astype(np.int64)
        values: Matrix = table[below, columns] + (place - below) * rises[below, columns]
        return values

    return function


def root_of(correlation: Matrix) -> Matrix:
    """Return R such that R Rᵀ is the correlation. It is lower triangular unless rounding forbids that."""
    try:
        root: Matrix = cholesky(correlation + 1e-9 * np.eye(len(correlation)), lower=True)
    except np.linalg.LinAlgError:  # Rounding, where the curve is known almost exactly.
        values, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(np.maximum(values, 0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root
