"""The `alone` expert: a single-output Gaussian process.

Its fit also starts the pairs, and is what a link has to beat.
"""

from dataclasses import dataclass
from math import isfinite
from typing import Literal, Self

import numpy as np

from pairgp.model.experts.effort import FULL, Effort
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.gaussian import ProcessPosterior
from pairgp.model.experts.problem import Problem
from pairgp.model.process.design import Design
from pairgp.model.process.estimator import Estimator, Fitted
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import FEWEST_TO_FIT, Points
from pairgp.model.process.posterior import Prior
from pairgp.model.process.solvers import blocks_of
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.term import ProcessRole

STARTING_NOISES = (0.05, 0.4)  # A wiggly exact curve and a smooth noisy one are the usual two optima.
STARTING_LENGTHS = 4  # Lengths that are tried, from the distance between a few points to the width of all.
UNKNOWN_NOISE = 0.3  # In deviations of the series. It is assumed where there are too few points to fit.


@dataclass(frozen=True, kw_only=True)
class Alone(Expert):
    """The process that the outputs stage fitted. It can always answer, so it is every target's last resort."""

    odds = (-1.0, -3.0)  # It has no season and soon forgets its level, which its evidence does not show.
    name: Literal["alone"] = "alone"

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        return [cls(evidence=problem.evidence_alone)]

    def title(self, target: str) -> str:
        return target

    def condition(self, problem: Problem) -> ProcessPosterior:
        prior = Prior(problem.plan.design, problem.outputs[problem.name].whole.parameters)
        return ProcessPosterior(problem, (), lambda points_of: condition(prior, points_of(problem.name)))


def fit_alone(design: Design, points: Points, start: Parameters | None = None, effort: Effort = FULL) -> Fitted:
    """Fit a single-output process, from `start` if that is feasible, and otherwise from several starts."""
    likelihood = Likelihood(design, blocks_of(design, points, effort.clusters))
    defaults = Parameters.of(design.dimensions).changed(
        **{k: v for term in TERMS for k, v in term.start(design).items()}
    )
    if len(points) < FEWEST_TO_FIT:
        guess = defaults.changed(noise=UNKNOWN_NOISE)
        return Fitted(guess, likelihood.log_at(guess), -likelihood.log_at(guess))
    estimator = Estimator(likelihood, ProcessRole.ALONE)
    if start is not None and isfinite(estimator.value_at(start)):
        return estimator.descend(start, tolerance=effort.tolerance)
    spread = np.maximum(points.x.std(axis=0), 1e-4)
    shortest = min(1.0, FEWEST_TO_FIT / len(points) ** (1 / design.dimensions))
    lengths = np.geomspace(shortest, 2, STARTING_LENGTHS)[:, None] * spread
    starts = [
        min((defaults.changed(private_lengths=length, noise=noise) for length in lengths), key=estimator.value_at)
        for noise in STARTING_NOISES
    ]
    return estimator.descend_from(starts, tolerance=effort.tolerance, quickly=not effort.explores)
