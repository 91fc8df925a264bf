"""Decides which sources the experts of a target may read. The others have no effect on its forecast.

A source is normally admitted by its evidence. A young unit shows little evidence, so a source is also admitted if it
runs near the target or resembles another source. Units of one fleet do, and unrelated series do not.
"""

from collections.abc import Sequence
from itertools import compress
from math import log, sqrt

import numpy as np

from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.problem import Problem, outlasts
from pairgp.model.experts.ranking import MOST_DIRECT, Rank, StepwiseRegression
from pairgp.model.experts.structured.borrowing import lenders
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS, FEWEST_INPUTS
from pairgp.model.fitting.screen import MOST_SCREENED_INPUTS, likeness_of, nearness_of, values_at
from pairgp.model.inputs.series import Series, distinct
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Flags, Matrix
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.solvers.neighbours import evenly

LEAST_RELATIVE_SPREAD = 0.25  # As a share of its level: the spread assumed of a series too short to show one.
MOST_DISTANCE_TO_TARGET = 2.0  # Root mean square, in the target's standard deviations.
MOST_DISTANCE_BETWEEN_SOURCES = 0.5  # In the smaller of their deviations. They are compared over their whole length.
MOST_CHECKED_FOR_STRANGERS = 64  # Series. Among more sources, a few strangers change little.
SOURCES_AT_ONCE = 256  # Compared with all the others. A matrix of all pairs could take gigabytes.
LIKENESS_MARGIN = 2.0  # In Fisher's z, above the best that chance gives among the series compared.


def admitted_sources(problem: Problem, linked: Sequence[str]) -> set[str]:
    """Name the ranked sources that the experts may read. `linked` are those that the evidence links to the target."""
    names = [rank.source for rank in problem.ranking]
    target = problem.target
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
        admitted |= set(compress(names, _forward_selected(target, sources) | _resembles_any([target], sources)))
    return admitted | lenders(problem, apart_from=admitted)


def strangers_to(targets: Sequence[Series], sources: Sequence[Series]) -> set[str]:
    """Name the sources that run near no target and move with no other series. This needs no fit, so a plan can ask.

    Their evidence may still admit them later, but they have no part in what the outputs of a fit share.
    """
    targets = [target for target in targets[:MOST_CHECKED_FOR_STRANGERS] if len(target) >= FEWEST_INPUTS]
    if not targets or not 0 < len(sources) <= MOST_CHECKED_FOR_STRANGERS:
        return set()
    return {source.name for source in compress(sources, ~_resembles_any(targets, sources, also=targets))}


def _is_meant_as_driver(problem: Problem, source: str) -> bool:
    """Return whether the source is a declared driver or a flag. A flag may be on too rarely to show evidence."""
    return source in problem.plan.drivers_of.get(problem.name, ()) or len(np.unique(problem.series[source].y)) == 2


def _has_evidence(problem: Problem, rank: Rank, is_linked: bool) -> bool:
    """Return whether the source explains more than the target's best model of itself does."""
    if rank.screened:
        return is_linked or rank.gain > 1  # Akaike's penalty of a nat. A third of all strangers gain a little.
    if not is_linked:
        return False
    # Over a few points, any two trends make a pair look good. So it must gain far more than a link takes.
    pair = problem.pairs[rank.source]
    structure = problem.outputs[problem.name].best_structure
    lead_of_structure = max(structure.evidence - problem.evidence_alone, 0.0) if structure else 0.0
    return pair.gain_for(problem.name) - lead_of_structure > PENALTY**2


def _forward_selected(target: Series, sources: Sequence[Series]) -> Flags:
    """Flag the sources that forward selection picks for the target's latest changes.

    A small part of a sum shows only once the large parts are accounted for.
    """
    x = target.x[-MOST_SCREENED_INPUTS:]
    chosen = np.zeros(len(sources), bool)
    changes = _changes(
        np.array([target.y[-MOST_SCREENED_INPUTS:], *(values_at(x, source.x, source.y) for source in sources)]), x
    )
    changes = np.nan_to_num(changes)
    target_changes, *source_changes = changes - changes.mean(axis=1, keepdims=True)
    regression = StepwiseRegression(
        target_changes / (target_changes.std() + SMALLEST_DEVIATION), [row[:, None] for row in source_changes]
    )
    for _ in range(min(len(sources), MOST_DIRECT, len(target_changes) // FEWEST_TO_FIT)):
        best = max(np.flatnonzero(~chosen).tolist(), key=regression.gain)
        if regression.gain(best) < PENALTY + log(len(sources)):
            break
        regression.take(best)
        chosen[best] = True
    return chosen


def _changes(values: Matrix, places: Matrix) -> Matrix:
    """Return each row's changes from place to place. Several inputs have no order, so there it is the values."""
    return np.diff(values) if places.shape[1] == 1 else values


def _resembles_any(targets: Sequence[Series], sources: Sequence[Series], also: Sequence[Series] = ()) -> Flags:
    """Flag each source that runs near a target, or moves with or runs close to another source or one of `also`."""
    outputs = [*sources, *also]
    places = distinct(np.concatenate([output.x[evenly(len(output), MOST_SCREENED_INPUTS)] for output in outputs]))[0]
    # More places than a series has readings would count each of its changes several times.
    places = places[evenly(len(places), min(max(map(len, outputs)), MOST_SCREENED_INPUTS))]
    values = np.array([values_at(places, output.x, output.y) for output in outputs])
    changes = _changes(values, places)
    spreads = np.array([output.y.std() for output in outputs])
    has_like = np.zeros(len(sources), bool)
    for first in range(0, len(sources), SOURCES_AT_ONCE):
        rows = np.arange(first, min(first + SOURCES_AT_ONCE, len(sources)))
        move_together = likeness_of(changes[rows], changes) > LIKENESS_MARGIN + sqrt(2 * log(len(outputs)))
        nearness = nearness_of(values[rows], values) * np.minimum.outer(spreads[rows], spreads)
        are_alike = move_together | (nearness * MOST_DISTANCE_BETWEEN_SOURCES > 1)
        are_alike[rows - first, rows] = False
        has_like[rows] = are_alike.any(axis=1)
    resembles: Flags = has_like | [any(_runs_near(target, source) for target in targets) for source in sources]
    return resembles


def _runs_near(target: Series, source: Series) -> bool:
    """Return whether the source's values lie near the target's, in the user's units.

    Nearness counts only for a target that is too short to judge the source, or is young beside it. A source with no
    reading beside the target's gets the benefit of the doubt.
    """
    is_short = len(target) < FEWEST_FOR_PATTERNS
    if not is_short and target.x.shape[1] == 1 and not outlasts(source, target):
        return False
    differences = values_at(target.x, source.x, source.y) - target.y
    differences = differences[~np.isnan(differences)]
    assumed_spread = LEAST_RELATIVE_SPREAD * abs(target.y.mean()) if is_short else 0.0
    return not len(differences) or bool(
        sqrt(np.mean(differences**2)) < max(MOST_DISTANCE_TO_TARGET * target.y.std(), assumed_spread)
    )
