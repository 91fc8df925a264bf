"""The `fleet` expert: the target as one more unit like its sources, with their average and their deviations from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from pairgp.model.experts.basis.bases import SourcePool
from pairgp.model.experts.basis.expert import BasisExpert, BasisPriors, BasisSample
from pairgp.model.experts.basis.sources import WELL_KNOWN_VARIANCE
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.priors import NEAR_ONE, SMALL, TINY
from pairgp.model.experts.problem import Problem
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.terms.noise import NOISE_RANGE
from pairgp.model.scales.output import OutputScale
from pairgp.notices import Notice

OTHER_UNITS_DISTANCE = 10.0  # A source this many times the usual distance from the others measures something else.
STRANGER_DEVIATIONS = 5.0  # A target that lies so far from every source is not of their fleet.
DECISIVE_EVIDENCE = 1e6  # Nats. A target with hardly a point has nothing but its fleet.


@dataclass(frozen=True, kw_only=True)
class Fleet(BasisExpert):
    name: Literal["fleet"] = "fleet"

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        if not problem.leans_on_sources:
            return []
        sample = BasisSample(problem)
        target_scale = problem.planned.scale
        scales = [problem.plan.scale_like(problem.name, name) for name in sample.names]
        grown = [
            scale
            for name, scale in zip(sample.names, scales, strict=True)
            if len(problem.series[name]) >= FEWEST_TO_FIT
        ]
        if 0 < len(problem.target) < FEWEST_TO_FIT and is_far_from(target_scale.centre, grown or scales):
            return []
        factors, offsets = (
            np.array([(scale.deviation, scale.centre - target_scale.centre) for scale in scales]).T
            / target_scale.deviation
        )
        mean, variance = (
            np.hstack([getattr(values, name) for values in sample.values]) for name in ("mean", "variance")
        )
        pool = fleet_pool(mean, variance, sample.y, factors, offsets, sample.readings)
        # The amplitudes are of the units' deviations, of a stretch of their average, and of an offset.
        private = max(SMALL[0], 1 / np.count_nonzero(pool.shares))  # A small fleet understates how units differ.
        priors = BasisPriors((NEAR_ONE, TINY, TINY), (private, SMALL[1]), level=0.0)
        if len(sample.y) >= FEWEST_TO_FIT:
            return [
                replace(candidate, variant="" if readings else "smoothed")
                for readings in _ways_to_read(sample)
                for candidate in cls.of(sample, replace(pool, readings=readings), priors, PENALTY)
            ]
        # Too few points to show a noise, or that this unit strays less than the others.
        noise = max(float(np.median(np.sqrt(sample.values[0].noise) * factors)), NOISE_RANGE.lower)
        tight_spread = SMALL[0]
        priors = BasisPriors(((1.0, tight_spread), TINY, TINY), (private, tight_spread), 0.0, noise)
        return [
            replace(candidate, evidence=DECISIVE_EVIDENCE, tolerance=1.0)
            for candidate in cls.of(sample, pool, priors, PENALTY)
        ]

    def warnings(self, plan: Plan, target: str) -> list[Notice]:
        message = f"{target!r} is forecast from its fleet, on the assumption that it is a unit like the sources."
        return [Notice("fleet_forecast", message)] if plan.planned[target].count < FEWEST_TO_FIT else []


def _ways_to_read(sample: BasisSample) -> list[bool]:
    """List whether to take the sources' readings as they are. A young unit cannot show if it shares their noise."""
    if not (sample.carried_on and sample.readings):
        return [sample.readings]
    problem = sample.problem
    is_read_together = np.isin(problem.target.x, np.concatenate([problem.series[name].x for name in sample.names]))
    return [True, False] if is_read_together.mean() > 1 / 2 else [False]


def is_far_from(level: float, units: Sequence[OutputScale]) -> bool:
    """Return whether a level lies far from every unit, given that unit's deviation and the spread among the units."""
    centres, deviations = np.array([(unit.centre, unit.deviation) for unit in units]).T
    # Units that differ by more than its whole size are of no use to it.
    between_units = np.minimum(
        np.median(np.abs(centres - np.median(centres))), np.minimum(abs(level), np.abs(centres)) / 2
    )
    spreads = np.hypot(deviations, between_units)
    return bool((np.abs(level - centres) > STRANGER_DEVIATIONS * spreads).all())


def fleet_pool(
    mean: Matrix, variance: Matrix, y: Vector, factors: Vector, offsets: Vector, readings: bool
) -> SourcePool:
    """Weigh the sources by how near they run to the target's values `y`, so one in other units counts for nothing.

    `mean` and `variance` are the sources' at the target's points, of shape (sources, points). `factors` and `offsets`
    put each source on the target's scale.
    """
    if len(y):
        residuals = mean * factors[:, None] + offsets[:, None] - y
        distance = (residuals**2 + variance * factors[:, None] ** 2).mean(axis=1)
        shares = 1 / (distance + distance.min() + TINY_VARIANCE)
        heights = np.average(residuals, axis=1, weights=1 / (variance + WELL_KNOWN_VARIANCE))
    else:
        distance = np.abs(offsets - np.median(offsets)) + np.abs(factors - np.median(factors))
        shares = 1.0 * (distance <= OTHER_UNITS_DISTANCE * np.median(distance) + np.median(factors))
        heights = offsets
    shares /= shares.sum()
    columns = [tuple(column.tolist()) for column in (shares, factors, offsets, heights - shares @ heights)]
    return SourcePool("fleet", columns[0], readings, columns[1], columns[2], columns[-1])
