"""The paper's expert: the product of the target's pairs (Kontar, Raskutti and Zhou, section 3)."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from math import log
from typing import Literal, Self

import numpy as np

from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.evidence import penalty_for, shares_by
from pairgp.model.experts.expert import Expert, Need
from pairgp.model.experts.gaussian import PointsOf, Process, ProcessPosterior, usual_error
from pairgp.model.experts.pair.parameters import link_size
from pairgp.model.experts.problem import Problem
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.posterior import Gaussian, Prior, as_correlation, stacked
from pairgp.model.process.solvers import MOST_PAIR_BYTES


@dataclass(frozen=True, kw_only=True)
class Product(Expert):
    """The `pairs` expert. A need's share is its pair's exponent: equal under `paper`, and by evidence under `auto`."""

    multiplies_pairs = True
    name: Literal["pairs"] = "pairs"

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        pairs = {
            rank.source: problem.pairs[rank.source] for rank in problem.simultaneous if rank.source in problem.pairs
        }
        if not problem.plan.recipe.evidence_weights:
            needs = tuple(Need(source, 1 / len(pairs)) for source in pairs)
            return [cls(needs=needs, tolerance=1.0)] if pairs else []
        if not any(link_size(pair.parameters) for pair in pairs.values()):
            return []
        # Among many unrelated sources one looks good by chance, so each must earn more.
        penalty = penalty_for(len(problem.target)) + log(len(problem.ranking))
        penalty += problem.plan.shortlist_penalty(problem.name)
        gains = np.array([pair.evidence.gains[problem.name == pair.second] for pair in pairs.values()]) - penalty
        needs = tuple(map(Need, pairs, shares_by(gains).tolist()))
        return [cls(needs=needs, evidence=problem.evidence_alone + float(gains.max()))]

    def condition(self, problem: Problem) -> "ProductPosterior":
        return ProductPosterior(problem, self.needs)


class ProductPosterior(ProcessPosterior):
    """The product of the target's pairs. Its members are the single pairs."""

    def __init__(self, problem: Problem, needs: Sequence[Need]) -> None:
        self._problem = problem
        self._needs = needs
        super().__init__(problem, [need.source for need in sorted(needs, key=lambda need: -need.share)], self._product)

    def members(self, x: Matrix) -> Iterator[tuple[str, float, Distribution]]:
        def pair(source: str, region: Hashable) -> Process:
            return next(pair_processes(self._problem, [source], self._regions.points(region)))

        for need in self._needs:
            yield (
                need.source,
                need.share,
                Distribution.gaussian(self._scale, self.predict(x, partial(pair, need.source))),
            )

    def _product(self, points_of: PointsOf) -> "ProductOfExperts":
        needs = [need for need in self._needs if need.share]
        problem = self._problem
        pairs = list(pair_processes(problem, [need.source for need in needs], points_of))
        shares = [need.share for need in needs]
        known = usual_error(points_of(problem.name))
        return ProductOfExperts(pairs, np.array(shares), known, problem.plan.recipe.disagreement)


def pair_processes(problem: Problem, sources: Sequence[str], points_of: PointsOf) -> Iterator[Process]:
    """Yield the target's process in each source's pair. An unlinked pair is the target alone."""
    design = problem.plan.design
    target_points = points_of(problem.name)
    bytes_left = MOST_PAIR_BYTES

    @cache
    def alone(parameters: Parameters) -> Process:
        return condition(Prior(design, parameters), target_points)

    for source in sources:
        pair = problem.pairs[source]
        output = int(source == pair.first)
        if link_size(pair.parameters) == 0:
            single = problem.outputs[problem.name].whole.parameters
            yield alone(pair.parameters.select(output) if design.ties_outputs else single)
            continue
        points = (
            points_of(source).paired_with(target_points) if output else target_points.paired_with(points_of(source))
        )
        build = partial(condition, Prior(design, pair.parameters), points, output)
        process = build()
        bytes_left -= process.nbytes
        yield process if bytes_left >= 0 else UncachedProcess(build)


class ProductOfExperts:
    """A generalised product of Gaussian experts: their precisions add, each times its exponent.

    If `disagreement` is set, the spread of the members' means adds to the variance.
    """

    def __init__(self, members: Sequence[Process], exponents: Vector, known_noise: float, disagreement: bool) -> None:
        self._members = members
        self._exponents = exponents
        self._known_noise = known_noise
        self._spreading = exponents * disagreement
        self.nbytes = sum(member.nbytes for member in set(members))

    def predict(self, x: Matrix) -> Gaussian:
        return self._multiplied(self._ask(x), self._known_noise)[0]

    def leave_one_out(self) -> Gaussian:
        return self._multiplied([member.leave_one_out() for member in self._members], 0.0)[0]

    def covariance(self, x: Matrix) -> Matrix:
        """Return the members' mean correlation, scaled, plus their disagreement carried along the whole path."""
        product, deviations = self._multiplied(self._ask(x), self._known_noise)
        within = np.sqrt(np.maximum(product.variance - (deviations**2).sum(axis=0), 0.0))
        weighted = zip(self._exponents, self._members, strict=True)
        total = sum(exponent * as_correlation(member.covariance(x)) for exponent, member in weighted)
        covariance: Matrix = total * np.outer(within, within) + deviations.T @ deviations
        return covariance

    def _ask(self, x: Matrix) -> list[Gaussian]:
        answers = {member: member.predict(x) for member in dict.fromkeys(self._members)}
        return [answers[member] for member in self._members]

    def _multiplied(self, answers: Sequence[Gaussian], known_noise: float) -> tuple[Gaussian, Matrix]:
        """Return the product, and each member's weighted distance from its mean, of shape (members, m)."""
        means, variances, noises = stacked(answers)
        shares = self._exponents[:, None] / (variances + noises + known_noise)
        mean, variance, noise = (
            (shares * moment).sum(axis=0) / shares.sum(axis=0) for moment in (means, variances, noises)
        )
        deviations = (means - mean) * np.sqrt(self._spreading)[:, None]
        return Gaussian(mean, variance + (deviations**2).sum(axis=0), noise), deviations


class UncachedProcess:
    """A pair that is factorised anew for each question, which costs time but no memory."""

    nbytes = 0

    def __init__(self, build: Callable[[], Process]) -> None:
        self._build = build

    def predict(self, x: Matrix) -> Gaussian:
        return self._build().predict(x)

    def covariance(self, x: Matrix) -> Matrix:
        return self._build().covariance(x)

    def leave_one_out(self) -> Gaussian:
        return self._build().leave_one_out()
