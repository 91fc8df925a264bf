"""What a unit's neighbours imply of it at some inputs, and the ways in which it may stray from that."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.interpolate import PchipInterpolator

from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

AT_ONCE = 1024  # Inputs.
VAGUEST = 1e4
NOISES = 2  # Of the ways of straying, the last so many are noise.


class Curve:
    """A neighbour's readings, joined smoothly. Beyond its ends it levels off within a step."""

    def __init__(self, x: Vector, y: Vector) -> None:
        """`x` is sorted, with two distinct inputs or more."""
        self.x, self.y, self._step = x, y, usual_step(x)
        self._joined, self._change = PchipInterpolator(x, y), float(np.abs(np.diff(y)).mean())

    def at(self, x: Vector) -> tuple[Vector, Vector]:
        """Return its values, and the deviation that they have for lying beyond its last reading."""
        inside, reach = np.clip(x, self.x[0], self.x[-1]), self._step / 2
        return self._joined(inside) + self._joined(inside, 1) * reach * np.tanh((x - inside) / reach), np.zeros(len(x))

    def vagueness(self, x: Vector) -> Vector:
        """Return about the variance of its values, for lying far from any reading."""
        steps: Vector = np.maximum(2 * distances(self.x, x) / self._step - 1, 0)
        return steps * self._change**2


@dataclass(frozen=True, eq=False)
class Implied:
    """At m inputs `x`. `misses` has a row for each neighbour: how it strays from what the others imply of it.

    They are scaled to the unit's own distance from its neighbours, which is `reach` times theirs.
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
    def of(cls, x: Vector, curves: Sequence[Curve], covariance: Matrix) -> "Implied":
        """`covariance` is of the neighbours and then the unit. The values have a deviation of about 1 among units."""
        values, unforeseen = np.array([curve.at(x) for curve in curves]).transpose(1, 2, 0)
        vagueness = np.transpose([curve.vagueness(x) for curve in curves])
        # Where all are vague, their attributes still say which to follow.
        vagueness = np.minimum(vagueness - vagueness.min(axis=1, keepdims=True), VAGUEST)
        among, towards, eye = covariance[:-1, :-1], covariance[-1, :-1], np.eye(len(curves))
        apart = among.diagonal().mean() - (among.sum() - among.trace()) / max(len(curves) * (len(curves) - 1), 1)
        weights, misses, reach = np.empty_like(values), np.empty_like(values), np.empty(len(x))
        for rows in np.array_split(np.arange(len(x)), len(x) // AT_ONCE + 1):
            checkpoint()
            patterns, places = np.unique(vagueness[rows], axis=0, return_inverse=True)
            inverses = np.linalg.inv(among + apart * patterns[:, :, None] * eye)[places.ravel()]
            weights[rows], precisions = inverses @ towards, inverses.diagonal(axis1=1, axis2=2)
            variances, shares = covariance[-1, -1] - weights[rows] @ towards, 1 - apart * vagueness[rows] * precisions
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
    """The `variances` of the ways in which a unit strays. It wanders over those `lengths` of the input."""

    lengths: tuple[float, ...]
    centre: float
    deviation: float
    """Of the implied curves, along the input."""
    variances: tuple[float, ...] = ()

    def ways(self, first: Implied, second: Implied | None = None) -> Matrix:
        """Return the covariance that each way gives two sets of inputs, or with one set, its variances.

        A unit strays as its neighbours do, or towards others, or with the curve, or wanders. It does that as much as
        they spread there, or by as much everywhere. The last two ways are noise, which two sets do not share.
        """
        other = second or first

        def outer(*rows: Matrix) -> Matrix:
            own, theirs = np.atleast_2d(*rows)
            product: Matrix = own.T @ theirs if second else (own * theirs).sum(axis=0)
            return product

        apart = sqrt(3) * np.abs(first.x[:, None] - other.x) if second else np.zeros(len(first.x))
        wanders = [(1 + apart / length) * np.exp(-apart / length) for length in (np.inf, *self.lengths)]
        local, even = outer(first.spread, other.spread), outer(first.reach, other.reach)
        shapes = ((one.mean - self.centre) / self.deviation for one in (first, other))
        ways = [outer(first.misses, other.misses), outer(first.apart, other.apart), even * outer(*shapes)]
        ways += [size * wander for size in (local, even) for wander in wanders]
        return np.array([*ways, *([0 * local] * NOISES if second else (local, np.ones(len(local))))])

    def between(self, first: Implied, second: Implied) -> Matrix:
        """Return the covariance of the noise-free curve."""
        return np.tensordot(self.variances, self.ways(first, second), 1)

    def alone(self, implied: Implied) -> tuple[Vector, Vector]:
        """Return the variances of the curve and of the noise."""
        parts = np.array(self.variances)[:, None] * self.ways(implied)
        return parts[:-NOISES].sum(axis=0), parts[-NOISES:].sum(axis=0) + TINY_VARIANCE
