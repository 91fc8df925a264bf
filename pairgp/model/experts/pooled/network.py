"""A few small networks, which say where a linear model's residual will lie and how far it may stray either way."""

from base64 import b64decode, b64encode
from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, softmax

from pairgp.model.distributions.distribution import STORED_SCORES
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

# Larger networks and longer training measured no better, and on small tables worse.
NETWORK_COUNT = 3
HIDDEN_UNITS = 16
BATCH_ROWS = 256
VIEWS = 20  # A network is shown this many rows for each reading in the group.
MOST_TRAINING_STEPS = 470
LEARNING_RATE = 6e-3  # At the first step. It falls linearly to zero.
WEIGHT_DECAY = 0.5
LEAST_INPUT_SPREAD = 0.2  # Added to each input's deviation, so that one which hardly varies is not blown up.
LARGEST_LOG_WIDTH = 3.0  # The most that a network may widen or narrow a side by, as a logarithm.
MEDIAN_INDEX = len(STORED_SCORES) // 2
Float32Array = NDArray[np.float32]


@dataclass(frozen=True)
class QuantileNetwork:
    """An average of small networks that shift and stretch the residuals' distribution, given a row's features.

    `quantiles` are the residuals' at the `STORED_SCORES`. Every target stores the `weights`, so they are packed as
    float16 in base64.
    """

    quantiles: tuple[float, ...]
    weights: str

    @classmethod
    def fitted(cls, inputs: Matrix, residuals: Vector, readings: int, rng: np.random.Generator) -> "QuantileNetwork":
        """Train on `inputs` of shape (rows, features). The group's number of `readings` sets how long."""
        quantiles = np.quantile(residuals, ndtr(STORED_SCORES))
        centres = inputs.mean(axis=0)
        spreads = inputs.std(axis=0) + LEAST_INPUT_SPREAD
        steps = min(VIEWS * readings // BATCH_ROWS, MOST_TRAINING_STEPS)
        first, second = _trained(_with_ones((inputs - centres) / spreads), residuals, quantiles, steps, rng)
        first[:, :-1] /= spreads[:, None]
        first[:, -1] -= centres @ first[:, :-1]
        packed = np.concatenate([first, second.mT], axis=1).astype("<f2").tobytes()
        return cls(tuple(quantiles.tolist()), b64encode(packed).decode())

    def table(self, inputs: Matrix) -> Matrix:
        """Return the residual's quantiles, in the shape (STORED_SCORES, rows)."""
        layers = (
            np.frombuffer(b64decode(self.weights), "<f2").reshape(-1, inputs.shape[1] + 4, HIDDEN_UNITS).astype(float)
        )
        outputs = np.maximum(_with_ones(inputs) @ layers[:, :-3], 0) @ layers[:, -3:].mT
        table: Matrix = _quantiles(outputs, np.array(self.quantiles))[0].mean(axis=0).T
        return table


def _with_ones(inputs: Matrix) -> Matrix:
    return np.column_stack([inputs, np.ones(len(inputs))])


def _quantiles(outputs: Matrix, usual: Vector) -> tuple[Matrix, Matrix, Matrix]:
    """Turn outputs into quantiles. The three outputs are a shift, and the log widths of the lower and upper side.

    It also returns those three sizes, and the shape that each multiplies.
    """
    from_median = usual - usual[MEDIAN_INDEX]
    sizes = np.exp(np.minimum(np.maximum(outputs, -LARGEST_LOG_WIDTH), LARGEST_LOG_WIDTH))
    sizes[..., 0] = outputs[..., 0]
    shapes = np.array([0 * from_median + 1, np.minimum(from_median, 0), np.maximum(from_median, 0)])
    return usual[MEDIAN_INDEX] + sizes @ shapes, sizes, shapes


def slopes_of(
    layers: list[Float32Array], inputs: Float32Array, y: Float32Array, usual: Float32Array
) -> list[Float32Array]:
    """Return the gradient of each network's pinball loss on its own rows, for each of the two layers.

    Each quantile is weighed by the normal density. `usual` holds the residuals' plain quantiles.
    """
    hidden = np.maximum(inputs @ layers[0], 0)
    quantiles, sizes, shapes = _quantiles(hidden @ layers[1], usual)  # type: ignore[arg-type]
    sizes[..., 0] = 1
    by_output = ((y[..., None] < quantiles) - _CHANCES) @ (shapes * _DENSITY).T * sizes
    return [inputs.mT @ ((by_output @ layers[1].mT) * (hidden > 0)), hidden.mT @ by_output]


_CHANCES, _DENSITY = (row.astype(np.float32) for row in (ndtr(STORED_SCORES), softmax(-(STORED_SCORES**2) / 2)))


def _trained(
    inputs: Matrix, residuals: Vector, quantiles: Vector, steps: int, rng: np.random.Generator
) -> list[Float32Array]:
    """Train by AdamW (Loshchilov and Hutter, 2019). The networks start from the residuals' plain quantiles."""
    x, y, usual = (array.astype(np.float32) for array in (inputs, residuals, quantiles))
    first = rng.standard_normal((NETWORK_COUNT, x.shape[1], HIDDEN_UNITS), np.float32) / np.float32(sqrt(x.shape[1]))
    layers = [first, np.zeros((NETWORK_COUNT, HIDDEN_UNITS, 3), np.float32)]
    means = [0 * layer for layer in layers]
    squares = [0 * layer for layer in layers]
    for step in range(1, steps + 1):
        checkpoint()
        rows = rng.integers(len(y), size=(NETWORK_COUNT, BATCH_ROWS))
        for layer, mean, square, slope in zip(
            layers, means, squares, slopes_of(layers, x.take(rows, axis=0), y.take(rows), usual), strict=True
        ):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            direction = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-6)
            layer -= LEARNING_RATE * (1 - step / steps) * (direction + WEIGHT_DECAY * layer)
    return layers
