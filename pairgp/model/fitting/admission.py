"""Which sources have a say in a target's forecast. The target's experts are fitted without the others.

A source is admitted by evidence of its own. A young unit shows little of that, so a source is also admitted if it runs
near the target, or moves with another source: like units do both, and strangers neither.
"""

from collections.abc import Sequence
from itertools import compress
from math import log, sqrt

import numpy as np

from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.ranking import MOST_DIRECT, Rank, Regression
from pairgp.model.experts.structured.borrowing import lenders
from pairgp.model.fitting.screen import MOST_PLACES, likeness_of, values_at
from pairgp.model.inputs.series import Series, distinct
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Flags, Matrix
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.solvers.neighbours import evenly

NEAR = 1.5  # Times the geometric mean of the two series' deviations.
BEYOND_CHANCE = 2.0  # In Fisher's z, above the best that chance gives among so many sources.


def admitted_sources(problem: Problem, linked: Sequence[str]) -> set[str]:
    """Name the ranked sources that the experts may read. `linked` are those that the evidence links to the target."""
    names, target = [rank.source for rank in problem.ranking], problem.target
    # A target of hardly a point cannot judge any source, and has nothing else.
    if len(target) < FEWEST_TO_FIT or not problem.plan.recipe.admission:
        return set(names)
    admitted = {
        rank.source
        for rank in problem.ranking
        if rank.source in problem.plan.drivers_of.get(problem.name, ())
        or _has_evidence(problem, rank, rank.source in linked)
        or _runs_near(target, problem.series[rank.source])
    }
    admitted |= lenders(problem, apart_from=admitted)
    if len(admitted) == len(names):
        return admitted
    sources = [problem.series[name] for name in names]
    flags = _explains_the_rest(target, sources) | _moves_with_another(sources)
    return admitted.union(compress(names, flags))


def _has_evidence(problem: Problem, rank: Rank, is_linked: bool) -> bool:
    """Whether it explains more than the target's best model of itself does."""
    if rank.screened:
        return is_linked or rank.gain > 0
    if not is_linked:
        return False
    # Over a few points, any two trends make a pair look good. So it must gain far more than a link takes.
    pair, structure = problem.pairs[rank.source], problem.outputs[problem.name].best_structure
    lead_of_structure = max(structure.evidence - problem.evidence_alone, 0.0) if structure else 0.0
    return pair.gain_for(problem.name) - lead_of_structure > PENALTY**2


def _explains_the_rest(target: Series, sources: Sequence[Series]) -> Flags:
    """Select sources one by one for the target's last changes. A small part of a sum shows only beside the large."""
    x, chosen = target.x[-MOST_PLACES:], np.zeros(len(sources), bool)
    moves = _moves(np.array([target.y[-MOST_PLACES:], *(values_at(x, source.x, source.y) for source in sources)]), x)
    moves = np.nan_to_num(moves)
    own, *theirs = moves - moves.mean(axis=1, keepdims=True)
    regression = Regression(own / (own.std() + SMALLEST_DEVIATION), [row[:, None] for row in theirs])
    for _ in range(min(len(sources), MOST_DIRECT, len(own) // FEWEST_TO_FIT)):
        best = max(np.flatnonzero(~chosen).tolist(), key=regression.gain)
        if regression.gain(best) < PENALTY + log(len(sources)):
            break
        regression.take(best)
        chosen[best] = True
    return chosen


def _moves(values: Matrix, places: Matrix) -> Matrix:
    """Return each row's changes from place to place. Several inputs have no order, so there it is the values."""
    return np.diff(values) if places.shape[1] == 1 else values


def _runs_near(target: Series, source: Series) -> bool:
    """In the user's units. One that has no reading beside the target's may be near, for all that is known."""
    apart = values_at(target.x, source.x, source.y) - target.y
    apart = apart[~np.isnan(apart)]
    return not len(apart) or bool(np.mean(apart**2) < NEAR**2 * target.y.std() * source.y.std())


def _moves_with_another(sources: Sequence[Series]) -> Flags:
    """Whether each one's changes correlate with those of another."""
    places = distinct(np.concatenate([source.x[evenly(len(source), MOST_PLACES)] for source in sources]))[0]
    places = places[evenly(len(places), MOST_PLACES)]
    moves = _moves(np.array([values_at(places, source.x, source.y) for source in sources]), places)
    scores = likeness_of(moves, moves)
    np.fill_diagonal(scores, 0.0)
    found: Flags = scores.max(axis=1) > BEYOND_CHANCE + sqrt(2 * log(len(sources)))
    return found
