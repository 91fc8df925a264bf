"""The outputs stage: each output fitted alone, once for all its pairs."""

from collections.abc import Iterable, Mapping
from typing import Any

from pairgp.model.experts.alone import fit_alone
from pairgp.model.experts.problem import OutputFit
from pairgp.model.experts.structured.search import structures_of
from pairgp.model.fitting.budget import output_effort
from pairgp.model.fitting.cleaning import find_cleaning
from pairgp.model.fitting.folds import split_folds
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan, transform_name


def fit_output(
    plan: Plan, stored: Mapping[str, Series], name: str, earlier: OutputFit | None, fitted: Mapping[str, OutputFit]
) -> OutputFit:
    """Clean one output, and fit its single-output process and its structures.

    `earlier` is the parent fit's result, and `fitted` has other outputs that may serve as a start.
    """
    earlier = earlier if plan.starts_from_parent(name) else None
    start = earlier.whole.parameters if earlier else None
    effort = output_effort(plan, name, fitted, earlier)
    adjusted = plan.adjusted(stored, name)
    cleaning = find_cleaning(plan, adjusted, effort)
    series = cleaning.applied(adjusted)
    points = plan.points(series)
    folds = split_folds(plan, series.name, points) if plan.penalty.cross_validated and plan.pair_count else []
    whole = fit_alone(plan.design, points, start)
    in_folds = tuple(fit_alone(plan.design, kept) for kept, _ in folds)
    structures = structures_of(plan, series, effort) if plan.wants_structure(series.name) else ()
    return OutputFit(series.name, whole, in_folds, structures, cleaning)


def found_choices(fits: Iterable[OutputFit]) -> dict[str, Any]:
    """Return what the targets' fits add to the plan's choices: their seasons, shortest first, and their main scale."""
    structures = [fit.best_structure for fit in fits if fit.best_structure]
    seasons = {season.label: season.length for structure in structures for season in structure.seasons}
    logs = {structure.scale.log for structure in structures}
    choices = {"seasons": sorted(seasons, key=seasons.__getitem__), "transform": transform_name(logs)}
    return choices if structures else {}
