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
"""From normal scores of the shape (k, 1) or (k, m) to values of the shape (k, m)."""

# The trapezoidal rule is as exact as Gauss's for a smooth function, and far better at the kink of a bound.
NODES = np.linspace(-7, 7, 113)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
NODES /= np.sqrt(WEIGHTS @ NODES**2)
NOISE_NODES, NOISE_WEIGHTS = hermegauss(15)
STORED_SCORES = np.linspace(-2, 2, 9)  # Where records hold quantiles.
DEGREE = 8
HERMITE = (hermevander(NODES, DEGREE) * WEIGHTS[:, None] / np.sqrt([factorial(k) for k in range(DEGREE + 1)])).T
ROUNDING = 1e-28
MOST_VALUES = 2**18  # Worked on at once.
WIDEST_LOGS = 2.5  # Two deviations of the curve at most. Further above the median, values go on in a straight line.


class Distribution:
    """`signal` is None for an expert that cannot tell the curve from the noise."""

    def __init__(self, function: QuantileFunction, size: int, signal: Vector | None = None) -> None:
        self.function, self.size, self.signal = function, size, signal

    @classmethod
    def gaussian(cls, scale: OutputScale, answer: Gaussian, excess: Sequence[float] = ()) -> "Distribution":
        """Of what is Gaussian on that scale, but for an `excess` of noise deviations at the `STORED_SCORES`."""
        # Logs that nobody asked for are reined in, or mere ignorance would carry the mean far above the median.
        latent = (
            np.minimum(answer.variance, (WIDEST_LOGS / 2 / scale.deviation) ** 2) if scale.floor else answer.variance
        )
        deviation, restore = np.sqrt(latent + answer.noise), scale.map.restore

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
        """A row for each standard normal score."""
        return self.function(scores[:, None])

    def median_and_deviation(self) -> tuple[Vector, Vector]:
        """The deviation is half the distance between the quantiles at normal scores of -1 and 1."""
        low, median, high = self.quantiles(np.array([-1.0, 0.0, 1.0]))
        return median, (high - low) / 2

    @cached_property
    def mean(self) -> Vector:
        return self._expansion[0]

    @cached_property
    def variance(self) -> Vector:
        """Of a new measurement."""
        return self._expansion[1]

    @cached_property
    def latent_variance(self) -> Vector:
        """Of the noise-free curve, by Mehler's formula."""
        squares, powers = self._expansion[2] ** 2, self._signal ** np.arange(1, DEGREE + 2)[:, None]
        rest = np.maximum(self.variance - squares.sum(axis=0), 0.0)
        variance: Vector = (np.vstack([squares, rest]) * powers).sum(axis=0)
        return np.minimum(variance, self.variance)

    def curves(self, normal: Matrix) -> Matrix:
        """Noise-free curves, from standard normal draws of the shape (count, m)."""
        table = self.given(NODES)
        place = np.interp(normal, NODES, np.arange(len(NODES)))
        below, columns = np.minimum(place.astype(np.int64), len(NODES) - 2), np.arange(self.size)
        curves: Matrix = table[below, columns] + (place - below) * np.diff(table, axis=0)[below, columns]
        return curves

    def given(self, scores: Vector) -> Matrix:
        """The noise-free curve's quantiles: a row for each standard normal score."""
        curve, noise = scores[:, None] * np.sqrt(self._signal), np.sqrt(1 - self._signal)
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
        coefficients, squares = np.zeros((DEGREE + 1, self.size)), np.zeros(self.size)
        step = max(MOST_VALUES // max(self.size, 1), 1)
        for first in range(0, len(NODES), step):
            rows = slice(first, first + step)
            away = self.function(NODES[rows, None]) - median
            coefficients += HERMITE[:, rows] @ away
            squares += WEIGHTS[rows] @ away**2
        lift = coefficients[0] * (
            coefficients[0] ** 2 > ROUNDING * squares
        )  # A symmetric forecast's mean is its median.
        return median + lift, np.maximum(squares - coefficients[0] ** 2, 0.0), coefficients[1:]


def tabulated(scores: Vector, table: Matrix) -> QuantileFunction:
    """From a row of quantiles for each of the evenly spaced `scores`. Beyond them it goes on in a straight line."""
    columns, rises = np.arange(table.shape[1]), np.diff(table, axis=0)

    def function(asked: Matrix) -> Matrix:
        place = (asked - scores[0]) / (scores[1] - scores[0])
        below = np.clip(place, 0, len(scores) - 2).astype(np.int64)
        values: Matrix = table[below, columns] + (place - below) * rises[below, columns]
        return values

    return function


def root_of(correlation: Matrix) -> Matrix:
    """R, with R Rᵀ the correlation. It is lower triangular unless rounding forbids that."""
    try:
        root: Matrix = cholesky(correlation + 1e-9 * np.eye(len(correlation)), lower=True)
    except np.linalg.LinAlgError:  # Rounding, where the curve is known almost exactly.
        values, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(np.maximum(values, 0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root
