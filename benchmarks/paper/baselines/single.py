"""GCP: one output alone. Its fits also start the joint models."""

from dataclasses import dataclass

import numpy as np

from benchmarks.cases import Array
from benchmarks.paper.baselines.kernel import convolve, squared_distances
from benchmarks.paper.baselines.observations import (
    LOG_LENGTHS,
    LOG_NOISES,
    LOG_SCALES,
    Observations,
    condition,
    gaussian_cost,
)
from pairgp.model.process.optimiser.lbfgs import minimise

BOUNDS = np.column_stack([LOG_SCALES, LOG_LENGTHS, LOG_NOISES])
STARTING_NOISES = (0.05, 0.4)  # As the served model starts.


class SingleLikelihood:
    """A function of the logs of the scale, the length and the noise."""

    def __init__(self, data: Observations) -> None:
        self._y, self._distances, self._identity = data.y, squared_distances(data.x, data.x), np.eye(len(data.x))

    def covariance(self, theta: Array) -> tuple[Array, Array]:
        """The matrix, and its derivative by each parameter."""
        scale, length, noise = np.exp(theta)
        kernel = convolve(self._distances, length, length)
        signal, nugget = scale**2 * kernel.value, noise**2 * self._identity
        return signal + nugget, np.array([2 * signal, scale**2 * kernel.by_both, 2 * nugget])

    def __call__(self, theta: Array) -> tuple[float, Array]:
        covariance, derivatives = self.covariance(theta)
        cost, by_entry = gaussian_cost(covariance, self._y)
        return cost, derivatives.reshape(len(theta), -1) @ by_entry.ravel()


@dataclass(frozen=True)
class SingleFit:
    data: Observations
    theta: Array

    def predict(self, x: Array) -> tuple[Array, Array]:
        return condition(SingleLikelihood(self.data.with_query(0, x)).covariance(self.theta)[0], self.data.y)


def fit_single(data: Observations) -> SingleFit:
    likelihood = SingleLikelihood(data)
    lengths = data.x.std() * np.geomspace(min(1.0, 3 / len(data.x)), 2.0, 4)
    starts = [
        min((np.log([1.0, length, noise]) for length in lengths), key=lambda theta: likelihood(theta)[0])
        for noise in STARTING_NOISES
    ]
    minima = [minimise(likelihood, start, BOUNDS) for start in starts]
    return SingleFit(data, min(minima, key=lambda minimum: minimum.value).x)


def fit_each(data: Observations) -> list[SingleFit]:
    return [fit_single(data.of([output])) for output in range(data.output_count)]
