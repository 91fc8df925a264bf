"""Kriges a unit from its neighbours at some inputs, and models how it may deviate from that."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.interpolate import PchipInterpolator

from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

KRIGED_AT_ONCE = 1024  # Inputs in one batch, which bounds the memory.
LARGEST_VAGUENESS = 1e4  # The most variance that a neighbour's value can have over the best known.
NOISE_COMPONENTS = 2  # The last so many components of `Straying` are noise.


class NeighbourCurve:
    """A neighbour's readings, joined smoothly. Beyond its ends it levels off within a step."""

    def __init__(self, x: Vector, y: Vector) -> None:
        """Interpolate the readings. `x` is sorted, with two distinct inputs or more."""
        self.x = x
        self.y = y
        self._step = usual_step(x)
        self._joined = PchipInterpolator(x, y)
        self._change = float(np.abs(np.diff(y)).mean())

    def at(self, x: Vector) -> tuple[Vector, Vector]:
        """Return the values, and the deviation that they have for lying beyond the last reading. Here that is zero."""
        inside = np.clip(x, self.x[0], self.x[-1])
        reach = self._step / 2
        return self._joined(inside) + self._joined(inside, 1) * reach * np.tanh((x - inside) / reach), np.zeros(len(x))

    def vagueness(self, x: Vector) -> Vector:
        """Return roughly the variance that the values have for lying far from any reading."""
        steps: Vector = np.maximum(2 * distances(self.x, x) / self._step - 1, 0)
        return steps * self._change**2


@dataclass(frozen=True, eq=False)
class KrigedCurve:
    """What the neighbours imply of a unit at m inputs `x`.

    `misses` has the shape (neighbours, m), and holds each neighbour's leave-one-out error. They are scaled to the
    unit's own distance from its neighbours, which is `reach` times theirs.
    """

    x: Vector
    mean: Vector
    misses: Matrix
    reach: Vector
    apart: Matrix
    """How far each neighbour lies from the mean of them all, whatever its attributes."""
    unforeseen: Vector
    """The deviation that the neighbours' own forecasts add."""

    @classmethod
    def of(cls, x: Vector, curves: Sequence[NeighbourCurve], covariance: Matrix) -> "KrigedCurve":
        """Krige the curves, whose values have a deviation of about 1 among units.

        `covariance` is that of the neighbours and then the unit.
        """
        values, unforeseen = np.array([curve.at(x) for curve in curves]).transpose(1, 2, 0)
        vagueness = np.transpose([curve.vagueness(x) for curve in curves])
        # Where all are vague, their attributes still say which to follow.
        vagueness = np.minimum(vagueness - vagueness.min(axis=1, keepdims=True), LARGEST_VAGUENESS)
        among = covariance[:-1, :-1]
        towards = covariance[-1, :-1]
        eye = np.eye(len(curves))
        apart = among.diagonal().mean() - (among.sum() - among.trace()) / max(len(curves) * (len(curves) - 1), 1)
        weights = np.empty_like(values)
        misses = np.empty_like(values)
        reach = np.empty(len(x))
        for rows in np.array_split(np.arange(len(x)), len(x) // KRIGED_AT_ONCE + 1):
            checkpoint()
            patterns, places = np.unique(vagueness[rows], axis=0, return_inverse=True)
            inverses = np.linalg.inv(among + apart * patterns[:, :, None] * eye)[places.ravel()]
            weights[rows] = inverses @ towards
            precisions = inverses.diagonal(axis1=1, axis2=2)
            variances = covariance[-1, -1] - weights[rows] @ towards
            shares = 1 - apart * vagueness[rows] * precisions
            centred = values[rows] - values[rows].mean(axis=1, keepdims=True)
            misses[rows] = np.einsum("ijk,ik->ij", inverses, centred) * np.sqrt(shares / precisions)
            misses[rows] *= np.sqrt(variances / shares.sum(axis=1))[:, None]
            reach[rows] = np.sqrt(variances * precisions.max(axis=1))
        weights /= weights.sum(axis=1, keepdims=True)
        away = (values - values.mean(axis=1, keepdims=True)).T / sqrt(len(curves))
        return cls(x, (weights * values).sum(axis=1), misses.T, reach, away, (np.abs(weights) * unforeseen).sum(axis=1))

    @property
    def spread(self) -> Vector:
        spread: Vector = np.sqrt(np.square(self.misses).sum(axis=0) + TINY_VARIANCE)
        return spread


@dataclass(frozen=True)
class Straying:
    """The `variances` of the components by which a unit deviates from its kriged curve.

    It wanders over those `lengths` of the input.
    """

    lengths: tuple[float, ...]
    centre: float
    deviation: float
    """The deviation of the kriged curves along the input, around `centre`."""
    variances: tuple[float, ...] = ()

    def ways(self, first: KrigedCurve, second: KrigedCurve | None = None) -> Matrix:
        """Return each component's covariance between two sets of inputs or, given one set, its variances.

        A unit deviates as its neighbours do, or towards others, or in proportion to the curve, or it wanders. It does
        that as much as they spread there, or by as much everywhere. The last two components are noise, which two sets
        do not share.
        """
        other = second or first

        def outer(*rows: Matrix) -> Matrix:
            left, right = np.atleast_2d(*rows)
            product: Matrix = left.T @ right if second else (left * right).sum(axis=0)
            return product

        gaps = sqrt(3) * np.abs(first.x[:, None] - other.x) if second else np.zeros(len(first.x))
        wanders = [(1 + gaps / length) * np.exp(-gaps / length) for length in (np.inf, *self.lengths)]
        local = outer(first.spread, other.spread)
        even = outer(first.reach, other.reach)
        shapes = ((implied.mean - self.centre) / self.deviation for implied in (first, other))
        ways = [outer(first.misses, other.misses), outer(first.apart, other.apart), even * outer(*shapes)]
        ways += [size * wander for size in (local, even) for wander in wanders]
        return np.array([*ways, *([0 * local] * NOISE_COMPONENTS if second else (local, np.ones(len(local))))])

    def between(self, first: KrigedCurve, second: KrigedCurve) -> Matrix:
        """Return the covariance of the noise-free curve."""
        return np.tensordot(self.variances, self.ways(first, second), 1)

    def alone(self, implied: KrigedCurve) -> tuple[Vector, Vector]:
        """Return the variances of the curve and of the noise."""
        parts = np.array(self.variances)[:, None] * self.ways(implied)
        return parts[:-NOISE_COMPONENTS].sum(axis=0), parts[-NOISE_COMPONENTS:].sum(axis=0) + TINY_VARIANCE
