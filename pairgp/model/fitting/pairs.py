"""The pairs stage: one pair, fitted once for both its outputs."""

from collections.abc import Mapping

from pairgp.model.experts.effort import Effort
from pairgp.model.experts.pair.linking import Evidence, PairProblem
from pairgp.model.experts.pair.parameters import link_size
from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.budget import pair_effort
from pairgp.model.fitting.cross_validation import choose_strength
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan


def fit_pair(
    plan: Plan,
    series: Mapping[str, Series],
    output_fits: Mapping[str, OutputFit],
    first: str,
    second: str,
    earlier: PairFit | None = None,
) -> PairFit:
    """Fit the pair of two outputs, from their stored readings. `earlier` is the parent fit's result."""
    fits = output_fits[first], output_fits[second]
    first_values, second_values = (fit.values(plan, series) for fit in fits)
    return fit_cleaned_pair(
        plan, first_values, second_values, fits, pair_effort(plan, output_fits, first_values, second_values), earlier
    )


def fit_cleaned_pair(
    plan: Plan,
    first: Series,
    second: Series,
    fits: tuple[OutputFit, OutputFit],
    effort: Effort,
    earlier: PairFit | None = None,
) -> PairFit:
    """Fit the pair of two series that are cleaned already."""
    points = plan.points(first), plan.points(second)
    both = points[0].paired_with(points[1])
    problem = PairProblem(plan.design, plan.penalty, both, fits[0].whole, fits[1].whole, effort)
    strength = 0.0
    if plan.penalty.kind != "none" and plan.penalty.strength != "cv":
        strength = plan.penalty.strength
    elif plan.penalty.cross_validated and problem.can_link:
        strength = choose_strength(plan, points, fits)
    fitted = problem.unlinked
    if problem.can_link:
        before = earlier.parameters if earlier and plan.starts_from_parent(first.name, second.name) else None
        fitted = problem.optimum(strength, before if before and link_size(before) else None)
        # Where evidence sets the weights, an unpenalised link stays: a young unit shows none yet, but its fleet helps.
        if plan.penalty.kind != "none" or not plan.recipe.evidence_weights:
            fitted = problem.decide(fitted)
    weighed = plan.recipe.evidence_weights and fitted is not problem.unlinked
    evidence = problem.evidence(fitted) if weighed else Evidence()
    return PairFit(
        first.name, second.name, fitted.parameters, fitted.log_likelihood + problem.unsampled, strength, evidence
    )
