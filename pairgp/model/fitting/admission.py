"""Which sources have a say in a target's forecast. The target's experts are fitted without the others.

A source is admitted by evidence of its own. A young unit shows little of that, so a source is also admitted if it runs
near the target, or is like another source: like units are, and strangers are not.
"""

from collections.abc import Sequence
from itertools import compress
from math import log, sqrt

import numpy as np

from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.problem import Problem, outlasts
from pairgp.model.experts.ranking import MOST_DIRECT, Rank, Regression
from pairgp.model.experts.structured.borrowing import lenders
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS, FEWEST_INPUTS
from pairgp.model.fitting.screen import MOST_PLACES, likeness_of, nearness_of, values_at
from pairgp.model.inputs.series import Series, distinct
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Flags, Matrix
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.solvers.neighbours import evenly

UNKNOWN_SHARE = 0.25  # Of its size: the least spread that a series is given before it has shown one.
NEAR = 2.0  # Of a target's deviation: how far from it a source may run.
CLOSE = 0.5  # The same for two sources, which can be compared over their whole length.
MOST_COMPARED = 64  # Among more sources, a few strangers change little.
BEYOND_CHANCE = 2.0  # In Fisher's z, above the best that chance gives among so many sources.


def admitted_sources(problem: Problem, linked: Sequence[str]) -> set[str]:
    """Name the ranked sources that the experts may read. `linked` are those that the evidence links to the target."""
    names, target = [rank.source for rank in problem.ranking], problem.target
    # A target of so few points cannot judge any source, and has nothing else.
    if len(target) < FEWEST_INPUTS or not problem.plan.recipe.admission:
        return set(names)
    admitted = {
        rank.source
        for rank in problem.ranking
        if _is_meant_as_driver(problem, rank.source) or _has_evidence(problem, rank, rank.source in linked)
    }
    # A source is on standby only for a target that is long enough to show its evidence.
    if set(names) - admitted - problem.effort.standby:
        sources = [problem.series[name] for name in names]
        admitted |= set(compress(names, _explains_the_rest(target, sources) | _alike([target], sources)))
    return admitted | lenders(problem, apart_from=admitted)


def strangers_to(targets: Sequence[Series], sources: Sequence[Series]) -> set[str]:
    """Name the sources that run near no target and move with no other series. It takes no fit, so a plan can ask.

    They may yet be admitted by their evidence, but they have no part in what the outputs of a fit share.
    """
    targets = [target for target in targets[:MOST_COMPARED] if len(target) >= FEWEST_INPUTS]
    if not targets or not 0 < len(sources) <= MOST_COMPARED:
        return set()
    return {source.name for source in compress(sources, ~_alike(targets, sources, also=targets))}


def _is_meant_as_driver(problem: Problem, source: str) -> bool:
    """Whether it is declared to be one, or is a flag. The days on which a flag matters may be too few to show it."""
    return source in problem.plan.drivers_of.get(problem.name, ()) or len(np.unique(problem.series[source].y)) == 2


def _has_evidence(problem: Problem, rank: Rank, is_linked: bool) -> bool:
    """Whether it explains more than the target's best model of itself does."""
    if rank.screened:
        return is_linked or rank.gain > 1  # A nat for its effect, as by Akaike. A third of all strangers gain a little.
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


def _alike(targets: Sequence[Series], sources: Sequence[Series], also: Sequence[Series] = ()) -> Flags:
    """Whether each source runs near a target, or moves with or runs close to another source or one of `also`."""
    series = [*sources, *also]
    places = distinct(np.concatenate([own.x[evenly(len(own), MOST_PLACES)] for own in series]))[0]
    # More places than a series has readings would count each of its changes several times.
    places = places[evenly(len(places), min(max(map(len, series)), MOST_PLACES))]
    values = np.array([values_at(places, own.x, own.y) for own in series])
    moves, spreads = _moves(values, places), np.array([own.y.std() for own in series])
    move_together = likeness_of(moves, moves) > BEYOND_CHANCE + sqrt(2 * log(len(series)))
    run_together = nearness_of(values, values) * np.minimum.outer(spreads, spreads) * CLOSE > 1
    has_like = ((move_together | run_together) & ~np.eye(len(series), dtype=bool)).any(axis=1)[: len(sources)]
    found: Flags = has_like | [any(_runs_near(target, source) for target in targets) for source in sources]
    return found


def _runs_near(target: Series, source: Series) -> bool:
    """In the user's units. One that has no reading beside the target's may be near, for all that is known.

    Nearness speaks only for a target that is too short to judge the source, or is young beside it.
    """
    is_short = len(target) < FEWEST_FOR_PATTERNS
    if not is_short and target.x.shape[1] == 1 and not outlasts(source, target):
        return False
    apart = values_at(target.x, source.x, source.y) - target.y
    apart = apart[~np.isnan(apart)]
    unshown = UNKNOWN_SHARE * abs(target.y.mean()) * is_short
    return not len(apart) or bool(sqrt(np.mean(apart**2)) < max(NEAR * target.y.std(), unshown))
