"""Fits every expert again without a fold's hidden readings, and scores its forecasts of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairgp.model.experts.alone import fit_alone
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.problem import OutputFit, Problem
from pairgp.model.experts.structured.search import structures_of
from pairgp.model.fitting.candidates import fit_candidates, ranked
from pairgp.model.fitting.pairs import fit_values
from pairgp.model.fitting.windows import FEWEST_TO_SPARE, Fold
from pairgp.model.inputs.options import Penalty
from pairgp.model.plumbing.arrays import Flags, Indices, Matrix, Vector
from pairgp.model.scales.output import OutputScale

SCORES = np.linspace(-4, 4, 17)
MOST_PAIRS = 2  # Those of the best sources are fitted again. The rest have little share in the product.


@dataclass(frozen=True, eq=False)
class HeldOut:
    """One fold's m hidden readings `y`, and its candidates' `quantiles` of the shape (candidates, SCORES, m).

    Both are in deviations of the series that they are of. `count` is how many points the candidates were fitted to.
    """

    candidates: Sequence[Expert]
    count: int
    peer: bool
    y: Vector
    quantiles: Matrix
    signals: Matrix
    """Each candidate's share of the curve in its uncertainty, or NaN."""
    availability: Matrix
    ahead: Flags
    runs: Indices
    """Which stretch of hidden readings each lies in."""


def hold_out(problem: Problem, fold: Fold, learned: Sequence[object]) -> Iterator[HeldOut]:
    """Nothing, if what the fold keeps never changes. `learned` has not seen its hidden readings either."""
    name = fold.windows[0].hidden.name
    if not (training := _training_problem(problem, fold, name, learned)):
        return
    candidates, whole = fit_candidates(training), OutputScale.of(problem.series[name].y)
    parts, first_run = [], 0
    for window in fold.windows:
        asked, x = replace(training, series=window.seen), window.hidden.x
        availability = np.array([one.availability(asked.presence, x) for one in candidates])
        quantiles = np.zeros((len(candidates), len(SCORES), len(x)))
        signals = np.full(availability.shape, np.nan)
        for row in np.flatnonzero(availability.any(axis=1)):
            forecast = candidates[row].condition(asked).forecast(x)
            quantiles[row], signals[row] = (
                forecast.quantiles(SCORES),
                np.nan if forecast.signal is None else forecast.signal,
            )
        quantiles = whole.map.apply(np.clip(quantiles, *training.planned.domain.bounds))
        runs = first_run + np.unique(np.searchsorted(asked.presence.target, x[:, 0]), return_inverse=True)[1]
        parts.append(
            (whole.map.apply(window.hidden.y), quantiles, signals, availability, asked.presence.beyond(x), runs)
        )
        first_run = runs.max() + 1
    columns = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
    yield HeldOut(candidates, len(training.target), name != problem.name, *columns)


def _training_problem(problem: Problem, fold: Fold, name: str, learned: Sequence[object]) -> Problem | None:
    """The stages, on what the fold keeps. Only the sources' own fits, and the plan's choices, are taken over."""
    plan, series, planned = problem.plan, fold.training[name], problem.plan.planned[name]
    scale = problem.plan.scale_like(problem.name, name)
    scale = replace(OutputScale.of(scale.map.restore(scale.map.apply(series.y)), scale.log), floor=scale.floor)
    if scale.is_flat:
        return None
    fitted = [one for one in fold.training if one not in plan.own_drivers(name)]
    scales = {one: plan.planned[one] for one in fitted} | {name: replace(planned, count=len(series), scale=scale)}
    shortlists = plan.shortlists and {name: plan.shortlists[problem.name]}
    neighbours = {name: _neighbours(problem, fold, name)}
    plan = replace(plan, planned=scales, targets=(name,), shortlists=shortlists, neighbours=neighbours, parent=None)
    is_peer, effort = name != problem.name, problem.effort.for_validation()
    structures = structures_of(plan, series, effort) if plan.wants_structure(name) and not is_peer else ()
    own = OutputFit(name, fit_alone(plan.design, plan.points(series), None, effort), (), structures)
    outputs = {one: problem.outputs[one] for one in fitted} | {name: own}
    training = replace(
        problem, plan=plan, name=name, series=fold.training, outputs=outputs, pairs={}, learned=learned, effort=effort
    )
    ranking = ranked(training).ranking
    present = {rank.source: rank.present for rank in problem.ranking}
    ranking = [replace(rank, present=present[rank.source]) for rank in ranking]
    plain = replace(plan, options=plan.options.model_copy(update={"penalty": Penalty(kind="none")}))
    pairs = {
        rank.source: fit_values(plain, series, fold.training[rank.source], (own, outputs[rank.source]), effort)
        for rank in replace(training, ranking=ranking).simultaneous[: 0 if is_peer else MOST_PAIRS]
    }
    # A target too short for windows of its own has only its peers to show where a structure's trend would lead.
    if is_peer and plan.wants_structure(name) and len(problem.target) < FEWEST_TO_SPARE:
        outputs = outputs | {name: replace(own, structures=structures_of(plan, series, effort))}
    return replace(training, ranking=ranking, pairs=pairs, outputs=outputs)


def _neighbours(problem: Problem, fold: Fold, name: str) -> tuple[str, ...]:
    """Those of the target's neighbours that the fold has, for the target or for a peer of the same family."""
    own = problem.plan.neighbours.get(problem.name, ())
    return tuple(one for one in own if one in fold.training and one != name) if name in (problem.name, *own) else ()
