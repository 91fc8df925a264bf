"""A young or new series, from the members of its family whose attributes are most like its own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from pairgp.errors import list_names
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.basis.fleet import CERTAIN
from pairgp.model.experts.expert import Expert, Need, Posterior
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.inputs.series import Series
from pairgp.model.likeness.family import Family
from pairgp.model.likeness.kriging import Curve, Implied
from pairgp.model.planning.plan import MOST_OF_THE_YOUNG, Plan
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.posterior import Gaussian, as_correlation
from pairgp.model.scales.output import OutputScale
from pairgp.notices import Notice

AT_ONCE = 512  # Inputs.
IDLE, TELLING = -0.5, 1.5  # Its log odds.


@dataclass(frozen=True, kw_only=True)
class Alike(Expert):
    """All that it has fitted is in the plan's family. Its `needs` are the target's neighbours there."""

    name: Literal["alike"] = "alike"
    tolerance: float = 1.0
    trust: float = 1.0
    """The chance that the family's attributes matter."""

    def log_odds(self, ahead: bool) -> float:
        """With idle attributes it is only one more kind of fleet."""
        return IDLE + (TELLING - IDLE) * self.trust

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        plan, target = problem.plan, problem.target
        names = [name for name in plan.neighbours.get(problem.name, ()) if len(problem.series.get(name, ())) > 1]
        if len(names) < 2:
            return []
        expert = cls.among(plan, problem.name, names)
        evidence = CERTAIN if len(target) < FEWEST_TO_FIT else expert.condition(problem).log_density()
        return [replace(expert, evidence=evidence)]

    @classmethod
    def among(cls, plan: Plan, target: str, neighbours: list[str]) -> Self:
        family = plan.family_of(target)
        covariance = family.covariance(neighbours, plan.meaning_of(target).attributes or {})
        shares = np.abs(np.linalg.solve(covariance[:-1, :-1], covariance[-1, :-1]))
        return cls(needs=tuple(map(Need, neighbours, (shares / shares.sum()).tolist())), trust=family.kernel.trust)

    def condition(self, problem: Problem) -> "_Strayed":
        plan, family = problem.plan, problem.plan.family_of(problem.name)
        names = [need.source for need in self.needs if len(np.unique(problem.series[need.source].x)) > 1]
        curves = [_Carried(problem.series[name], problem.outputs[name].best_structure, family.scale) for name in names]
        covariance = family.covariance(names, plan.meaning_of(problem.name).attributes or {})
        return _Strayed(family, curves, covariance, problem.target)

    def warnings(self, plan: Plan, target: str) -> list[Notice]:
        message = f"{target!r} is forecast from its fleet, on the assumption that it is a unit like the sources."
        found = [Notice("fleet_forecast", message)] if plan.planned[target].count < FEWEST_TO_FIT else []
        if strange := plan.family_of(target).strange_in(plan.meaning_of(target).attributes or {}):
            message = f"{target!r} lacks {list_names(strange)}, or is like no other series in that. Check the values."
            found.append(Notice("attribute_out_of_range", message))
        return found


class _Carried(Curve):
    """Past its last reading it goes on by its own structure, so a new store has the others' coming season."""

    def __init__(self, series: Series, structure: Structure | None, scale: OutputScale) -> None:
        x, y = series.averaged()
        super().__init__(x, scale.map.apply(y))
        self._series, self._structure, self._scale = series, structure, scale

    def at(self, x: Vector) -> tuple[Vector, Vector]:
        values, deviations = super().at(x)
        if self._structure and len(rows := np.flatnonzero(x > self.x[-1])):
            low, middle, high = self._scale.map.apply(self._ahead.forecast(x[rows, None]).given(np.array([-1.0, 0, 1])))
            shares = np.minimum((x[rows] - self.x[-1]) / self._step, 1)
            values[rows], deviations[rows] = values[rows] + shares * (middle - values[rows]), shares * (high - low) / 2
        return values, deviations

    @cached_property
    def _ahead(self) -> StructuredPosterior:
        assert self._structure
        return StructuredPosterior(self._structure, self._series.in_order(), {})


class _Strayed(Posterior):
    """What the neighbours imply, and how the target's last readings have strayed from that."""

    def __init__(self, family: Family, curves: list[_Carried], covariance: Matrix, target: Series) -> None:
        self._scale, self._straying, self._curves, self._covariance = family.scale, family.straying, curves, covariance
        self._is_whole = len(target) <= MOST_OF_THE_YOUNG
        self._target = target = target.take(np.arange(len(target))[-MOST_OF_THE_YOUNG:])
        self._own, (y, known) = self._implied(target.x), family.scale.standardised(target)
        noise = self._straying.alone(self._own)[1] + known
        self._inverse = np.linalg.inv(self._straying.between(self._own, self._own) + np.diag(noise))
        self._y, self._weights = y, self._inverse @ (y - self._own.mean)
        self.nbytes = self._inverse.nbytes + sum(8 * curve.x.nbytes for curve in curves)

    def log_density(self) -> float:
        """Of the target's readings, in their own units."""
        squares, stretch = (
            (self._y - self._own.mean) @ self._weights,
            np.log(self._scale.map.slope(self._target.y)).sum(),
        )
        return float(np.linalg.slogdet(self._inverse / (2 * np.pi))[1] - squares) / 2 + float(stretch)

    def forecast(self, x: Matrix) -> Distribution:
        parts = []
        for run in np.array_split(x, len(x) // AT_ONCE + 1):
            implied = self._implied(run)
            cross, (variance, noise) = self._straying.between(implied, self._own), self._straying.alone(implied)
            variance = np.maximum(variance - ((cross @ self._inverse) * cross).sum(axis=1), TINY_VARIANCE)
            parts.append((implied.mean + cross @ self._weights, variance + implied.unforeseen**2, noise))
        return Distribution.gaussian(self._scale, Gaussian(*np.hstack(parts)))

    def correlation(self, x: Matrix) -> Matrix:
        implied = self._implied(x)
        cross, prior = self._straying.between(implied, self._own), self._straying.between(implied, implied)
        return as_correlation(
            prior - cross @ self._inverse @ cross.T + np.outer(implied.unforeseen, implied.unforeseen)
        )

    def leave_one_out(self) -> Distribution | None:
        variances = 1 / self._inverse.diagonal()
        left_out = Gaussian(self._y - self._weights * variances, variances)
        return Distribution.gaussian(self._scale, left_out) if self._is_whole else None

    def _implied(self, x: Matrix) -> Implied:
        return Implied.of(x[:, 0], self._curves, self._covariance)
