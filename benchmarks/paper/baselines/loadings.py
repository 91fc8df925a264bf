"""The parameters of a model with a latent process for each pair of outputs, and their coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.cases import Array
from benchmarks.paper.baselines.observations import LOG_LENGTHS, LOG_NOISES, LOG_SCALES
from benchmarks.paper.baselines.single import SingleFit

KNEE = 0.1  # An amplitude is KNEE · sinh(θ): like a logarithm when it is large, yet free to change sign.


def coordinate_bounds(count: int) -> Array:
    widest, kernels = np.arcsinh(np.exp(LOG_SCALES[1]) / KNEE), count * (count - 1)
    return np.repeat(np.column_stack([[-widest, widest], LOG_LENGTHS, LOG_NOISES]), [kernels, kernels, count], axis=1)


@dataclass(frozen=True)
class Loadings:
    """Entry (i, j) of the (N, N) arrays is output i's kernel on the latent it shares with j. `noises` is (N,)."""

    amplitudes: Array
    lengths: Array
    noises: Array

    @classmethod
    def at(cls, theta: Array, count: int) -> "Loadings":
        """Any coordinates after the 2N(N−1) + N are the caller's."""
        pairs, kernels = ~np.eye(count, dtype=bool), count * (count - 1)
        amplitudes, lengths = np.zeros((count, count)), np.ones((count, count))
        amplitudes[pairs], lengths[pairs] = KNEE * np.sinh(theta[:kernels]), np.exp(theta[kernels : 2 * kernels])
        return cls(amplitudes, lengths, np.exp(theta[2 * kernels : 2 * kernels + count]))

    def coordinates(self) -> Array:
        pairs = ~np.eye(len(self.noises), dtype=bool)
        parts = np.arcsinh(self.amplitudes[pairs] / KNEE), np.log(self.lengths[pairs]), np.log(self.noises)
        return np.concatenate(parts)

    def gradient(self, by_amplitude: Array, by_log_length: Array, by_log_noise: Array) -> Array:
        pairs = ~np.eye(len(self.noises), dtype=bool)
        by_coordinate = by_amplitude * np.hypot(self.amplitudes, KNEE)
        return np.concatenate([by_coordinate[pairs], by_log_length[pairs], by_log_noise])


def starting_loadings(singles: Sequence[SingleFit]) -> Loadings:
    """Each output keeps the covariance that it has alone, split evenly among its latents."""
    count = len(singles)
    scales, lengths, noises = np.exp([single.theta for single in singles]).T
    shares = np.maximum(scales, 0.3) / np.sqrt(count - 1)  # Near zero the gradient vanishes.
    signs = np.triu(_correlation_signs(singles), 1) + np.tri(count, k=-1)
    return Loadings(shares[:, None] * signs, np.repeat(lengths[:, None], count, axis=1), noises)


def _correlation_signs(singles: Sequence[SingleFit]) -> Array:
    """From the fitted curves, over the stretch that every output covers, or else over all of the data."""
    starts, ends = [single.data.x.min() for single in singles], [single.data.x.max() for single in singles]
    stretch = (max(starts), min(ends)) if max(starts) < min(ends) else (min(starts), max(ends))
    grid = np.linspace(stretch[0], stretch[1], 50)
    return np.where(np.cov([single.predict(grid)[0] for single in singles]) < 0, -1.0, 1.0)
