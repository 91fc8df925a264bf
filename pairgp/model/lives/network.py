"""A small network from a unit's signs of wear to its remaining life: a mixture of two normals, on a logarithmic scale.

It is trained on the survival likelihood. A unit that is still running is censored: it says only that its life is longer
than what has been seen of it.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import log_ndtr, log_softmax, softmax

from pairgp.model.lives.readings import StoredMatrix, as_stored_matrix
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Flags, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

UNITS = 24  # In the hidden layer.
ROWS_PER_BATCH = 256
TRAINING_STEPS = 1500
INITIAL_RATE = 0.01  # The learning rate, which falls linearly to zero.
LARGEST_SIGN_SCORE = 5.0  # A sign is clipped at so many deviations. Further out, it says no more.
LEAST_LOG_DEVIATION = 0.03  # The least deviation of a normal, in log life.


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of normals for each row. Each field has the shape (rows, normals)."""

    shares: Matrix
    means: Matrix
    deviations: Matrix

    def below(self, z: Vector) -> Vector:
        """Return each row's chance of a value below its `z`."""
        chances: Vector = (self.shares * np.exp(log_ndtr((z[:, None] - self.means) / self.deviations))).sum(axis=1)
        return chances

    def quantile(self, chance: float) -> Vector:
        """Return each row's quantile, by bisection between the furthest that any normal reaches."""
        low = (self.means - 8 * self.deviations).min(axis=1)
        high = (self.means + 8 * self.deviations).max(axis=1)
        for _ in range(40):
            middle = (low + high) / 2
            is_low = self.below(middle) < chance
            low = np.where(is_low, middle, low)
            high = np.where(is_low, high, middle)
        quantiles: Vector = (low + high) / 2
        return quantiles


@dataclass(frozen=True)
class SurvivalNetwork:
    """A network with one hidden layer. The signs are standardised, and then multiplied by their `sizes`.

    `hidden` and `output` each have a last row of constants. `output` reads the signs too, after the hidden units.
    """

    centres: tuple[float, ...]
    deviations: tuple[float, ...]
    sizes: tuple[float, ...]
    hidden: StoredMatrix
    output: StoredMatrix

    @classmethod
    def fitted(
        cls, signs: Matrix, sizes: Vector, z: Vector, failed: Flags, weights: Vector, decay: float
    ) -> "SurvivalNetwork":
        """Train by Adam.

        Args:
            signs: The inputs, of shape (rows, signs).
            sizes: How much each sign is expected to matter.
            z: Each row's remaining life on the networks' scale. It is only a lower bound where the unit has not failed.
            failed: Whether each row's unit has failed.
            weights: Each row's relative chance of being drawn.
            decay: The penalty on the network's weights.
        """
        centres = signs.mean(axis=0)
        deviations = signs.std(axis=0) + TINY_VARIANCE
        inputs = _standardised(signs, centres, deviations, sizes)
        rng = np.random.default_rng(0)
        layers = [
            rng.normal(0, 1 / sqrt(inputs.shape[1]), (inputs.shape[1], UNITS)),
            np.zeros((UNITS + inputs.shape[1], 6)),
        ]
        layers[1][-1, 2:4] = z.mean() + z.std() * np.array([-0.3, 0.3])
        means = [0 * layer for layer in layers]
        squares = [0 * layer for layer in layers]
        for step, rows in enumerate(rng.choice(len(z), (TRAINING_STEPS, ROWS_PER_BATCH), p=weights / weights.sum()), 1):
            checkpoint()
            slopes = slopes_of(layers, inputs[rows], z[rows], failed[rows])
            for layer, mean, square, slope in zip(layers, means, squares, slopes, strict=True):
                slope[:-1] += decay * layer[:-1]
                mean += 0.1 * (slope - mean)
                square += 0.01 * (slope**2 - square)
                layer -= INITIAL_RATE * (1 - step / TRAINING_STEPS) * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-6)
        centre, deviation, size = as_stored_matrix(np.array([centres, deviations, sizes]))
        return cls(centre, deviation, size, as_stored_matrix(layers[0]), as_stored_matrix(layers[1]))

    def mixture(self, signs: Matrix) -> Mixture:
        inputs = _standardised(signs, *map(np.array, (self.centres, self.deviations, self.sizes)))
        return _mixture(np.hstack([np.tanh(inputs @ self.hidden), inputs]) @ self.output)


def _standardised(signs: Matrix, centres: Vector, deviations: Vector, sizes: Vector) -> Matrix:
    return np.column_stack(
        [np.clip((signs - centres) / deviations, -LARGEST_SIGN_SCORE, LARGEST_SIGN_SCORE) * sizes, np.ones(len(signs))]
    )


def _mixture(outputs: Matrix) -> Mixture:
    return Mixture(
        softmax(outputs[:, :2], axis=1),
        outputs[:, 2:4],
        LEAST_LOG_DEVIATION + np.exp(np.minimum(outputs[:, 4:] - 1, 1)),
    )


def log_likelihoods(mixture: Mixture, z: Vector, failed: Flags) -> Matrix:
    """Return each row's log likelihood under each normal, plus the log of its share, in the shape (rows, normals)."""
    scores = (z[:, None] - mixture.means) / mixture.deviations
    by_normal = np.where(failed[:, None], -(scores**2) / 2 - np.log(mixture.deviations), log_ndtr(-scores))
    weighted: Matrix = by_normal + np.log(mixture.shares + TINY_VARIANCE)
    return weighted


def slopes_of(layers: list[Matrix], inputs: Matrix, z: Vector, failed: Flags) -> list[Matrix]:
    """Return the gradient of the rows' mean negative log likelihood, for each of the two layers."""
    hidden = np.tanh(inputs @ layers[0])
    features = np.hstack([hidden, inputs])
    mixture = _mixture(features @ layers[1])
    responsibilities = np.exp(log_softmax(log_likelihoods(mixture, z, failed), axis=1))
    scores = (z[:, None] - mixture.means) / mixture.deviations
    hazards = np.exp(-(scores**2) / 2 - log_ndtr(-scores)) / sqrt(2 * np.pi)
    pulls = np.where(failed[:, None], scores, hazards) * responsibilities
    by_deviation = (failed[:, None] * responsibilities - pulls * scores) * (
        1 - LEAST_LOG_DEVIATION / mixture.deviations
    )
    by_output = np.hstack([mixture.shares - responsibilities, -pulls / mixture.deviations, by_deviation]) / len(z)
    return [inputs.T @ (by_output @ layers[1][:UNITS].T * (1 - hidden**2)), features.T @ by_output]
