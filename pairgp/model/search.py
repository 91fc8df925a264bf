"""Fits a chosen set of parameters by penalised maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import atanh, inf, log
from typing import NamedTuple

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.compiled.coordinates import ATANH, LOG, read_coordinates, set_parameters
from pairgp.model.compiled.minimise import solve
from pairgp.model.compiled.objective import Problem, penalised_cost
from pairgp.model.compiled.penalties import PENALTY_CODES
from pairgp.model.likelihood import Likelihood
from pairgp.model.options import Penalty
from pairgp.model.parameters import Parameters

NO_PENALTY = np.zeros(4)
FINE, ROUGH = 1e-3, 1e-2  # Gains in nats, below which a descent stops.
CURVATURE_STEP, PROPOSALS, DRAWS = 0.2, 64, 8


class Range(NamedTuple):
    """Where a parameter may go. With a finite `spread`, it has a Gaussian prior on the scale of its link."""

    lower: float
    upper: float
    median: float = 1.0
    spread: float = inf
    link: int = LOG

    def coordinate(self, value: float) -> float:
        value = min(max(value, self.lower), self.upper)
        return log(value) if self.link == LOG else atanh(value) if self.link == ATANH else value


Free = tuple[tuple[int, ...], Range]  # Places in the parameter vector that share one value, and its range.


@dataclass(frozen=True)
class Fitted:
    """`objective` is the negative log likelihood plus the priors' and the penalty's costs."""

    parameters: Parameters
    log_likelihood: float
    objective: float


def penalty_vector(penalty: Penalty, strength: float) -> Vector:
    return np.array([PENALTY_CODES[penalty.kind], strength, penalty.exponent, penalty.gamma])


@lru_cache(maxsize=64)
def _layout(free: tuple[Free, ...], size: int) -> tuple[Matrix, Matrix, Indices]:
    """The coordinates' bounds and table, and each parameter's coordinate. All pairs of a fit share them."""
    ranges = [span for _, span in free]
    bounds = np.array([[r.coordinate(r.lower) for r in ranges], [r.coordinate(r.upper) for r in ranges]])
    table = np.array(
        [[r.link for r in ranges], [r.coordinate(r.median) for r in ranges], [r.spread**-2 for r in ranges]]
    )
    coordinate_of = np.full(size, -1)
    for k, (places, _) in enumerate(free):
        coordinate_of[list(places)] = k
    return bounds, table, coordinate_of


class Search:
    def __init__(self, likelihood: Likelihood, free: Sequence[Free]) -> None:
        self._likelihood = likelihood
        self._bounds, self._table, self._coordinate_of = _layout(tuple(free), likelihood.parameter_count)

    def problem(self, start: Parameters, penalty: Vector = NO_PENALTY) -> tuple[Problem, Vector]:
        """What to minimise, and its coordinates at `start`."""
        p = start.to_vector()
        theta = read_coordinates(p, self._table, self._coordinate_of, self._bounds)
        return (self._likelihood.packed, self._table, self._coordinate_of, p, penalty), theta

    def value_at(self, parameters: Parameters) -> float:
        value = penalised_cost(*self.problem(parameters))[0]
        return value if value < inf else inf

    def descend(self, start: Parameters, penalty: Vector = NO_PENALTY, tolerance: float = FINE) -> Fitted:
        problem, theta = self.problem(start, penalty)
        theta, value = solve(problem, theta, self._bounds, tolerance * self._likelihood.tolerance_scale)
        return Fitted(self._at(theta, problem[3], start), -self._likelihood(problem[3])[0], value)

    def draws(self, fitted: Fitted) -> tuple[Parameters, ...]:
        """A few parameter sets that stand for their posterior: Laplace's approximation, importance-resampled."""
        problem, centre = self.problem(fitted.parameters)
        steps = CURVATURE_STEP * np.eye(len(centre))
        slopes = [
            penalised_cost(problem, centre + step)[1] - penalised_cost(problem, centre - step)[1] for step in steps
        ]
        hessian = np.nan_to_num(np.array(slopes)) / (2 * CURVATURE_STEP)
        curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        normal = np.random.default_rng(0).normal(size=(PROPOSALS // 2, len(centre)))
        normal = np.vstack([np.zeros(len(centre)), normal, -normal])
        # A symmetric root does not depend on the signs that the eigenvectors happen to have.
        proposals = np.clip(
            centre + 1.15 * normal @ (axes / np.sqrt(np.maximum(curvatures, 0.25)) @ axes.T), *self._bounds
        )
        costs = np.nan_to_num([penalised_cost(problem, theta)[0] for theta in proposals], nan=inf)
        scores = 0.5 * (normal**2).sum(axis=1) - costs
        cumulative = np.cumsum(np.exp(scores - scores.max()))
        chosen = np.searchsorted(cumulative / cumulative[-1], (np.arange(DRAWS) + 0.5) / DRAWS)
        return tuple(self._at(proposals[index], problem[3], fitted.parameters) for index in chosen)

    def _at(self, theta: Vector, p: Vector, shape: Parameters) -> Parameters:
        set_parameters(theta, self._table, self._coordinate_of, p)
        return shape.with_vector(p)


def best(candidates: Sequence[Fitted]) -> Fitted:
    return min(candidates, key=lambda fitted: fitted.objective)
