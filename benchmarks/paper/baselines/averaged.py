"""MGCP-P: one latent process for all outputs, with each output's parameters averaged over fits to its pairs."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from benchmarks.cases import Array
from benchmarks.paper.baselines.full import fit_full
from benchmarks.paper.baselines.kernel import convolve, squared_distances
from benchmarks.paper.baselines.loadings import Loadings, starting_loadings
from benchmarks.paper.baselines.observations import Observations, condition
from benchmarks.paper.baselines.single import fit_each


@dataclass(frozen=True)
class OneLatent:
    """Each array has an entry per output."""

    amplitudes: Array
    lengths: Array
    noises: Array

    def covariance(self, data: Observations) -> Array:
        amplitudes, lengths = self.amplitudes[data.output], self.lengths[data.output]
        kernel = convolve(squared_distances(data.x, data.x), lengths[:, None], lengths)
        return np.outer(amplitudes, amplitudes) * kernel.value + np.diag(self.noises[data.output] ** 2)


def average(pairs: dict[tuple[int, int], Loadings], count: int) -> OneLatent:
    """Sizes are averaged as logs, so that one stray fit does not decide them.

    A pair fixes only the product of its two signs. The leading eigenvector gives signs that the pairs agree on.
    """
    logs, agreement = np.zeros((3, count)), np.eye(count)
    for (i, j), pair in pairs.items():
        amplitudes, lengths = pair.amplitudes[[0, 1], [1, 0]], pair.lengths[[0, 1], [1, 0]]
        logs[:, [i, j]] += np.log([np.maximum(np.abs(amplitudes), 1e-4), lengths, pair.noises])
        agreement[i, j] = agreement[j, i] = np.sign(amplitudes.prod())
    sizes, lengths, noises = np.exp(logs / (count - 1))
    return OneLatent(np.copysign(sizes, np.linalg.eigh(agreement)[1][:, -1]), lengths, noises)


def predict_averaged(data: Observations, target: int, x: Array, iterations: int) -> tuple[Array, Array]:
    """Two outputs have one latent between them, so each pair is the full model at N = 2."""
    singles = fit_each(data)
    pairs = {
        (i, j): Loadings.at(fit_full(data.of([i, j]), starting_loadings([singles[i], singles[j]]), iterations), 2)
        for i, j in combinations(range(data.output_count), 2)
    }
    return condition(average(pairs, data.output_count).covariance(data.with_query(target, x)), data.y)
