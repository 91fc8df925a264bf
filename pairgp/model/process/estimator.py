"""Fits the parameters that the terms free, by penalised maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.options import Penalty
from pairgp.model.process.design import Design
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.optimiser.coordinates import read_coordinates, set_parameters
from pairgp.model.process.optimiser.lbfgs import solve
from pairgp.model.process.optimiser.objective import Problem, penalised_cost
from pairgp.model.process.optimiser.penalties import PENALTY_CODES
from pairgp.model.process.parameters import Layout, Parameters
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.term import Free, Range, Role

NO_PENALTY = np.zeros(4)
FINE, ROUGH = 1e-3, 1e-2  # Gains in nats, below which a descent stops.
CURVATURE_STEP, PROPOSALS, DRAWS = 0.2, 64, 8


@dataclass(frozen=True)
class Fitted:
    """`objective` is the negative log likelihood plus the priors' and the penalty's costs."""

    parameters: Parameters
    log_likelihood: float
    objective: float


def penalty_vector(penalty: Penalty, strength: float) -> Vector:
    return np.array([PENALTY_CODES[penalty.kind], strength, penalty.exponent, penalty.gamma])


def link_parameter(design: Design) -> str:
    """What the penalty acts on: ξ₀, or t in the separable structure."""
    return "private_correlation" if design.structure == "separable" else "shared_scale"


@lru_cache(maxsize=64)
def _coordinates(design: Design, role: Role, own: tuple[Free, ...], layout: Layout) -> tuple[Matrix, Matrix, Indices]:
    """The coordinates' bounds and table, and each parameter's coordinate. All pairs of a fit share them.

    Single numbers come first, then those per dimension, and then lists.
    """
    free = {(one.name, one.outputs, one.element): one.range for term in TERMS for one in term.free(design, role)}
    free |= {(one.name, one.outputs, one.element): one.range for one in own}
    ranges: list[Range] = []
    coordinate_of = np.full(len(layout.defaults), -1)
    for name, outputs, element in sorted(free, key=lambda key: (key[2] is not None, layout.places[key[0]].ndim > 1)):
        places = np.atleast_1d(layout.places[name])[list(outputs) if element is None else [element]]
        for tied in places.reshape(len(places), -1).T:
            coordinate_of[tied] = len(ranges)
            ranges.append(free[name, outputs, element])
    bounds = np.array([[r.coordinate(r.lower) for r in ranges], [r.coordinate(r.upper) for r in ranges]])
    table = np.array(
        [[r.link for r in ranges], [r.coordinate(r.median) for r in ranges], [r.spread**-2 for r in ranges]]
    )
    return bounds, table, coordinate_of


class Estimator:
    def __init__(self, likelihood: Likelihood, role: Role, own: Sequence[Free] = ()) -> None:
        """`own` are an expert's own parameters and priors, which replace the terms' of the same name."""
        self._likelihood, design, layout = likelihood, likelihood.design, likelihood.layout
        self._bounds, self._table, self._coordinate_of = _coordinates(design, role, tuple(own), layout)
        self._link = int(layout.places[link_parameter(design)])

    def problem(self, start: Parameters, penalty: Vector = NO_PENALTY) -> tuple[Problem, Vector]:
        """What to minimise, and its coordinates at `start`."""
        p = start.vector.copy()
        theta = read_coordinates(p, self._table, self._coordinate_of, self._bounds)
        return (self._likelihood.packed, self._table, self._coordinate_of, p, penalty, self._link), theta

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
