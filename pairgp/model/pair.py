"""One pair, fitted once for both its outputs."""

from collections.abc import Mapping
from dataclasses import dataclass

from pairgp.model.cross_validation import choose_strength
from pairgp.model.linking import Evidence, PairProblem
from pairgp.model.parameters import Parameters
from pairgp.model.plan import Plan
from pairgp.model.series import Series
from pairgp.model.single import OutputFit


@dataclass(frozen=True)
class PairFit:
    first: str
    second: str
    parameters: Parameters
    log_likelihood: float
    penalty_strength: float
    evidence: Evidence

    def other(self, name: str) -> str:
        return self.second if name == self.first else self.first


def fit_pair(
    plan: Plan,
    series: Mapping[str, Series],
    output_fits: Mapping[str, OutputFit],
    first: str,
    second: str,
    earlier: PairFit | None = None,
) -> PairFit:
    """`earlier` is the parent fit's result."""
    points = (plan.points(series[first]), plan.points(series[second]))
    fits = (output_fits[first], output_fits[second])
    problem = PairProblem(plan, points[0].paired_with(points[1]), fits[0].whole, fits[1].whole)
    strength = 0.0
    if plan.penalty.kind != "none" and plan.penalty.strength != "cv":
        strength = plan.penalty.strength
    elif plan.penalty.cross_validated and problem.can_link:
        strength = choose_strength(plan, points, fits)
    fitted = problem.unlinked
    if problem.can_link:
        before = earlier.parameters if earlier and plan.starts_from_parent(first, second) else None
        fitted = problem.optimum(strength, before if before and before.link_size else None)
        # Where evidence sets the weights, an unpenalised link stays: a young unit shows none yet, but its fleet helps.
        if plan.penalty.kind != "none" or not plan.recipe.evidence_weights:
            fitted = problem.decide(fitted)
    weighed = plan.recipe.evidence_weights and fitted is not problem.unlinked
    evidence = problem.evidence(fitted) if weighed else Evidence()
    return PairFit(first, second, fitted.parameters, fitted.log_likelihood, strength, evidence)
