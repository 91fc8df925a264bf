"""Rough seconds of work in each item of a stage. They only size the batches."""

from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS
from pairgp.model.planning.plan import Plan
from pairgp.model.process.solvers import evaluation_seconds

EVALUATIONS = 60  # Of a likelihood, in one fit.
ROUGH_PAIR_SECONDS, ANSWER_SECONDS = 1e-3, 1e-2
STRUCTURE_SECONDS = 2e-4  # For each point, and as much for each source that is ranked.


def output_seconds(plan: Plan, name: str) -> float:
    return _fit_seconds(plan, name) * (1 + plan.penalty.cross_validated) + _structure_seconds(plan, name)


def pair_seconds(plan: Plan, first: str, second: str) -> float:
    counts = plan.planned[first].count, plan.planned[second].count
    if plan.spares_sources and plan.dimensions == 1 and counts[0] == counts[1] > FEWEST_FOR_PATTERNS:
        return ROUGH_PAIR_SECONDS  # Most likely they have the same inputs.
    return _fit_seconds(plan, first, second) * (plan.penalty.folds**2 if plan.penalty.cross_validated else 1)


def group_seconds(plan: Plan, number: str) -> float:
    """For the groups stage and the weights stage alike."""
    return STRUCTURE_SECONDS * len(plan.groups[int(number)])


def target_seconds(plan: Plan, name: str) -> float:
    """Its experts are fitted twice: to all its points, and for validation."""
    ranking = STRUCTURE_SECONDS * (1 + len(plan.sources_of(name)))
    return ranking + 2 * plan.recipe.ensemble * (2 * _fit_seconds(plan, name) + _structure_seconds(plan, name))


def _fit_seconds(plan: Plan, *names: str) -> float:
    return EVALUATIONS * evaluation_seconds(plan.design, sum(plan.planned[name].count for name in names))


def _structure_seconds(plan: Plan, name: str) -> float:
    return STRUCTURE_SECONDS * (EVALUATIONS + plan.planned[name].count) * plan.wants_structure(name)
