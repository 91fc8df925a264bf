"""A target's candidates: every expert fitted with all the sources, and again for the commonest outages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pairgp.model.axis.cadence import usual_step
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.ranking import rank_sources
from pairgp.model.experts.registry import EXPERTS
from pairgp.model.plumbing.arrays import Flags, Matrix
from pairgp.model.process.solvers.neighbours import evenly

MOST_OUTAGES = 2  # Each costs another fit of the experts that it hurts.
MOST_PLACES = 2000
RARE = 0.05  # Of the places, or of a candidate's needs. So little is not worth a fallback.


def ranked(problem: Problem) -> Problem:
    """With the ranking of all its sources."""
    own, penalty = problem.outputs[problem.name].best_structure, problem.plan.shortlist_penalty(problem.name)
    # On a smooth curve the single-output process beats the structure, and then any smooth source seems to help it.
    penalty += max(problem.evidence_alone - own.evidence, 0.0) if own else 0.0
    sources = [one for name, one in problem.series.items() if name != problem.name]
    return replace(problem, ranking=rank_sources(problem.target, own, sources, penalty, problem.effort))


def likely_places(problem: Problem) -> Matrix:
    """Where the target is likely to be asked: where only a source has a reading, and its next steps.

    A horizon that was named counts in full. With several inputs, there is no telling.
    """
    own, plan = problem.presence.target, problem.plan
    if plan.dimensions > 1 or len(own) < 2:
        return np.empty((0, 1))
    drivers = plan.own_drivers(problem.name)
    others = (one.x[:, 0] for name, one in problem.series.items() if name not in (*drivers, *problem.effort.standby))
    gaps = np.setdiff1d(np.concatenate(list(others)), own)
    horizon = plan.horizon_for(len(own)) if plan.options.horizon or len(gaps) < plan.horizon_for(len(own)) else 1
    ahead = own[-1] + usual_step(own) * (1 + evenly(horizon, MOST_PLACES))
    return np.append(gaps[evenly(len(gaps), MOST_PLACES)], ahead)[:, None]


def asked_at(problem: Problem, places: Matrix) -> Problem:
    """With how often each source is present at those places."""
    if not len(places) or not problem.ranking:
        return problem
    shares = _presence(problem, places).mean(axis=1).tolist()
    return replace(
        problem, ranking=[replace(one, present=own) for one, own in zip(problem.ranking, shares, strict=True)]
    )


def narrowed(problem: Problem, places: Matrix, least: float, also: Sequence[str] = ()) -> Problem:
    """With only the sources that are present at more than that share of the places, and those named."""
    if not len(places) or not problem.ranking:
        return problem
    problem = asked_at(problem, places)
    problem = problem.among([*also, *(one.source for one in problem.ranking if one.present > least)])
    unlagged = problem.presence.at(places, {one.source: 0.0 for one in problem.ranking}).mean(axis=1)
    return replace(
        problem,
        leading=frozenset(one.source for one, own in zip(problem.ranking, unlagged, strict=True) if own <= least),
    )


def fit_candidates(problem: Problem, experts: Sequence[type[Expert]] = ()) -> list[Expert]:
    found = (one for expert in experts or EXPERTS for one in expert.fit(problem))
    return [one for one in found if one.name not in problem.plan.recipe.without]


def fit_fallbacks(problem: Problem, candidates: Sequence[Expert], places: Matrix) -> list[Expert]:
    """The experts again, without the sources of each of the commonest outages among the `places`."""
    found, present = list(candidates), _presence(problem, places)
    unserved = present.any(axis=0) & ~present.all(axis=0)
    for number in range(1, MOST_OUTAGES + 1):
        served: dict[type[Expert], Flags] = {}
        for one in filter(lambda one: one.needs, found):
            served[type(one)] = served.get(type(one), False) | (one.availability(problem.presence, places) > 1 - RARE)
        unserved &= ~np.all(list(served.values()), axis=0)
        if unserved.sum() <= RARE * present.any(axis=0).sum():
            break
        needed = {need.source for one in found for need in one.needs if need.share > RARE}
        telling = present[[one.source in needed for one in problem.ranking]][:, unserved]
        patterns = np.unique(telling.T, axis=0, return_inverse=True)[1].ravel()
        outage = np.flatnonzero(unserved)[patterns == np.bincount(patterns).argmax()]
        unserved[outage], left = False, narrowed(problem, places[outage], 1 / 2)
        if 0 < len(left.ranking) < len(problem.ranking):
            left = problem.among([one.source for one in left.ranking], left.leading)
            hurt = [expert for expert, own in served.items() if not own[outage].all()]
            found += [replace(one, outage=number) for one in fit_candidates(left, hurt) if one not in found]
    return found[len(candidates) :]


def _presence(problem: Problem, x: Matrix) -> Flags:
    """Of the ranked sources, each at its lag if that is more than chance. The shape is (sources, m)."""
    return problem.presence.at(x, {rank.source: rank.lag * (rank.gain > 0) for rank in problem.ranking})
