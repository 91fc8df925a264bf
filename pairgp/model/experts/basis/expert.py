"""What the regression and the fleet share: fitting a basis's amplitudes, a private kernel and the noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite
from typing import NamedTuple, Self

import numpy as np

from pairgp.model.experts.basis.bases import SourcePool, centred_bases
from pairgp.model.experts.basis.process import BasisFit, BasisProcess
from pairgp.model.experts.basis.sources import SourceCurve, SourceCurves, SourceValues
from pairgp.model.experts.expert import Expert, Need
from pairgp.model.experts.gaussian import PointsOf, ProcessPosterior
from pairgp.model.experts.problem import Problem
from pairgp.model.process.estimator import ROUGH_TOLERANCE, Estimator
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.points import FEWEST_TO_FIT, Block, Points
from pairgp.model.process.posterior import Prior
from pairgp.model.process.solvers import LONGEST_DENSE, blocks_of
from pairgp.model.process.terms.noise import NOISE_RANGE, NOISE_SPREAD, TYPICAL_NOISE
from pairgp.model.process.terms.term import SCALE_RANGE, TYPICAL_LENGTH, Free, ProcessRole

MOST_SOURCES = 64  # The most that a basis reads. The cost grows with their square.
LONGEST_FILTERED = 50_000  # The most points of a source that a fit filters. More cost more memory than they are worth.
FITTED_CLUSTERS = 16  # The clusters of a long target's points that are fitted to.
FEWEST_TO_TRUST = 25  # With fewer points the best parameters are a poor guide, and the noise tends to collapse.
LogNormalPrior = tuple[float, float]
"""A log-normal prior: its median, and the deviation of its logarithm."""


class BasisPriors(NamedTuple):
    """The priors of a basis process: of its `amplitudes`, in the basis's order, and of its `private` kernel's scale."""

    amplitudes: tuple[LogNormalPrior, ...]
    private: LogNormalPrior
    level: float
    noise: float = TYPICAL_NOISE


class BasisSample:
    """The target's points in blocks, and the best sources' values there."""

    def __init__(self, problem: Problem) -> None:
        structure = problem.outputs[problem.name].best_structure
        # A young unit's sources are forecast past their own ends, and so never absent. A trend is no guide to a season.
        self.carried_on = problem.is_young and not (structure and structure.seasons)
        self.problem = problem
        self.names = [rank.source for rank in problem.simultaneous[:MOST_SOURCES]]
        points = problem.plan.points(problem.series[problem.name])
        sources = source_curves(problem, self.names)
        self.blocks = blocks_of(problem.plan.design, points, FITTED_CLUSTERS, 2 * len(self.names))
        self.values: list[SourceValues] = [sources.at(block.points.x, self.carried_on) for block in self.blocks]
        self.y = np.concatenate([block.points.y for block in self.blocks])
        # Readings help only if the sources have them where the target will be asked, and not just beside its own.
        self.readings = len(points) >= FEWEST_TO_FIT and any(
            len(problem.series[name]) > len(points) for name in self.names
        )


@dataclass(frozen=True, kw_only=True)
class BasisExpert(Expert):
    """An expert that is a Gaussian process whose mean and basis functions are made of the sources."""

    fitted: BasisFit

    @classmethod
    def of(cls, sample: BasisSample, pool: SourcePool, priors: BasisPriors, penalty: float) -> list[Self]:
        """Fit a candidate, or none if the fit fails. `penalty` is what its parameters must earn, in nats."""
        if not (fitted := _fit(sample, replace(pool, carried_on=sample.carried_on), priors)):
            return []
        evidence = sample.problem.evidence_alone + fitted.gain - penalty
        needs = map(Need, sample.names, pool.shares)
        return [
            cls(
                name=pool.kind, fitted=fitted, evidence=evidence, needs=tuple(needs), tolerance=float(sample.carried_on)
            )
        ]

    def condition(self, problem: Problem) -> ProcessPosterior:
        names = [need.source for need in self.needs]

        def build(points_of: PointsOf) -> BasisProcess:
            sources = source_curves(problem, names, points_of)
            return BasisProcess(problem.plan.design, self.fitted, points_of(problem.name), sources)

        return ProcessPosterior(problem, names, build)


def source_curves(problem: Problem, names: Sequence[str], points_of: PointsOf | None = None) -> SourceCurves:
    """Return the named sources' curves in one region. With no `points_of` they are for a fit, and need not be exact."""
    plan = problem.plan

    def curve(name: str, points: Points, longest: float) -> SourceCurve:
        prior = Prior(plan.design, problem.outputs[name].whole.parameters)
        return SourceCurve(prior, plan.like(problem.name, name, points), longest)

    curves = []
    longest = LONGEST_FILTERED if plan.design.is_markov else LONGEST_DENSE
    for name in names:
        whole = plan.points(problem.series[name])
        key = (problem.series[name], problem.planned.scale.log)
        points = points_of(name) if points_of else whole
        if points is whole and len(whole) <= longest:
            curves.append(problem.curves.get(key) or problem.curves.setdefault(key, curve(name, whole, np.inf)))
        else:
            curves.append(curve(name, points, np.inf if points_of else longest))
    return SourceCurves(curves)


def _fit(sample: BasisSample, pool: SourcePool, priors: BasisPriors) -> BasisFit | None:
    problem = sample.problem
    count = len(sample.y)
    design = problem.plan.design
    alone = problem.outputs[problem.name].whole.parameters
    bases, centre = centred_bases(pool, sample.values)
    scales = [median for median, _ in priors.amplitudes]
    shared = alone.changed(trend=0.0, season=alone["season"] / 2, level=priors.level, basis_scales=scales)
    usual = shared.changed(private_scale=priors.private[0], private_lengths=TYPICAL_LENGTH, noise=priors.noise)
    if not count:
        return BasisFit(pool, centre, (usual,), 0.0)
    free = [
        Free("private_scale", SCALE_RANGE.around(*priors.private)),
        Free("noise", NOISE_RANGE.around(priors.noise, NOISE_SPREAD, design.recipe.priors)),
        *(Free("basis_scales", SCALE_RANGE.around(*prior), element=k) for k, prior in enumerate(priors.amplitudes)),
    ]
    blocks = [
        Block(replace(block.points, y=block.points.y - basis.mean), block.weight, basis)
        for block, basis in zip(sample.blocks, bases, strict=True)
    ]
    estimator = Estimator(Likelihood(design, blocks), ProcessRole.BASIS, free)
    starts = [usual, shared.changed(private_scale=alone["private_scale"] / 2)]
    fitted = estimator.descend_from(starts, tolerance=ROUGH_TOLERANCE, quickly=not problem.effort.explores)
    if not isfinite(fitted.objective):
        return None
    averaged = design.recipe.averaging and FEWEST_TO_FIT <= count < FEWEST_TO_TRUST and problem.effort.explores
    gain = fitted.log_likelihood - Likelihood(design, sample.blocks).log_at(alone)
    draws = estimator.draws(fitted) if averaged else (fitted.parameters,)
    return BasisFit(pool, centre, draws, gain if isfinite(gain) else 0.0)
