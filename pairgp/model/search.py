"""Fits a chosen set of parameters by penalised maximum likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import atanh, inf, log

import numpy as np

from pairgp.model.arrays import Vector
from pairgp.model.compiled import terms as at
from pairgp.model.compiled.coordinates import ATANH, LOG, pull_back, set_parameters
from pairgp.model.likelihood import Likelihood
from pairgp.model.optimise import minimise
from pairgp.model.parameters import Parameters

LinkCost = Callable[[float], tuple[float, float]]


@dataclass(frozen=True)
class Range:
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


class Search:
    def __init__(self, likelihood: Likelihood, free: Sequence[Free]) -> None:
        self._likelihood, self._free = likelihood, free
        ranges = [span for _, span in free]
        self._bounds = np.array([[r.coordinate(r.lower) for r in ranges], [r.coordinate(r.upper) for r in ranges]])
        self._table = np.array(
            [[r.link for r in ranges], [r.coordinate(r.median) for r in ranges], [r.spread**-2 for r in ranges]]
        )

    def objective(
        self, start: Parameters, link_cost: LinkCost | None = None
    ) -> tuple[Callable[[Vector], tuple[float, Vector]], Vector, Vector]:
        """The function to minimise, its coordinates at `start`, and the parameter vector that each call rewrites."""
        p, likelihood, table = start.to_vector(), self._likelihood, self._table
        coordinate_of = np.full(len(p), -1)
        for k, (places, _) in enumerate(self._free):
            for place in places:
                coordinate_of[place] = k
        link = at.SHARED_SCALE if start.shared_scale else at.PRIVATE + at.CORRELATION

        def evaluate(theta: Vector) -> tuple[float, Vector]:
            set_parameters(theta, table, coordinate_of, p)
            value, by_p = likelihood(p)
            if link_cost is not None:
                size = float(p[link])
                cost, slope = link_cost(abs(size))
                value += cost
                by_p[link] += slope if size > 0 else -slope
            gradient = np.empty(len(theta))
            return value + pull_back(theta, table, coordinate_of, p, by_p, gradient), gradient

        values = p.tolist()
        return evaluate, np.array([span.coordinate(values[places[0]]) for places, span in self._free]), p

    def value_at(self, parameters: Parameters) -> float:
        evaluate, theta, _ = self.objective(parameters)
        value = evaluate(theta)[0]
        return value if value < inf else inf

    def descend(self, start: Parameters, link_cost: LinkCost | None = None, iterations: int = 200) -> Fitted:
        evaluate, theta, p = self.objective(start, link_cost)
        minimum = minimise(evaluate, theta, self._bounds, iterations=iterations)
        evaluate(minimum.x)
        return Fitted(start.with_vector(p), -self._likelihood(p)[0], minimum.value)


def best(candidates: Sequence[Fitted]) -> Fitted:
    return min(candidates, key=lambda fitted: fitted.objective)
