"""Rough seconds of work in each item of a stage. They only size the batches."""

from pairgp.model.fitting.plan import Plan
from pairgp.model.process.solvers import LONGEST_DENSE


def output_seconds(plan: Plan, name: str) -> float:
    alone = 50 * _evaluation_seconds(plan, plan.planned[name].count) * (2 if plan.penalty.cross_validated else 1)
    return alone + _structure_seconds(plan, name)


def pair_seconds(plan: Plan, first: str, second: str) -> float:
    count = plan.planned[first].count + plan.planned[second].count
    return 60 * _evaluation_seconds(plan, count) * (8 if plan.penalty.cross_validated else 1)


def target_seconds(plan: Plan, name: str) -> float:
    refitted = plan.recipe.regression and not plan.unchanged(name)
    pooled = 0.01 + 100 * _evaluation_seconds(plan, plan.planned[name].count) if refitted else 0.0
    screening = (2e-3 if plan.recipe.drivers else 1e-4) * (1 + len(plan.sources_of(name)))
    return screening + pooled + _structure_seconds(plan, name)


def _structure_seconds(plan: Plan, name: str) -> float:
    return (0.005 + 2e-4 * min(plan.planned[name].count, 5000)) * plan.wants_structure(name)


def _evaluation_seconds(plan: Plan, count: int) -> float:
    if plan.design.is_markov:
        return 2e-5 + 7e-7 * min(count, 12_000)
    count = min(count, 2 * LONGEST_DENSE)
    return 1e-5 + 1.5e-8 * count**2 + 5e-11 * count**3
