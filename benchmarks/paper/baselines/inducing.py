"""MGCP-I: the full model's latents, with outputs independent given inducing variables (PITC).

White noise has no value at a point, so an inducing variable is its latent smoothed by one more kernel, whose length
is fitted. A latent for each pair makes more inducing variables than observations, so the matrix is assembled from
its low-rank blocks and factored whole: the matrix inversion lemma would be the slower way.
"""

import numpy as np

from benchmarks.cases import Array
from benchmarks.paper.baselines.joint import JointLikelihood, PullBack
from benchmarks.paper.baselines.kernel import convolve, squared_distances
from benchmarks.paper.baselines.loadings import Loadings, coordinate_bounds, starting_loadings
from benchmarks.paper.baselines.observations import LOG_LENGTHS, Observations, condition
from benchmarks.paper.baselines.single import fit_each
from pairgp.model.process.optimiser.lbfgs import minimise

JITTER = 1e-6


class InducingLikelihood(JointLikelihood):
    """The last coordinate is the log length of the inducing kernel."""

    def __init__(self, data: Observations, inducing: Array) -> None:
        super().__init__(data)
        self._among = squared_distances(inducing, inducing)
        # Outputs are padded to one width, so that all the blocks multiply in one call.
        self._width = int(np.bincount(data.output).max())
        place = np.tril(data.output[:, None] == data.output, -1).sum(axis=1)
        block = data.output[:, None] * self.count + data.output
        self._padded_entry = (block * self._width + place[:, None]) * self._width + place
        self._to_inducing = np.zeros((self.count, 1, self._width, len(inducing)))
        self._to_inducing[data.output, 0, place] = squared_distances(data.x, inducing)

    def between(self, theta: Array, loadings: Loadings) -> tuple[Array, PullBack]:
        length = np.exp(theta[-1])
        among = convolve(self._among, length, length)
        whiten = np.linalg.inv(np.linalg.cholesky(among.value + JITTER * np.eye(len(self._among))))
        kernel = convolve(self._to_inducing, loadings.lengths[..., None, None], length)
        features = loadings.amplitudes[..., None, None] * (kernel.value @ whiten.T)  # (N, N, width, M)
        partners = features.swapaxes(0, 1)

        def pull_back(by_entry: Array) -> Array:
            padded = np.zeros((self.count, self.count, self._width, self._width))
            padded.ravel()[self._padded_entry] = by_entry
            by_features = padded @ partners
            by_cross = 2 * by_features @ whiten
            by_amplitude = np.einsum("ijpm,ijpm->ij", by_cross, kernel.value)
            level = 0.5 * loadings.amplitudes * by_amplitude
            stretch = loadings.amplitudes * np.einsum("ijpm,ijpm->ij", by_cross, kernel.stretch)
            share = kernel.share[..., 0, 0]
            flat = (-1, len(whiten))
            by_among = -whiten.T @ (features.reshape(flat).T @ by_features.reshape(flat)) @ whiten
            by_length = (level + (2 - share) * stretch).sum() + (by_among * among.by_both).sum()
            return np.append(loadings.gradient(by_amplitude, level + share * stretch, np.zeros(self.count)), by_length)

        return (features @ partners.swapaxes(2, 3)).ravel()[self._padded_entry], pull_back


def predict_inducing(data: Observations, target: int, x: Array, iterations: int) -> tuple[Array, Array]:
    """The inducing inputs are the design points of the longest output. The query joins the target's exact block."""
    inducing = data.x[data.output == np.bincount(data.output).argmax()]
    loadings = starting_loadings(fit_each(data))
    start = np.append(loadings.coordinates(), np.median(np.log(loadings.lengths)))
    bounds = np.column_stack([coordinate_bounds(data.output_count), LOG_LENGTHS])
    theta = minimise(InducingLikelihood(data, inducing), start, bounds, iterations=iterations).x
    return condition(InducingLikelihood(data.with_query(target, x), inducing).covariance(theta)[0], data.y)
