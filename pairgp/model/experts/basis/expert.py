"""What the regression and the fleet share: fitting a basis's amplitudes, a private kernel and the noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite
from typing import NamedTuple, Self

import numpy as np

from pairgp.model.experts.basis.bases import Pool, centred_bases
from pairgp.model.experts.basis.process import BasisFit, BasisProcess
from pairgp.model.experts.basis.sources import SourceCurve, Sources, SourceValues
from pairgp.model.experts.expert import Expert, Need
from pairgp.model.experts.gaussian import PointsOf, ProcessPosterior
from pairgp.model.experts.problem import Problem
from pairgp.model.process.estimator import ROUGH, Estimator
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.points import FEWEST_TO_FIT, Block, Points
from pairgp.model.process.posterior import Prior
from pairgp.model.process.solvers import LONGEST_DENSE, blocks_of
from pairgp.model.process.terms.noise import NOISE, NOISE_SPREAD, TYPICAL_NOISE
from pairgp.model.process.terms.term import SCALE, TYPICAL_LENGTH, Free, Role

MOST_SOURCES = 64  # The cost grows with their square.
LONGEST_FILTERED = 50_000  # Points of a source, in a fit. Filtering more costs more memory than it is worth.
CLUSTERS = 16  # Of a long target's points, to fit on.
FEWEST_TO_TRUST = 25  # With fewer points the best parameters are a poor guide, and the noise tends to collapse.
Belief = tuple[float, float]
"""A log-normal prior: its median, and the deviation of its logarithm."""


class Beliefs(NamedTuple):
    """`amplitudes` are in the order of the basis."""

    amplitudes: tuple[Belief, ...]
    private: Belief
    level: float
    noise: float = TYPICAL_NOISE


class Sample:
    """The target's points in blocks, and the best sources' values there."""

    def __init__(self, problem: Problem) -> None:
        structure = problem.outputs[problem.name].best_structure
        # A young unit's sources are forecast past their own ends, and so never absent. A trend is no guide to a season.
        self.carried_on = problem.is_young and not (structure and structure.seasons)
        self.problem, self.names = problem, [rank.source for rank in problem.simultaneous[:MOST_SOURCES]]
        own, sources = problem.plan.points(problem.series[problem.name]), source_curves(problem, self.names)
        self.blocks = blocks_of(problem.plan.design, own, CLUSTERS, 2 * len(self.names))
        self.values: list[SourceValues] = [sources.at(block.points.x, self.carried_on) for block in self.blocks]
        self.y = np.concatenate([block.points.y for block in self.blocks])
        # Readings help only if the sources have them where the target will be asked, and not just beside its own.
        self.readings = len(own) >= FEWEST_TO_FIT and any(len(problem.series[name]) > len(own) for name in self.names)


@dataclass(frozen=True, kw_only=True)
class BasisExpert(Expert):
    fitted: BasisFit

    @classmethod
    def of(cls, sample: Sample, pool: Pool, beliefs: Beliefs, penalty: float) -> list[Self]:
        """`penalty` is what its parameters must earn, in nats."""
        if not (fitted := _fit(sample, replace(pool, carried_on=sample.carried_on), beliefs)):
            return []
        evidence, needs = sample.problem.evidence_alone + fitted.gain - penalty, map(Need, sample.names, pool.shares)
        return [
            cls(name=pool.kind, fitted=fitted, evidence=evidence, needs=tuple(needs), tolerance=1.0 * sample.carried_on)
        ]

    def condition(self, problem: Problem) -> ProcessPosterior:
        names = [need.source for need in self.needs]

        def build(points_of: PointsOf) -> BasisProcess:
            sources = source_curves(problem, names, points_of)
            return BasisProcess(problem.plan.design, self.fitted, points_of(problem.name), sources)

        return ProcessPosterior(problem, names, build)


def source_curves(problem: Problem, names: Sequence[str], points_of: PointsOf | None = None) -> Sources:
    """With no `points_of` they are for a fit, which need not be exact."""
    plan = problem.plan

    def curve(name: str, points: Points, longest: float) -> SourceCurve:
        prior = Prior(plan.design, problem.outputs[name].whole.parameters)
        return SourceCurve(prior, plan.like(problem.name, name, points), longest)

    curves, longest = [], LONGEST_FILTERED if plan.design.is_markov else LONGEST_DENSE
    for name in names:
        whole, key = plan.points(problem.series[name]), (problem.series[name], problem.planned.scale.log)
        points = points_of(name) if points_of else whole
        if points is whole and len(whole) <= longest:
            curves.append(problem.curves.get(key) or problem.curves.setdefault(key, curve(name, whole, np.inf)))
        else:
            curves.append(curve(name, points, np.inf if points_of else longest))
    return Sources(curves)


def _fit(sample: Sample, pool: Pool, beliefs: Beliefs) -> BasisFit | None:
    problem, count = sample.problem, len(sample.y)
    design, alone = problem.plan.design, problem.outputs[problem.name].whole.parameters
    bases, centre = centred_bases(pool, sample.values)
    scales = [median for median, _ in beliefs.amplitudes]
    shared = alone.changed(trend=0.0, season=alone["season"] / 2, level=beliefs.level, basis_scales=scales)
    usual = shared.changed(private_scale=beliefs.private[0], private_lengths=TYPICAL_LENGTH, noise=beliefs.noise)
    if not count:
        return BasisFit(pool, centre, (usual,), 0.0)
    priors = [
        Free("private_scale", SCALE.around(*beliefs.private)),
        Free("noise", NOISE.around(beliefs.noise, NOISE_SPREAD, design.recipe.priors)),
        *(Free("basis_scales", SCALE.around(*prior), element=k) for k, prior in enumerate(beliefs.amplitudes)),
    ]
    blocks = [
        Block(replace(block.points, y=block.points.y - basis.mean), block.weight, basis)
        for block, basis in zip(sample.blocks, bases, strict=True)
    ]
    estimator = Estimator(Likelihood(design, blocks), Role.BASIS, priors)
    starts = [usual, shared.changed(private_scale=alone["private_scale"] / 2)]
    fitted = estimator.descend_from(starts, tolerance=ROUGH, quickly=not problem.effort.explores)
    if not isfinite(fitted.objective):
        return None
    averaged = design.recipe.averaging and FEWEST_TO_FIT <= count < FEWEST_TO_TRUST and problem.effort.explores
    gain = fitted.log_likelihood - Likelihood(design, sample.blocks).log_at(alone)
    draws = estimator.draws(fitted) if averaged else (fitted.parameters,)
    return BasisFit(pool, centre, draws, gain if isfinite(gain) else 0.0)
