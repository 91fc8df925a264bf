"""MGCP: a latent process for each pair of outputs, all fitted at once (section 3.2)."""

import numpy as np

from benchmarks.cases import Array
from benchmarks.paper.baselines.joint import JointLikelihood, PullBack, distinct
from benchmarks.paper.baselines.kernel import convolve
from benchmarks.paper.baselines.loadings import Loadings, coordinate_bounds, starting_loadings
from benchmarks.paper.baselines.observations import Observations, condition
from benchmarks.paper.baselines.single import fit_each
from pairgp.model.process.optimiser.lbfgs import minimise


class FullLikelihood(JointLikelihood):
    def __init__(self, data: Observations) -> None:
        super().__init__(data)
        blocks = data.output[:, None] * self.count + data.output
        self._block, self._block_gaps, self._entry = distinct(blocks.ravel(), self.distances.ravel())
        self._mirror = self._block % self.count * self.count + self._block // self.count

    def between(self, theta: Array, loadings: Loadings) -> tuple[Array, PullBack]:
        amplitudes, lengths = loadings.amplitudes.ravel(), loadings.lengths.ravel()
        own, other = amplitudes[self._block], amplitudes[self._mirror]
        kernel = convolve(self._block_gaps, lengths[self._block], lengths[self._mirror])

        def pull_back(by_entry: Array) -> Array:
            # Twice, because each kernel also enters the mirrored block.
            weighted = 2 * other * np.bincount(self._entry, by_entry.ravel())
            return loadings.gradient(
                self._sum_blocks(weighted * kernel.value),
                self._sum_blocks(weighted * own * kernel.by_first),
                np.zeros(self.count),
            )

        return (own * other * kernel.value)[self._entry].reshape(self.distances.shape), pull_back

    def _sum_blocks(self, values: Array) -> Array:
        return np.bincount(self._block, values).astype(float).reshape(self.count, self.count)


def fit_full(data: Observations, start: Loadings, iterations: int) -> Array:
    bounds = coordinate_bounds(data.output_count)
    return minimise(FullLikelihood(data), start.coordinates(), bounds, iterations=iterations).x


def predict_full(data: Observations, target: int, x: Array, iterations: int) -> tuple[Array, Array]:
    theta = fit_full(data, starting_loadings(fit_each(data)), iterations)
    return condition(FullLikelihood(data.with_query(target, x)).covariance(theta)[0], data.y)
