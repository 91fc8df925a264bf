"""Estimates the seconds of work in each item of a stage. The estimates only size the workers' batches."""

from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS
from pairgp.model.fitting.budget import spares_sources
from pairgp.model.planning.plan import Plan
from pairgp.model.process.solvers import evaluation_seconds
from pairgp.model.stages.job import Job

LIKELIHOOD_EVALUATIONS = 60  # In a typical fit of one process.
STANDBY_PAIR_SECONDS = 1e-3
ANSWER_SECONDS = 1e-2
STRUCTURE_SECONDS = 2e-4  # For each point, and as much for each source that is ranked.


def whole_task(*_: object) -> float:
    """Return the default estimate, for a stage whose items are each large."""
    return 1.0


def answer_seconds(*_: object) -> float:
    return ANSWER_SECONDS


def output_seconds(job: Job, name: str) -> float:
    return _fit_seconds(job.plan, name) * (1 + job.plan.penalty.cross_validated) + _structure_seconds(job.plan, name)


def pair_seconds(job: Job, first: str, second: str) -> float:
    plan = job.plan
    counts = plan.planned[first].count, plan.planned[second].count
    if spares_sources(plan) and plan.dimensions == 1 and counts[0] == counts[1] > FEWEST_FOR_PATTERNS:
        return STANDBY_PAIR_SECONDS  # Most likely they have the same inputs.
    return _fit_seconds(plan, first, second) * (plan.penalty.folds**2 if plan.penalty.cross_validated else 1)


def group_seconds(job: Job, number: str) -> float:
    return STRUCTURE_SECONDS * len(job.plan.groups[int(number)])


def target_seconds(job: Job, name: str) -> float:
    """Estimate the ranking, and two fits of the experts: to all the points, and for validation."""
    plan = job.plan
    ranking = STRUCTURE_SECONDS * (1 + len(plan.sources_of(name)))
    return ranking + 2 * plan.recipe.ensemble * (2 * _fit_seconds(plan, name) + _structure_seconds(plan, name))


def _fit_seconds(plan: Plan, *names: str) -> float:
    return LIKELIHOOD_EVALUATIONS * evaluation_seconds(plan.design, sum(plan.planned[name].count for name in names))


def _structure_seconds(plan: Plan, name: str) -> float:
    return STRUCTURE_SECONDS * (LIKELIHOOD_EVALUATIONS + plan.planned[name].count) * plan.wants_structure(name)
