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
NETWORKS, UNITS = 3, 16
BATCH, VIEWS, MOST_STEPS = 256, 20, 470  # A network is shown so many rows for each reading that there is.
RATE, DECAY = 6e-3, 0.5
LEAST_SPREAD = 0.2  # Of an input. One that hardly varies is not blown up.
WIDEST = 3.0  # In log width.
MIDDLE = len(STORED_SCORES) // 2
Layer = NDArray[np.float32]


@dataclass(frozen=True)
class Network:
    """`quantiles` are the residuals' at the `STORED_SCORES`. Every target stores the `weights`, so they are packed."""

    quantiles: tuple[float, ...]
    weights: str

    @classmethod
    def fitted(cls, inputs: Matrix, residuals: Vector, readings: int, rng: np.random.Generator) -> "Network":
        quantiles = np.quantile(residuals, ndtr(STORED_SCORES))
        centres, spreads = inputs.mean(axis=0), inputs.std(axis=0) + LEAST_SPREAD
        steps = min(VIEWS * readings // BATCH, MOST_STEPS)
        first, second = _trained(_with_ones((inputs - centres) / spreads), residuals, quantiles, steps, rng)
        first[:, :-1] /= spreads[:, None]
        first[:, -1] -= centres @ first[:, :-1]
        packed = np.concatenate([first, second.mT], axis=1).astype("<f2").tobytes()
        return cls(tuple(quantiles.tolist()), b64encode(packed).decode())

    def table(self, inputs: Matrix) -> Matrix:
        """The residual's quantiles, in the shape (STORED_SCORES, rows)."""
        layers = np.frombuffer(b64decode(self.weights), "<f2").reshape(-1, inputs.shape[1] + 4, UNITS).astype(float)
        outputs = np.maximum(_with_ones(inputs) @ layers[:, :-3], 0) @ layers[:, -3:].mT
        table: Matrix = _quantiles(outputs, np.array(self.quantiles))[0].mean(axis=0).T
        return table


def _with_ones(inputs: Matrix) -> Matrix:
    return np.column_stack([inputs, np.ones(len(inputs))])


def _quantiles(outputs: Matrix, usual: Vector) -> tuple[Matrix, Matrix, Matrix]:
    """The outputs are a shift and the logs of two widths. Also gives those three sizes, and the shape that each has."""
    away, sizes = usual - usual[MIDDLE], np.exp(np.minimum(np.maximum(outputs, -WIDEST), WIDEST))
    sizes[..., 0], shapes = outputs[..., 0], np.array([0 * away + 1, np.minimum(away, 0), np.maximum(away, 0)])
    return usual[MIDDLE] + sizes @ shapes, sizes, shapes


def slopes_of(layers: list[Layer], inputs: Layer, y: Layer, usual: Layer) -> list[Layer]:
    """Of each network's pinball loss on its own rows, with each quantile weighed by the normal density."""
    hidden = np.maximum(inputs @ layers[0], 0)
    quantiles, sizes, shapes = _quantiles(hidden @ layers[1], usual)  # type: ignore[arg-type]
    sizes[..., 0] = 1
    by_output = ((y[..., None] < quantiles) - _CHANCES) @ (shapes * _DENSITY).T * sizes
    return [inputs.mT @ ((by_output @ layers[1].mT) * (hidden > 0)), hidden.mT @ by_output]


_CHANCES, _DENSITY = (one.astype(np.float32) for one in (ndtr(STORED_SCORES), softmax(-(STORED_SCORES**2) / 2)))


def _trained(inputs: Matrix, residuals: Vector, quantiles: Vector, steps: int, rng: np.random.Generator) -> list[Layer]:
    """By AdamW (Loshchilov and Hutter, 2019). They start from the residuals' plain quantiles."""
    x, y, usual = (one.astype(np.float32) for one in (inputs, residuals, quantiles))
    first = rng.standard_normal((NETWORKS, x.shape[1], UNITS), np.float32) / np.float32(sqrt(x.shape[1]))
    layers = [first, np.zeros((NETWORKS, UNITS, 3), np.float32)]
    means, squares = [0 * one for one in layers], [0 * one for one in layers]
    for step in range(1, steps + 1):
        checkpoint()
        rows = rng.integers(len(y), size=(NETWORKS, BATCH))
        for layer, mean, square, slope in zip(
            layers, means, squares, slopes_of(layers, x.take(rows, axis=0), y.take(rows), usual), strict=True
        ):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            direction = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-6)
            layer -= RATE * (1 - step / steps) * (direction + DECAY * layer)
    return layers
