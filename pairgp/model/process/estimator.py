"""Fits the free parameters of a process by penalised maximum likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.design import Design
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.optimiser.coordinates import pull_back, read_coordinates, set_parameters
from pairgp.model.process.optimiser.lbfgs import Objective, minimise
from pairgp.model.process.parameters import ParameterLayout, Parameters
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.noise import EXACT_NOISE_RANGE
from pairgp.model.process.terms.term import Free, ProcessRole, Range

FINE_TOLERANCE = 1e-3  # Nats. A descent stops when its steps gain less.
ROUGH_TOLERANCE = 1e-2  # The same, for a quick fit.
CURVATURE_STEP = 0.2  # In the optimiser's coordinates: the step of the Hessian's finite differences.
PROPOSALS = 64  # Drawn from Laplace's approximation.
POSTERIOR_DRAWS = 8  # Resampled from the proposals.
LinkCost = Callable[[float], tuple[float, float]]
"""The penalty on a link of some size, and its slope."""


@dataclass(frozen=True)
class Fitted:
    """The result of a descent. `objective` is the negative log likelihood plus the priors' and the penalty's costs."""

    parameters: Parameters
    log_likelihood: float
    objective: float


def link_parameter(design: Design) -> str:
    """Name the parameter that the penalty acts on: ξ₀, or t in the separable structure."""
    return "private_correlation" if design.structure == "separable" else "shared_scale"


@lru_cache(maxsize=64)
def _coordinates(
    design: Design, role: ProcessRole, overrides: tuple[Free, ...], layout: ParameterLayout
) -> tuple[Matrix, Matrix, Indices]:
    """Return the coordinates' bounds and table, and each parameter's coordinate. All pairs of a fit share them.

    Single numbers come first, then those per dimension, and then lists.
    """
    declared = [parameter for term in TERMS for parameter in term.free(design, role)]
    free = {(entry.name, entry.outputs, entry.element): entry.range for entry in (*declared, *overrides)}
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
    """Minimises a likelihood's cost over the parameters that the terms free for a `role`."""

    def __init__(self, likelihood: Likelihood, role: ProcessRole, overrides: Sequence[Free] = ()) -> None:
        """Lay out the coordinates. `overrides` are an expert's priors, which replace the terms' of the same name."""
        self._likelihood = likelihood
        design = likelihood.design
        layout = likelihood.layout
        exact = (tied for tied in role.outputs(design.equal_noise) if all(likelihood.exact[output] for output in tied))
        overrides = (*overrides, *(Free("noise", EXACT_NOISE_RANGE, outputs) for outputs in exact))
        self._bounds, self._table, self._coordinate_of = _coordinates(design, role, overrides, layout)
        self._link = int(layout.places[link_parameter(design)])

    def objective(self, start: Parameters, penalty: LinkCost | None = None) -> tuple[Objective, Vector]:
        """Return the function to minimise, and its coordinates at `start`."""
        p = start.vector.copy()
        table = self._table
        coordinate_of = self._coordinate_of
        link = self._link

        def cost(theta: Vector) -> tuple[float, Vector]:
            set_parameters(theta, table, coordinate_of, p)
            value, by_p = self._likelihood(p)
            if penalty is not None:
                size, slope = penalty(abs(p[link]))
                value, by_p[link] = value + size, by_p[link] + (slope if p[link] > 0 else -slope)
            priors, gradient = pull_back(theta, table, coordinate_of, p, by_p)
            return value + priors, gradient

        return cost, read_coordinates(p, table, coordinate_of, self._bounds)

    def value_at(self, parameters: Parameters) -> float:
        """Return the unpenalised objective, or infinity where it cannot be computed."""
        cost, theta = self.objective(parameters)
        value = cost(theta)[0]
        return value if value < inf else inf

    def tied(self, parameters: Parameters) -> Parameters:
        """Return the parameters as a descent would start from them: within bounds, and equal where they are tied."""
        return self._at(self.objective(parameters)[1], parameters)

    def descend(self, start: Parameters, penalty: LinkCost | None = None, tolerance: float = FINE_TOLERANCE) -> Fitted:
        least_gain = tolerance * self._likelihood.tolerance_scale
        minimum = minimise(*self.objective(start, penalty), self._bounds, least_gain)
        parameters = self._at(minimum.x, start)
        return Fitted(parameters, self._likelihood.log_at(parameters), minimum.value)

    def descend_from(
        self,
        starts: Sequence[Parameters],
        penalty: LinkCost | None = None,
        tolerance: float = FINE_TOLERANCE,
        *,
        quickly: bool,
    ) -> Fitted:
        """Return the best of the descents from each start or, if `quickly`, the one from the best start."""
        tried = [min(starts, key=self.value_at)] if quickly and len(starts) > 1 else starts
        return min((self.descend(start, penalty, tolerance) for start in tried), key=lambda fitted: fitted.objective)

    def draws(self, fitted: Fitted) -> tuple[Parameters, ...]:
        """Return a few parameter sets that stand for the posterior: Laplace's approximation, importance-resampled."""
        cost, centre = self.objective(fitted.parameters)
        steps = CURVATURE_STEP * np.eye(len(centre))
        slopes = [cost(centre + step)[1] - cost(centre - step)[1] for step in steps]
        hessian = np.nan_to_num(np.array(slopes)) / (2 * CURVATURE_STEP)
        curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        normal = np.random.default_rng(0).normal(size=(PROPOSALS // 2, len(centre)))
        normal = np.vstack([np.zeros(len(centre)), normal, -normal])
        # A symmetric root does not depend on the signs that the eigenvectors happen to have.
        proposals = np.clip(
            centre + 1.15 * normal @ (axes / np.sqrt(np.maximum(curvatures, 0.25)) @ axes.T), *self._bounds
        )
        costs = np.nan_to_num([cost(theta)[0] for theta in proposals], nan=inf)
        scores = 0.5 * (normal**2).sum(axis=1) - costs
        cumulative = np.cumsum(np.exp(scores - scores.max()))
        chosen = np.searchsorted(cumulative / cumulative[-1], (np.arange(POSTERIOR_DRAWS) + 0.5) / POSTERIOR_DRAWS)
        return tuple(self._at(proposals[index], fitted.parameters) for index in chosen)

    def _at(self, theta: Vector, shape: Parameters) -> Parameters:
        p = shape.vector.copy()
        set_parameters(theta, self._table, self._coordinate_of, p)
        return shape.with_vector(p)
