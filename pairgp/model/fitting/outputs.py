"""The outputs stage: each output fitted alone, once for all its pairs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pairgp.model.experts.alone import fit_alone
from pairgp.model.experts.structured.search import fit_structure
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.fitting.cleaning import Cleaning, find_cleaning, set_aside_notice
from pairgp.model.fitting.folds import split_folds
from pairgp.model.fitting.plan import Plan, transform_name
from pairgp.model.notices import Notice
from pairgp.model.process.estimator import Fitted
from pairgp.model.scales.output import OutputScale, possible_scales
from pairgp.model.series import Series

FEW = 3.0  # A mean count.
FEWEST_INPUTS = 5  # For a structure.


@dataclass(frozen=True)
class OutputFit:
    """`folds` holds a fit for each fold of the cross-validation, without its held-out points."""

    name: str
    whole: Fitted
    folds: tuple[Fitted, ...] = ()
    structure: Structure | None = None
    cleaning: Cleaning = field(default_factory=Cleaning)

    def values(self, plan: Plan, stored: Series) -> Series:
        """What is fitted, of the readings as they are stored."""
        return self.cleaning.applied(plan.planned[self.name].domain.unfolded(stored))


def fit_output(plan: Plan, series: Series, earlier: OutputFit | None = None) -> OutputFit:
    """`earlier` is the parent fit's result."""
    cleaning = find_cleaning(plan, series)
    series = cleaning.applied(plan.planned[series.name].domain.unfolded(series))
    points = plan.points(series)
    start = earlier.whole.parameters if earlier and plan.starts_from_parent(series.name) else None
    folds = split_folds(plan, series.name, points) if plan.penalty.cross_validated and plan.pair_count else []
    whole = fit_alone(plan.design, points, start)
    in_folds = tuple(fit_alone(plan.design, kept) for kept, _ in folds)
    structure = structure_of(plan, series) if plan.wants_structure(series.name) else None
    return OutputFit(series.name, whole, in_folds, structure, cleaning)


def structure_of(plan: Plan, series: Series) -> Structure | None:
    if len(np.unique(series.x)) < FEWEST_INPUTS:
        return None
    # Among small counts a large one is no glitch, and doubting it would lower the mean.
    options = plan.options.model_copy(update={"outliers": "keep"}) if _counts_few(plan, series) else plan.options
    return fit_structure(series.in_order(), scales_to_try(plan, series), options)


def scales_to_try(plan: Plan, series: Series) -> list[OutputScale]:
    transform = "none" if _counts_few(plan, series) else plan.options.transform_of(series.name)
    return possible_scales(series.y) if transform == "auto" else [OutputScale.of(series.y, transform == "log")]


def _counts_few(plan: Plan, series: Series) -> bool:
    return (
        plan.planned[series.name].domain.kind == "count" and series.y.mean() < FEW and plan.options.transform != "log"
    )


def cleaning_notices(fits: Iterable[OutputFit]) -> Sequence[Notice]:
    return set_aside_notice({fit.name: len(fit.cleaning.set_aside) for fit in fits})


def found_choices(fits: Iterable[OutputFit]) -> dict[str, Any]:
    """What the targets' own fits add to the plan's choices: their seasons, shortest first, and their main scale."""
    structures = [fit.structure for fit in fits if fit.structure]
    seasons = {season.label: season.length for structure in structures for season in structure.seasons}
    logs = {sum(one.weight for one in structure.variants if one.scale.log) > 0.5 for structure in structures}
    found = {"seasons": sorted(seasons, key=seasons.__getitem__), "transform": transform_name(logs)}
    return found if structures else {}
