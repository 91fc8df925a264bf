"""A small network from a unit's signs to the distribution of its remaining life: two normals, on a logarithmic scale.

It is trained on the survival likelihood. A unit that is still running says only that its life is longer than what has
been seen of it.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import log_ndtr, log_softmax, softmax

from pairgp.model.lives.readings import Table, as_table
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Flags, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

UNITS, BATCH, STEPS, RATE = 24, 256, 1500, 0.01
FARTHEST = 5.0  # Deviations of a sign. Further out, it says no more.
SUREST = 0.03  # The least deviation of a normal.


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each has the shape (rows, normals)."""

    shares: Matrix
    means: Matrix
    deviations: Matrix

    def below(self, z: Vector) -> Vector:
        """Return each row's chance of a value below its `z`."""
        chances: Vector = (self.shares * np.exp(log_ndtr((z[:, None] - self.means) / self.deviations))).sum(axis=1)
        return chances

    def quantile(self, chance: float) -> Vector:
        """By halving, between the furthest that any normal reaches."""
        low, high = (self.means - 8 * self.deviations).min(axis=1), (self.means + 8 * self.deviations).max(axis=1)
        for _ in range(40):
            is_low = self.below(middle := (low + high) / 2) < chance
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        found: Vector = (low + high) / 2
        return found


@dataclass(frozen=True)
class Network:
    """`hidden` and `output` each have a last row of constants. `output` reads the signs too, after the hidden units."""

    centres: tuple[float, ...]
    deviations: tuple[float, ...]
    sizes: tuple[float, ...]
    hidden: Table
    output: Table

    @classmethod
    def fitted(cls, signs: Matrix, sizes: Vector, z: Vector, failed: Flags, weights: Vector, decay: float) -> "Network":
        """A row's life is `z` if it has `failed`, and else longer. `decay` is the penalty on its weights."""
        centres, deviations = signs.mean(axis=0), signs.std(axis=0) + TINY_VARIANCE
        inputs, rng = _standardised(signs, centres, deviations, sizes), np.random.default_rng(0)
        layers = [
            rng.normal(0, 1 / sqrt(inputs.shape[1]), (inputs.shape[1], UNITS)),
            np.zeros((UNITS + inputs.shape[1], 6)),
        ]
        layers[1][-1, 2:4] = z.mean() + z.std() * np.array([-0.3, 0.3])
        means, squares = [0 * one for one in layers], [0 * one for one in layers]
        for step, rows in enumerate(rng.choice(len(z), (STEPS, BATCH), p=weights / weights.sum()), 1):
            checkpoint()
            slopes = slopes_of(layers, inputs[rows], z[rows], failed[rows])
            for layer, mean, square, slope in zip(layers, means, squares, slopes, strict=True):  # By Adam.
                slope[:-1] += decay * layer[:-1]
                mean += 0.1 * (slope - mean)
                square += 0.01 * (slope**2 - square)
                layer -= RATE * (1 - step / STEPS) * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-6)
        centre, deviation, size = as_table(np.array([centres, deviations, sizes]))
        return cls(centre, deviation, size, as_table(layers[0]), as_table(layers[1]))

    def mixture(self, signs: Matrix) -> Mixture:
        inputs = _standardised(signs, *map(np.array, (self.centres, self.deviations, self.sizes)))
        return _mixture(np.hstack([np.tanh(inputs @ self.hidden), inputs]) @ self.output)


def _standardised(signs: Matrix, centres: Vector, deviations: Vector, sizes: Vector) -> Matrix:
    return np.column_stack([np.clip((signs - centres) / deviations, -FARTHEST, FARTHEST) * sizes, np.ones(len(signs))])


def _mixture(outputs: Matrix) -> Mixture:
    return Mixture(softmax(outputs[:, :2], axis=1), outputs[:, 2:4], SUREST + np.exp(np.minimum(outputs[:, 4:] - 1, 1)))


def log_likelihoods(mixture: Mixture, z: Vector, failed: Flags) -> Matrix:
    """Return those of each row under each normal, with its share."""
    scores = (z[:, None] - mixture.means) / mixture.deviations
    own = np.where(failed[:, None], -(scores**2) / 2 - np.log(mixture.deviations), log_ndtr(-scores))
    found: Matrix = own + np.log(mixture.shares + TINY_VARIANCE)
    return found


def slopes_of(layers: list[Matrix], inputs: Matrix, z: Vector, failed: Flags) -> list[Matrix]:
    """Return the slopes of the rows' mean negative log likelihood by each layer."""
    hidden = np.tanh(inputs @ layers[0])
    mixture = _mixture((both := np.hstack([hidden, inputs])) @ layers[1])
    blame = np.exp(log_softmax(log_likelihoods(mixture, z, failed), axis=1))
    scores = (z[:, None] - mixture.means) / mixture.deviations
    hazards = np.exp(-(scores**2) / 2 - log_ndtr(-scores)) / sqrt(2 * np.pi)
    pulls = np.where(failed[:, None], scores, hazards) * blame
    by_deviation = (failed[:, None] * blame - pulls * scores) * (1 - SUREST / mixture.deviations)
    by_output = np.hstack([mixture.shares - blame, -pulls / mixture.deviations, by_deviation]) / len(z)
    return [inputs.T @ (by_output @ layers[1][:UNITS].T * (1 - hidden**2)), both.T @ by_output]
