"""The outputs stage: each output fitted alone, once for all its pairs."""

from dataclasses import dataclass

from pairgp.model.experts.alone import fit_alone
from pairgp.model.fitting.folds import split_folds
from pairgp.model.fitting.plan import Plan
from pairgp.model.process.estimator import Fitted
from pairgp.model.series import Series


@dataclass(frozen=True)
class OutputFit:
    """`folds` holds a fit for each fold of the cross-validation, without its held-out points."""

    name: str
    whole: Fitted
    folds: tuple[Fitted, ...] = ()


def fit_output(plan: Plan, series: Series, earlier: OutputFit | None = None) -> OutputFit:
    """`earlier` is the parent fit's result."""
    points = plan.points(series)
    start = earlier.whole.parameters if earlier and plan.starts_from_parent(series.name) else None
    folds = split_folds(plan, series.name, points) if plan.penalty.cross_validated and plan.pair_count else []
    whole = fit_alone(plan.design, points, start)
    return OutputFit(series.name, whole, tuple(fit_alone(plan.design, kept) for kept, _ in folds))
