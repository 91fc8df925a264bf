"""What MGCP and MGCP-I have in common: exact covariance within an output, and one likelihood for all outputs."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from benchmarks.cases import Array
from benchmarks.paper.baselines.kernel import convolve, squared_distances
from benchmarks.paper.baselines.loadings import Loadings
from benchmarks.paper.baselines.observations import Observations, gaussian_cost
from pairgp.model.plumbing.arrays import Indices

# Turns the derivative by each entry of a matrix into the gradient, without forming a matrix per parameter.
PullBack = Callable[[Array], Array]


def distinct(blocks: Indices, distances: Array) -> tuple[Indices, Array, Indices]:
    """The distinct (block, squared distance) among some entries, and which of them each entry is.

    On a grid a block of p² entries has only p distances, and the kernels are evaluated just at those.
    """
    _, first, rank = np.unique(distances.round(13), return_index=True, return_inverse=True)
    keys, which = np.unique(blocks * len(first) + rank, return_inverse=True)
    return keys // len(first), distances[first][keys % len(first)], which


class JointLikelihood(ABC):
    def __init__(self, data: Observations) -> None:
        self.data, self.count = data, data.output_count
        self.distances = squared_distances(data.x, data.x)
        self._within = np.nonzero(data.output[:, None] == data.output)
        self._owner, self._gaps, self._which = distinct(data.output[self._within[0]], self.distances[self._within])
        self._first_of_owner = np.searchsorted(self._owner, np.arange(self.count))

    @abstractmethod
    def between(self, theta: Array, loadings: Loadings) -> tuple[Array, PullBack]:
        """A new (P, P) matrix with the covariance between different outputs, and zero within each."""

    def covariance(self, theta: Array) -> tuple[Array, PullBack]:
        loadings = Loadings.at(theta, self.count)
        matrix, pull_between = self.between(theta, loadings)
        amplitudes, lengths = loadings.amplitudes[self._owner], loadings.lengths[self._owner]
        kernel = convolve(self._gaps[:, None], lengths, lengths)
        matrix[self._within] = (amplitudes**2 * kernel.value).sum(axis=1)[self._which]
        matrix.flat[:: len(matrix) + 1] += loadings.noises[self.data.output] ** 2

        def pull_back(by_entry: Array) -> Array:
            weighted = np.bincount(self._which, by_entry[self._within])[:, None] * amplitudes
            own = loadings.gradient(
                np.add.reduceat(2 * weighted * kernel.value, self._first_of_owner),
                np.add.reduceat(weighted * amplitudes * kernel.by_both, self._first_of_owner),
                2 * loadings.noises**2 * np.bincount(self.data.output, by_entry.diagonal()),
            )
            gradient = pull_between(by_entry)
            gradient[: len(own)] += own
            return gradient

        return matrix, pull_back

    def __call__(self, theta: Array) -> tuple[float, Array]:
        matrix, pull_back = self.covariance(theta)
        cost, by_entry = gaussian_cost(matrix, self.data.y)
        return cost, pull_back(by_entry)
