"""Fits the two-output model to one set of points, and decides whether its link stays."""

from dataclasses import dataclass
from functools import cached_property, partial
from math import atan2, hypot, isfinite, pi, sqrt

import numpy as np

from pairgp.model.experts.effort import FULL, Effort
from pairgp.model.inputs.options import Penalty
from pairgp.model.process.design import Design
from pairgp.model.process.estimator import FINE_TOLERANCE, ROUGH_TOLERANCE, Estimator, Fitted
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.optimiser.penalties import penalise
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import FEWEST_TO_FIT, Block, Points
from pairgp.model.process.solvers import blocks_of
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.term import ProcessRole

LATEST_POINTS = 128  # The points of each output that a pair with no search is judged on.
LEAST_STARTING_SCALE = 0.3  # On the standardised scale. Near zero the gradient vanishes.
PRIVATE_SHARE = 0.1  # The share of its scale that an output keeps private, in a start at which it copies the other.


@dataclass(frozen=True)
class Evidence:
    """What a pair's link gains, in nats.

    `gains` holds log p(output | the other) − log p(output alone) for each output. `dependence` is the part that is due
    to the cross-covariance.
    """

    gains: tuple[float, float] = (0.0, 0.0)
    dependence: float = 0.0


class PairProblem:
    """The estimation of one pair. `unlinked` is the null model, in which the two outputs are independent."""

    def __init__(
        self, design: Design, penalty: Penalty, points: Points, first: Fitted, second: Fitted, effort: Effort = FULL
    ) -> None:
        """Set up the likelihood. `first` and `second` are the single-output fits to the same points."""
        self._design = design
        self._penalty = penalty
        self._singles = first.parameters.beside(second.parameters)
        self._searches = effort.searches
        blocks = blocks_of(design, points, effort.clusters) if effort.searches else [_latest_block(points)]
        self._likelihood = Likelihood(design, blocks)
        self._estimator = Estimator(self._likelihood, ProcessRole.LINKED)
        self.can_link = min(points.split, len(points) - points.split) >= FEWEST_TO_FIT
        self._alone = [first.log_likelihood, second.log_likelihood]
        # Likelihoods from a sample compare only on the same sample.
        if len(blocks) > 1 or len(blocks[0].points) < len(points):
            self._alone = [
                marginal.log_at(fit.parameters) for marginal, fit in zip(self._marginals, (first, second), strict=True)
            ]
        self.unsampled = 0.0 if effort.searches else first.log_likelihood + second.log_likelihood - sum(self._alone)
        """The log likelihood of the points that a pair with no search leaves out, taken as unlinked."""
        self._sample = blocks[0].points
        priors = first.objective + first.log_likelihood + second.objective + second.log_likelihood
        self.unlinked = Fitted(self._singles, sum(self._alone), priors - sum(self._alone))
        if self.can_link and design.ties_outputs:
            null = Estimator(self._likelihood, ProcessRole.UNLINKED)
            self.unlinked = null.descend_from([self._singles, self._singles.select(1, 0)], quickly=False)

    @cached_property
    def _marginals(self) -> list[Likelihood]:
        """The likelihood of each output by itself. Their sum is the pair's with its cross-covariance cut."""
        return [self._likelihood.of_output(output) for output in (0, 1)]

    def optimum(self, strength: float, start: Parameters | None = None) -> Fitted:
        """Return the penalised optimum away from zero, starting from `start` or else from both signs of correlation."""
        if not self._searches:  # The initial parameters are kept if they beat independence.
            guess = self._estimator.tied(self._start(_correlation_sign(self._sample)))
            gain = self._likelihood.log_at(guess) - self.unlinked.log_likelihood
            return (
                Fitted(guess, self.unlinked.log_likelihood + gain, self.unlinked.objective - gain)
                if gain > 0
                else self.unlinked
            )
        cost = partial(penalise, self._penalty, strength) if strength else None
        starts = [self._start(1), self._start(-1), *self._copying_starts()] if start is None else [start]
        # Priors make the optimum broad, and the better start nearly always ends better.
        broad = self._design.recipe.priors
        fitted = self._estimator.descend_from(starts, cost, ROUGH_TOLERANCE if broad else FINE_TOLERANCE, quickly=broad)
        if isfinite(fitted.objective):
            return fitted
        # An optimum for exact data can lie at the edge of what factorises, and one more point then tips it over.
        return self.unlinked if start is None else self.optimum(strength)

    def evidence(self, fitted: Fitted) -> Evidence:
        first, second = (marginal.log_at(fitted.parameters) for marginal in self._marginals)
        joint = fitted.log_likelihood
        return Evidence((joint - second - self._alone[0], joint - first - self._alone[1]), joint - first - second)

    def decide(self, optimum: Fitted) -> Fitted:
        """Return the optimum if it beats the unlinked fit, and otherwise the unlinked fit.

        Zero is a stationary point that descent never reaches, so it is compared with the optimum instead. The link must
        also beat its own parameters without their cross-covariance. Otherwise the shared latent may only be serving one
        output as a second private kernel.
        """
        cut = -sum(marginal.log_at(optimum.parameters) for marginal in self._marginals)
        return optimum if optimum.objective < min(self.unlinked.objective, cut) - ROUGH_TOLERANCE else self.unlinked

    def _start(self, sign: int) -> Parameters:
        """Return initial parameters whose correlation has that sign."""
        correlations = {name: sign * value for term in TERMS for name, value in term.link_start(self._design).items()}
        if self._design.structure == "separable":
            return self.unlinked.parameters.changed(**correlations)
        # Half of each output's variance starts as shared.
        private_scales = self._singles["private_scale"]
        first, second = np.maximum(private_scales, LEAST_STARTING_SCALE)
        return self._singles.changed(
            **correlations,
            private_scale=private_scales / sqrt(2),
            shared_lengths=np.sqrt(self._singles["private_lengths"].prod(axis=0)),
            shared_scale=hypot(first, second) / 2,
            angle=sign * atan2(second, first),
        )

    def _copying_starts(self) -> list[Parameters]:
        """Return starts at which both outputs are nearly copies of the one that has more points.

        Over several inputs a few points say little of the lengths, and a start halfway to theirs ends unlinked.
        """
        if self._design.dimensions == 1 or self._design.structure == "separable":
            return []
        richer = int(2 * self._sample.split < len(self._sample))
        scale = self._singles["private_scale"][richer]
        lengths = self._singles["private_lengths"][richer]
        return [
            self._start(sign).changed(
                private_scale=PRIVATE_SHARE * scale,
                private_lengths=lengths,
                shared_lengths=lengths,
                shared_scale=scale,
                angle=sign * pi / 4,
            )
            for sign in (1, -1)
        ]


def _latest_block(points: Points) -> Block:
    """Return each output's last points, up to where the earlier of the two ends."""
    x = points.x[:, 0]
    sides = np.split(np.arange(len(points)), [points.split])
    end = min(x[rows].max() for rows in sides)
    rows = np.concatenate(
        [rows[: max(np.count_nonzero(x[rows] <= end), LATEST_POINTS)][-LATEST_POINTS:] for rows in sides]
    )
    return Block(points.take(rows))


def _correlation_sign(points: Points) -> int:
    """Return 1 if the two outputs' changes go together, and −1 if they go against each other."""
    (x, other_x), (y, other_y) = (np.split(column, [points.split]) for column in (points.x[:, 0], points.y))
    return 1 if np.diff(y) @ np.diff(np.interp(x, other_x, other_y)) >= 0 else -1
