"""The `alike` expert: it kriges a young or new series from those with the most similar attributes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from pairgp.errors import list_names
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.basis.fleet import DECISIVE_EVIDENCE
from pairgp.model.experts.expert import Expert, Need, Posterior
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.inputs.series import Series
from pairgp.model.likeness.family import Family
from pairgp.model.likeness.kriging import KrigedCurve, NeighbourCurve
from pairgp.model.planning.plan import MOST_YOUNG_READINGS, Plan
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.posterior import Gaussian, as_correlation
from pairgp.model.scales.output import OutputScale
from pairgp.notices import Notice

INPUTS_PER_CHUNK = 512  # Inputs that are forecast at once, which bounds the memory.
IRRELEVANT_LOG_ODDS = -0.5  # If the attributes surely do not matter.
RELEVANT_LOG_ODDS = 1.5  # If they surely do.


@dataclass(frozen=True, kw_only=True)
class Alike(Expert):
    """Kriging across series.

    The fitted parameters are in the plan's family, and `needs` are the target's neighbours.
    """

    name: Literal["alike"] = "alike"
    tolerance: float = 1.0
    trust: float = 1.0
    """The chance that the family's attributes matter."""

    def log_odds(self, ahead: bool) -> float:
        """Return log odds that grow with `trust`.

        If the attributes do not matter, it is only one more kind of fleet.
        """
        return IRRELEVANT_LOG_ODDS + (RELEVANT_LOG_ODDS - IRRELEVANT_LOG_ODDS) * self.trust

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        plan = problem.plan
        target = problem.target
        names = [name for name in plan.neighbours.get(problem.name, ()) if len(problem.series.get(name, ())) > 1]
        if len(names) < 2:
            return []
        expert = cls.among(plan, problem.name, names)
        evidence = DECISIVE_EVIDENCE if len(target) < FEWEST_TO_FIT else expert.condition(problem).log_density()
        return [replace(expert, evidence=evidence)]

    @classmethod
    def among(cls, plan: Plan, target: str, neighbours: list[str]) -> Self:
        """Return a candidate that reads these neighbours, with shares by the sizes of their kriging weights."""
        family = plan.family_of(target)
        covariance = family.covariance(neighbours, plan.meaning_of(target).attributes or {})
        shares = np.abs(np.linalg.solve(covariance[:-1, :-1], covariance[-1, :-1]))
        return cls(needs=tuple(map(Need, neighbours, (shares / shares.sum()).tolist())), trust=family.kernel.trust)

    def condition(self, problem: Problem) -> "_KrigingPosterior":
        plan = problem.plan
        family = problem.plan.family_of(problem.name)
        names = [need.source for need in self.needs if len(np.unique(problem.series[need.source].x)) > 1]
        curves = [
            _ExtendedCurve(problem.series[name], problem.outputs[name].best_structure, family.scale) for name in names
        ]
        covariance = family.covariance(names, plan.meaning_of(problem.name).attributes or {})
        return _KrigingPosterior(family, curves, covariance, problem.target)

    def warnings(self, plan: Plan, target: str) -> list[Notice]:
        message = f"{target!r} is forecast from its fleet, on the assumption that it is a unit like the sources."
        notices = [Notice("fleet_forecast", message)] if plan.planned[target].count < FEWEST_TO_FIT else []
        if unusual := plan.family_of(target).strange_in(plan.meaning_of(target).attributes or {}):
            message = f"{target!r} lacks {list_names(unusual)}, or is like no other series in that. Check the values."
            notices.append(Notice("attribute_out_of_range", message))
        return notices


class _ExtendedCurve(NeighbourCurve):
    """A neighbour's curve, extended by its own structure's forecast, so that a new store has the coming season."""

    def __init__(self, series: Series, structure: Structure | None, scale: OutputScale) -> None:
        x, y = series.averaged()
        super().__init__(x, scale.map.apply(y))
        self._series = series
        self._structure = structure
        self._scale = scale

    def at(self, x: Vector) -> tuple[Vector, Vector]:
        values, deviations = super().at(x)
        rows = np.flatnonzero(x > self.x[-1])
        if self._structure and len(rows):
            low, middle, high = self._scale.map.apply(self._ahead.forecast(x[rows, None]).given(np.array([-1.0, 0, 1])))
            shares = np.minimum((x[rows] - self.x[-1]) / self._step, 1)
            values[rows] = values[rows] + shares * (middle - values[rows])
            deviations[rows] = shares * (high - low) / 2
        return values, deviations

    @cached_property
    def _ahead(self) -> StructuredPosterior:
        assert self._structure
        return StructuredPosterior(self._structure, self._series.in_order(), {})


class _KrigingPosterior(Posterior):
    """The neighbours' kriged curve, corrected by how the target's latest readings deviate from it."""

    def __init__(self, family: Family, curves: list[_ExtendedCurve], covariance: Matrix, target: Series) -> None:
        self._scale = family.scale
        self._straying = family.straying
        self._curves = curves
        self._covariance = covariance
        self._is_whole = len(target) <= MOST_YOUNG_READINGS
        self._target = target = target.take(np.arange(len(target))[-MOST_YOUNG_READINGS:])
        self._at_target = self._implied(target.x)
        y, known_noise = family.scale.standardised(target)
        noise = self._straying.alone(self._at_target)[1] + known_noise
        self._inverse = np.linalg.inv(self._straying.between(self._at_target, self._at_target) + np.diag(noise))
        self._y = y
        self._weights = self._inverse @ (y - self._at_target.mean)
        self.nbytes = self._inverse.nbytes + sum(8 * curve.x.nbytes for curve in curves)

    def log_density(self) -> float:
        """Return the log density of the target's readings, in their own units."""
        squares = (self._y - self._at_target.mean) @ self._weights
        log_jacobian = np.log(self._scale.map.slope(self._target.y)).sum()
        return float(np.linalg.slogdet(self._inverse / (2 * np.pi))[1] - squares) / 2 + float(log_jacobian)

    def forecast(self, x: Matrix) -> Distribution:
        parts = []
        for chunk in np.array_split(x, len(x) // INPUTS_PER_CHUNK + 1):
            implied = self._implied(chunk)
            cross = self._straying.between(implied, self._at_target)
            variance, noise = self._straying.alone(implied)
            variance = np.maximum(variance - ((cross @ self._inverse) * cross).sum(axis=1), TINY_VARIANCE)
            parts.append((implied.mean + cross @ self._weights, variance + implied.unforeseen**2, noise))
        return Distribution.gaussian(self._scale, Gaussian(*np.hstack(parts)))

    def correlation(self, x: Matrix) -> Matrix:
        implied = self._implied(x)
        cross = self._straying.between(implied, self._at_target)
        prior = self._straying.between(implied, implied)
        return as_correlation(
            prior - cross @ self._inverse @ cross.T + np.outer(implied.unforeseen, implied.unforeseen)
        )

    def leave_one_out(self) -> Distribution | None:
        variances = 1 / self._inverse.diagonal()
        left_out = Gaussian(self._y - self._weights * variances, variances)
        return Distribution.gaussian(self._scale, left_out) if self._is_whole else None

    def _implied(self, x: Matrix) -> KrigedCurve:
        return KrigedCurve.of(x[:, 0], self._curves, self._covariance)
