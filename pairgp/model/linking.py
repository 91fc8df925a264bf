"""Fits the two-output model to one set of points, and decides whether its link stays."""

from dataclasses import dataclass, replace
from math import atan2, hypot, sqrt

from pairgp.model.compiled import terms as at
from pairgp.model.likelihood import Likelihood
from pairgp.model.parameters import OutputParameters, Parameters
from pairgp.model.plan import FEWEST_TO_FIT, Plan
from pairgp.model.points import Points
from pairgp.model.ranges import Ranges
from pairgp.model.search import ROUGH, Fitted, Search, best, penalty_vector

SHARED_SHARE, PRIVATE_SHARE = 0.8, 0.6  # Of each output's own scale, at the start; their squares sum to one.
SMALLEST_GAIN = 1e-2  # Less than this is within the optimiser's tolerance.


@dataclass(frozen=True)
class Evidence:
    """`gains` holds log p(each output | the other) - log p(it alone). `dependence` is the cross-covariance's part."""

    gains: tuple[float, float] = (0.0, 0.0)
    dependence: float = 0.0


class PairProblem:
    def __init__(self, plan: Plan, points: Points, first: Fitted, second: Fitted) -> None:
        """`first` and `second` are the single-output fits to the same points."""
        self._options, self._penalty = plan.options, plan.penalty
        self._singles = (first.parameters.outputs[0], second.parameters.outputs[0])
        self._recipe, ranges, blocks = plan.recipe, Ranges(plan), plan.blocks(points)
        self._likelihood = Likelihood(plan.family, blocks)
        self._search = Search(self._likelihood, ranges.pair(linked=True))
        self.can_link = min(points.split, len(points) - points.split) >= FEWEST_TO_FIT
        self._alone = [first.log_likelihood, second.log_likelihood]
        if len(blocks) > 1:  # Likelihoods from a sample of blocks compare only on the same sample.
            self._alone = [
                self._likelihood.of_output(i).log_at(fit.parameters) for i, fit in enumerate((first, second))
            ]
        priors = first.objective + first.log_likelihood + second.objective + second.log_likelihood
        self.unlinked = Fitted(
            replace(first.parameters, outputs=self._singles), sum(self._alone), priors - sum(self._alone)
        )
        if self.can_link and (plan.options.structure == "separable" or plan.options.equal_noise):
            null = Search(self._likelihood, ranges.pair(linked=False))
            self.unlinked = best(
                [null.descend(replace(first.parameters, outputs=self._singles[::order])) for order in (1, -1)]
            )

    def optimum(self, strength: float, start: Parameters | None = None) -> Fitted:
        """The penalised optimum away from zero: from `start`, or else from both signs of correlation."""
        cost = penalty_vector(self._penalty, strength)
        starts = [self._start(1), self._start(-1)] if start is None else [start]
        if self._recipe.priors:  # They make the optimum broad, and the better start nearly always ends better.
            return self._search.descend(min(starts, key=self._search.value_at), cost, ROUGH)
        return best([self._search.descend(one, cost) for one in starts])

    def evidence(self, fitted: Fitted) -> Evidence:
        own = [self._likelihood.of_output(output).log_at(fitted.parameters) for output in (0, 1)]
        alone = self._alone
        joint = fitted.log_likelihood
        return Evidence((joint - own[1] - alone[0], joint - own[0] - alone[1]), joint - own[0] - own[1])

    def decide(self, optimum: Fitted) -> Fitted:
        """Zero is a stationary point that descent never reaches, so it is compared with the optimum instead.

        The link must also beat its own parameters without their cross-covariance. Otherwise the shared latent may
        only be serving one output as a second private kernel.
        """
        cut = optimum.parameters.to_vector()
        cut[at.COUPLING] = 0.0
        to_beat = min(self.unlinked.objective, self._likelihood(cut)[0])
        return optimum if optimum.objective < to_beat - SMALLEST_GAIN else self.unlinked

    def _start(self, sign: int) -> Parameters:
        start = replace(
            self.unlinked.parameters,
            noise_correlation=0.1 * sign * self._recipe.shared_noise,
            trend_correlation=0.3 * sign * self._recipe.trend,
            season_correlation=0.3 * sign * bool(self._options.period),
        )
        if self._options.structure == "separable":
            return replace(start, private_correlation=0.5 * sign)
        first, second = self._singles
        between = tuple(sqrt(a * b) for a, b in zip(first.private_lengths, second.private_lengths, strict=True))

        def divided(single: OutputParameters) -> OutputParameters:
            return replace(single, private_scale=PRIVATE_SHARE * single.private_scale, shared_lengths=between)

        scales = [max(single.private_scale, 0.3) for single in self._singles]  # Near zero the gradient vanishes.
        return replace(
            start,
            outputs=(divided(first), divided(second)),
            shared_scale=SHARED_SHARE * hypot(*scales) / sqrt(2),
            angle=sign * atan2(scales[1], scales[0]),
        )
