"""Fits a target's candidates: every expert with all the sources, and again for the commonest outages."""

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
MOST_LIKELY_INPUTS = 2000  # Sampled from the gaps, and as many from the steps ahead.
NEGLIGIBLE_SHARE = 0.05  # Of the likely inputs, or of a candidate's needs. So little is not worth a fallback.


def with_ranking(problem: Problem) -> Problem:
    """Return the problem with all its sources ranked."""
    structure = problem.outputs[problem.name].best_structure
    penalty = problem.plan.shortlist_penalty(problem.name)
    # On a smooth curve the single-output process beats the structure, and then any smooth source seems to help it.
    penalty += max(problem.evidence_alone - structure.evidence, 0.0) if structure else 0.0
    sources = [source for name, source in problem.series.items() if name != problem.name]
    return replace(problem, ranking=rank_sources(problem.target, structure, sources, penalty, problem.effort))


def likely_inputs(problem: Problem) -> Matrix:
    """Return the inputs where the target is likely to be asked: where only a source has a reading, and its next steps.

    A horizon that was named counts in full. With several inputs there is no telling, so none is returned.
    """
    target_x = problem.presence.target
    plan = problem.plan
    if plan.dimensions > 1 or len(target_x) < 2:
        return np.empty((0, 1))
    drivers = plan.own_drivers(problem.name)
    others = (
        source.x[:, 0] for name, source in problem.series.items() if name not in (*drivers, *problem.effort.standby)
    )
    gaps = np.setdiff1d(np.concatenate(list(others)), target_x)
    horizon = (
        plan.horizon_for(len(target_x)) if plan.options.horizon or len(gaps) < plan.horizon_for(len(target_x)) else 1
    )
    ahead = target_x[-1] + usual_step(target_x) * (1 + evenly(horizon, MOST_LIKELY_INPUTS))
    return np.append(gaps[evenly(len(gaps), MOST_LIKELY_INPUTS)], ahead)[:, None]


def with_presence(problem: Problem, places: Matrix) -> Problem:
    """Return the problem with each rank's `present` set to the share of the `places` where its source is present."""
    if not len(places) or not problem.ranking:
        return problem
    shares = _presence(problem, places).mean(axis=1).tolist()
    return replace(
        problem, ranking=[replace(rank, present=share) for rank, share in zip(problem.ranking, shares, strict=True)]
    )


def with_present_sources(problem: Problem, places: Matrix, least: float, also: Sequence[str] = ()) -> Problem:
    """Keep only the sources that are present at more than the share `least` of the `places`, and those in `also`."""
    if not len(places) or not problem.ranking:
        return problem
    problem = with_presence(problem, places)
    problem = problem.among([*also, *(rank.source for rank in problem.ranking if rank.present > least)])
    unlagged = problem.presence.at(places, {rank.source: 0.0 for rank in problem.ranking}).mean(axis=1)
    return replace(
        problem,
        leading=frozenset(rank.source for rank, share in zip(problem.ranking, unlagged, strict=True) if share <= least),
    )


def fit_candidates(problem: Problem, experts: Sequence[type[Expert]] = ()) -> list[Expert]:
    """Fit the `experts`, by default all of them, and drop the candidates that the recipe leaves out."""
    candidates = (candidate for expert in experts or EXPERTS for candidate in expert.fit(problem))
    return [candidate for candidate in candidates if candidate.name not in problem.plan.recipe.without]


def fit_fallbacks(problem: Problem, candidates: Sequence[Expert], places: Matrix) -> list[Expert]:
    """Fit the experts that an outage hurts again without its sources, for the commonest outages among the `places`."""
    fitted = list(candidates)
    present = _presence(problem, places)
    unserved = present.any(axis=0) & ~present.all(axis=0)
    for number in range(1, MOST_OUTAGES + 1):
        served: dict[type[Expert], Flags] = {}
        for candidate in (candidate for candidate in fitted if candidate.needs):
            is_available = candidate.availability(problem.presence, places) > 1 - NEGLIGIBLE_SHARE
            served[type(candidate)] = served.get(type(candidate), False) | is_available
        unserved &= ~np.all(list(served.values()), axis=0)
        if unserved.sum() <= NEGLIGIBLE_SHARE * present.any(axis=0).sum():
            break
        # An outage is the commonest pattern of presence, among the sources that matter, at the unserved places.
        needed = {need.source for candidate in fitted for need in candidate.needs if need.share > NEGLIGIBLE_SHARE}
        needed_present = present[[rank.source in needed for rank in problem.ranking]][:, unserved]
        patterns = np.unique(needed_present.T, axis=0, return_inverse=True)[1].ravel()
        outage = np.flatnonzero(unserved)[patterns == np.bincount(patterns).argmax()]
        unserved[outage] = False
        reduced = with_present_sources(problem, places[outage], 1 / 2)
        if 0 < len(reduced.ranking) < len(problem.ranking):
            reduced = problem.among([rank.source for rank in reduced.ranking], reduced.leading)
            hurt = [expert for expert, is_served in served.items() if not is_served[outage].all()]
            fitted += [
                replace(fallback, outage=number) for fallback in fit_candidates(reduced, hurt) if fallback not in fitted
            ]
    return fitted[len(candidates) :]


def _presence(problem: Problem, x: Matrix) -> Flags:
    """Flag where each ranked source is present, at its lag if that gains anything. The shape is (sources, m)."""
    return problem.presence.at(x, {rank.source: rank.lag * (rank.gain > 0) for rank in problem.ranking})
