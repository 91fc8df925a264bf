"""Fits the two-output model to one set of points, and decides whether its link stays."""

from dataclasses import dataclass
from functools import cached_property, partial
from math import atan2, hypot, isfinite, pi, sqrt

import numpy as np

from pairgp.model.experts.effort import FULL, Effort
from pairgp.model.inputs.options import Penalty
from pairgp.model.process.design import Design
from pairgp.model.process.estimator import FINE, ROUGH, Estimator, Fitted
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.optimiser.penalties import penalise
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import FEWEST_TO_FIT, Block, Points
from pairgp.model.process.solvers import blocks_of
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.term import Role

LATEST_POINTS = 128  # Of each output.
LEAST_SCALE = 0.3  # Of a start. Near zero the gradient vanishes.
OWN_SHARE = 0.1  # Of an output's scale, in a start at which it copies the other.


@dataclass(frozen=True)
class Evidence:
    """`gains` holds log p(each output | the other) - log p(it alone). `dependence` is the cross-covariance's part."""

    gains: tuple[float, float] = (0.0, 0.0)
    dependence: float = 0.0


class PairProblem:
    def __init__(
        self, design: Design, penalty: Penalty, points: Points, first: Fitted, second: Fitted, effort: Effort = FULL
    ) -> None:
        """`first` and `second` are the single-output fits to the same points."""
        self._design, self._penalty = design, penalty
        self._singles = first.parameters.beside(second.parameters)
        self._searches = effort.searches
        blocks = blocks_of(design, points, effort.clusters) if effort.searches else [_latest(points)]
        self._likelihood = Likelihood(design, blocks)
        self._estimator = Estimator(self._likelihood, Role.LINKED)
        self.can_link = min(points.split, len(points) - points.split) >= FEWEST_TO_FIT
        self._alone = [first.log_likelihood, second.log_likelihood]
        # Likelihoods from a sample compare only on the same sample.
        if len(blocks) > 1 or len(blocks[0].points) < len(points):
            self._alone = [own.log_at(fit.parameters) for own, fit in zip(self._apart, (first, second), strict=True)]
        self.unsampled = 0.0 if effort.searches else first.log_likelihood + second.log_likelihood - sum(self._alone)
        """The log likelihood of the points that a pair with no search leaves out, taken as unlinked."""
        self._sample = blocks[0].points
        priors = first.objective + first.log_likelihood + second.objective + second.log_likelihood
        self.unlinked = Fitted(self._singles, sum(self._alone), priors - sum(self._alone))
        if self.can_link and design.ties_outputs:
            null = Estimator(self._likelihood, Role.UNLINKED)
            self.unlinked = null.descend_from([self._singles, self._singles.select(1, 0)], quickly=False)

    @cached_property
    def _apart(self) -> list[Likelihood]:
        """Each output without the other. Their sum is the pair's likelihood with its cross-covariance cut."""
        return [self._likelihood.of_output(output) for output in (0, 1)]

    def optimum(self, strength: float, start: Parameters | None = None) -> Fitted:
        """The penalised optimum away from zero: from `start`, or else from both signs of correlation."""
        if not self._searches:  # The initial parameters are kept if they beat independence.
            guess = self._estimator.tied(self._start(_sign_of(self._sample)))
            gain = self._likelihood.log_at(guess) - self.unlinked.log_likelihood
            return (
                Fitted(guess, self.unlinked.log_likelihood + gain, self.unlinked.objective - gain)
                if gain > 0
                else self.unlinked
            )
        cost = partial(penalise, self._penalty, strength) if strength else None
        starts = [self._start(1), self._start(-1), *self._copies()] if start is None else [start]
        # Priors make the optimum broad, and the better start nearly always ends better.
        broad = self._design.recipe.priors
        found = self._estimator.descend_from(starts, cost, ROUGH if broad else FINE, quickly=broad)
        if isfinite(found.objective):
            return found
        # An optimum for exact data can lie at the edge of what factorises, and one more point then tips it over.
        return self.unlinked if start is None else self.optimum(strength)

    def evidence(self, fitted: Fitted) -> Evidence:
        first, second = (own.log_at(fitted.parameters) for own in self._apart)
        joint = fitted.log_likelihood
        return Evidence((joint - second - self._alone[0], joint - first - self._alone[1]), joint - first - second)

    def decide(self, optimum: Fitted) -> Fitted:
        """Zero is a stationary point that descent never reaches, so it is compared with the optimum instead.

        The link must also beat its own parameters without their cross-covariance. Otherwise the shared latent may
        only be serving one output as a second private kernel.
        """
        cut = -sum(own.log_at(optimum.parameters) for own in self._apart)
        return optimum if optimum.objective < min(self.unlinked.objective, cut) - ROUGH else self.unlinked

    def _start(self, sign: int) -> Parameters:
        correlations = {name: sign * value for term in TERMS for name, value in term.link_start(self._design).items()}
        if self._design.structure == "separable":
            return self.unlinked.parameters.changed(**correlations)
        # Half of each output's variance starts as shared.
        own_scales = self._singles["private_scale"]
        first, second = np.maximum(own_scales, LEAST_SCALE)
        return self._singles.changed(
            **correlations,
            private_scale=own_scales / sqrt(2),
            shared_lengths=np.sqrt(self._singles["private_lengths"].prod(axis=0)),
            shared_scale=hypot(first, second) / 2,
            angle=sign * atan2(second, first),
        )

    def _copies(self) -> list[Parameters]:
        """Starts at which both outputs are nearly the one that has more points.

        Over several inputs a few points say little of the lengths, and a start halfway to theirs ends unlinked.
        """
        if self._design.dimensions == 1 or self._design.structure == "separable":
            return []
        richer = int(2 * self._sample.split < len(self._sample))
        scale, lengths = self._singles["private_scale"][richer], self._singles["private_lengths"][richer]
        return [
            self._start(sign).changed(
                private_scale=OWN_SHARE * scale,
                private_lengths=lengths,
                shared_lengths=lengths,
                shared_scale=scale,
                angle=sign * pi / 4,
            )
            for sign in (1, -1)
        ]


def _latest(points: Points) -> Block:
    """Each output's last points up to where the first of them ends."""
    x, sides = points.x[:, 0], np.split(np.arange(len(points)), [points.split])
    end = min(x[rows].max() for rows in sides)
    rows = np.concatenate(
        [rows[: max(np.count_nonzero(x[rows] <= end), LATEST_POINTS)][-LATEST_POINTS:] for rows in sides]
    )
    return Block(points.take(rows))


def _sign_of(points: Points) -> int:
    """Whether the two outputs' changes go together, or against each other."""
    (x, other_x), (y, other_y) = (np.split(one, [points.split]) for one in (points.x[:, 0], points.y))
    return 1 if np.diff(y) @ np.diff(np.interp(x, other_x, other_y)) >= 0 else -1
