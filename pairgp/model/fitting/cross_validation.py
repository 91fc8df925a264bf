"""Chooses a pair's penalty strength by cross-validation."""

import numpy as np

from pairgp.model.experts.pair.linking import PairProblem
from pairgp.model.experts.problem import OutputFit
from pairgp.model.fitting.folds import split_folds
from pairgp.model.planning.plan import Plan
from pairgp.model.process.design import Design
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import Points
from pairgp.model.process.posterior import Prior

STRENGTHS = (0.0, 1.0, 3.0, 10.0, 30.0)  # In nats, from no penalty to one that cuts all but the clearest links.


def choose_strength(plan: Plan, points: tuple[Points, Points], fits: tuple[OutputFit, OutputFit]) -> float:
    """Return the strength with the least absolute error on held-out points. Ties go to the weaker.

    The points of both outputs count, so that one fit serves both directions.
    """
    first, second = (
        split_folds(plan, fit.name, output_points) for fit, output_points in zip(fits, points, strict=True)
    )
    errors = np.zeros(len(STRENGTHS))
    for fold, ((first_kept, first_held), (second_kept, second_held)) in enumerate(zip(first, second, strict=True)):
        kept = first_kept.paired_with(second_kept)
        problem = PairProblem(plan.design, plan.penalty, kept, fits[0].folds[fold], fits[1].folds[fold])
        start = None
        for index, strength in enumerate(STRENGTHS):
            optimum = problem.optimum(strength, start)
            decided = problem.decide(optimum)
            start = optimum.parameters
            error = _held_out_error(plan.design, decided.parameters, kept, (first_held, second_held))
            if decided is problem.unlinked:  # A stronger penalty would cut the link too.
                errors[index:] += error
                break
            errors[index] += error
    return STRENGTHS[int(np.argmin(errors))]


def _held_out_error(design: Design, parameters: Parameters, kept: Points, held: tuple[Points, Points]) -> float:
    prior = Prior(design, parameters)
    return sum(
        float(np.abs(condition(prior, kept, output).predict(points.x).mean - points.y).sum())
        for output, points in enumerate(held)
    )
