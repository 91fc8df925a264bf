"""Each output fitted alone. These fits are made once; they start the pairs, and are what a link has to beat."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pairgp.model.folds import split_folds
from pairgp.model.likelihood import Likelihood
from pairgp.model.parameters import OutputParameters, Parameters
from pairgp.model.plan import FEWEST_TO_FIT, Plan
from pairgp.model.points import Family, Points
from pairgp.model.ranges import single_ranges
from pairgp.model.search import Fitted, Search, best
from pairgp.model.series import Series

STARTING_NOISES = (0.05, 0.4)  # A wiggly exact curve and a smooth noisy one are the usual two optima.


@dataclass(frozen=True)
class OutputFit:
    """`folds` holds a fit for each fold of the cross-validation, without its held-out points."""

    name: str
    whole: Fitted
    folds: tuple[Fitted, ...] = ()


def fit_output(plan: Plan, series: Series) -> OutputFit:
    points = plan.points(series)
    folds = split_folds(plan, series.name, points) if plan.penalty.cross_validated and plan.pair_count else []
    return OutputFit(
        series.name, fit_alone(plan.family, points), tuple(fit_alone(plan.family, kept) for kept, _ in folds)
    )


def settle(plan: Plan, output_fits: Mapping[str, OutputFit]) -> Plan:
    return plan


def fit_alone(family: Family, points: Points) -> Fitted:
    dimensions = points.x.shape[1]
    if len(points) < FEWEST_TO_FIT:
        guess = Parameters((OutputParameters(1.0, (1.0,) * dimensions, 0.3),))
        cost = Likelihood(family, points)(guess.to_vector())[0] if len(points) else 0.0
        return Fitted(guess, -cost, cost)
    search = Search(Likelihood(family, points), single_ranges(dimensions))
    spread = np.maximum(points.x.std(axis=0), 1e-4)
    shares = np.geomspace(min(1.0, 3 / len(points) ** (1 / dimensions)), 2.0, 4)
    lengths = [tuple((share * spread).tolist()) for share in shares]
    starts = [
        min((Parameters((OutputParameters(1.0, length, noise),)) for length in lengths), key=search.value_at)
        for noise in STARTING_NOISES
    ]
    return best([search.descend(start) for start in starts])
