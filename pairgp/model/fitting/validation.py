"""Fits every expert again without a fold's hidden readings, and scores its forecasts of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairgp.model.experts.alone import fit_alone
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.problem import OutputFit, Problem
from pairgp.model.experts.structured.search import structures_of
from pairgp.model.fitting.candidates import fit_candidates, with_ranking
from pairgp.model.fitting.pairs import fit_cleaned_pair
from pairgp.model.fitting.windows import FEWEST_TO_HOLD_OUT, Fold
from pairgp.model.inputs.options import Penalty
from pairgp.model.plumbing.arrays import Flags, Indices, Matrix, Vector
from pairgp.model.scales.output import OutputScale

VALIDATION_SCORES = np.linspace(-4, 4, 17)  # The normal scores at which quantiles are kept.
MOST_REFITTED_PAIRS = 2  # Those of the best sources are fitted again. The rest have little share in the product.


@dataclass(frozen=True, eq=False)
class HeldOut:
    """One fold's m hidden readings `y`, and its candidates' `quantiles` of the shape (candidates, scores, m).

    Both are in deviations of the series that they are of. `count` is how many points the candidates were fitted to.
    """

    candidates: Sequence[Expert]
    count: int
    peer: bool
    y: Vector
    quantiles: Matrix
    signals: Matrix
    """The curve's share of each candidate's uncertainty, or NaN if it has no curve. The shape is (candidates, m)."""
    availability: Matrix
    ahead: Flags
    runs: Indices
    """The number of the stretch of hidden readings that each reading lies in."""


def hold_out(problem: Problem, fold: Fold, learned: Sequence[object]) -> Iterator[HeldOut]:
    """Fit the experts to a fold's training data, and yield their forecasts of its hidden readings.

    Nothing is yielded if the training values never change. `learned` must not have seen the hidden readings either.
    """
    name = fold.windows[0].hidden.name
    if not (training := _training_problem(problem, fold, name, learned)):
        return
    candidates = fit_candidates(training)
    full_scale = OutputScale.of(problem.series[name].y)
    parts = []
    first_run = 0
    for window in fold.windows:
        asked = replace(training, series=window.seen)
        x = window.hidden.x
        availability = np.array([candidate.availability(asked.presence, x) for candidate in candidates])
        quantiles = np.zeros((len(candidates), len(VALIDATION_SCORES), len(x)))
        signals = np.full(availability.shape, np.nan)
        for row in np.flatnonzero(availability.any(axis=1)):
            forecast = candidates[row].condition(asked).forecast(x)
            quantiles[row] = forecast.quantiles(VALIDATION_SCORES)
            signals[row] = np.nan if forecast.signal is None else forecast.signal
        quantiles = full_scale.map.apply(np.clip(quantiles, *training.planned.domain.bounds))
        runs = first_run + np.unique(np.searchsorted(asked.presence.target, x[:, 0]), return_inverse=True)[1]
        parts.append(
            (full_scale.map.apply(window.hidden.y), quantiles, signals, availability, asked.presence.beyond(x), runs)
        )
        first_run = runs.max() + 1
    columns = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
    yield HeldOut(candidates, len(training.target), name != problem.name, *columns)


def _training_problem(problem: Problem, fold: Fold, name: str, learned: Sequence[object]) -> Problem | None:
    """Repeat the earlier stages on a fold's training data. Only the sources' fits and the plan's choices carry over."""
    plan = problem.plan
    series = fold.training[name]
    planned = problem.plan.planned[name]
    scale = problem.plan.scale_like(problem.name, name)
    scale = replace(OutputScale.of(scale.map.restore(scale.map.apply(series.y)), scale.log), floor=scale.floor)
    if scale.is_flat:
        return None
    fitted = [output for output in fold.training if output not in plan.own_drivers(name)]
    scales = {output: plan.planned[output] for output in fitted} | {
        name: replace(planned, count=len(series), scale=scale)
    }
    shortlists = plan.shortlists and {name: plan.shortlists[problem.name]}
    neighbours = {name: _neighbours(problem, fold, name)}
    plan = replace(plan, planned=scales, targets=(name,), shortlists=shortlists, neighbours=neighbours, parent=None)
    is_peer = name != problem.name
    effort = problem.effort.for_validation()
    structures = structures_of(plan, series, effort) if plan.wants_structure(name) and not is_peer else ()
    output_fit = OutputFit(name, fit_alone(plan.design, plan.points(series), None, effort), (), structures)
    outputs = {output: problem.outputs[output] for output in fitted} | {name: output_fit}
    training = replace(
        problem, plan=plan, name=name, series=fold.training, outputs=outputs, pairs={}, learned=learned, effort=effort
    )
    ranking = with_ranking(training).ranking
    present = {rank.source: rank.present for rank in problem.ranking}
    ranking = [replace(rank, present=present[rank.source]) for rank in ranking]
    unpenalised = replace(plan, options=plan.options.model_copy(update={"penalty": Penalty(kind="none")}))
    pairs = {
        rank.source: fit_cleaned_pair(
            unpenalised, series, fold.training[rank.source], (output_fit, outputs[rank.source]), effort
        )
        for rank in replace(training, ranking=ranking).simultaneous[: 0 if is_peer else MOST_REFITTED_PAIRS]
    }
    # A target too short for windows of its own has only its peers to show where a structure's trend would lead.
    if is_peer and plan.wants_structure(name) and len(problem.target) < FEWEST_TO_HOLD_OUT:
        outputs = outputs | {name: replace(output_fit, structures=structures_of(plan, series, effort))}
    return replace(training, ranking=ranking, pairs=pairs, outputs=outputs)


def _neighbours(problem: Problem, fold: Fold, name: str) -> tuple[str, ...]:
    """Return the target's neighbours that the fold has, if `name` is the target or a peer of the same family."""
    neighbours = problem.plan.neighbours.get(problem.name, ())
    if name not in (problem.name, *neighbours):
        return ()
    return tuple(neighbour for neighbour in neighbours if neighbour in fold.training and neighbour != name)
