"""Each output fitted alone. These fits are made once; they start the pairs, and are what a link has to beat."""

from dataclasses import dataclass, replace

import numpy as np

from pairgp.model.blocks import MOST_CLUSTERS
from pairgp.model.folds import split_folds
from pairgp.model.likelihood import Likelihood
from pairgp.model.parameters import OutputParameters, Parameters
from pairgp.model.plan import FEWEST_TO_FIT, Plan
from pairgp.model.points import Points
from pairgp.model.ranges import Ranges
from pairgp.model.search import FINE, Fitted, Search, best
from pairgp.model.series import Series

STARTING_NOISES = (0.05, 0.4)  # A wiggly exact curve and a smooth noisy one are the usual two optima.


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
    return OutputFit(series.name, fit_alone(plan, points, start), tuple(fit_alone(plan, kept) for kept, _ in folds))


def fit_alone(
    plan: Plan,
    points: Points,
    start: Parameters | None = None,
    clusters: int = MOST_CLUSTERS,
    tolerance: float = FINE,
) -> Fitted:
    likelihood = Likelihood(plan.family, plan.blocks(points, clusters))
    if len(points) < FEWEST_TO_FIT:
        guess = _guess(plan, (1.0,) * plan.dimensions, 0.3)
        return Fitted(guess, likelihood.log_at(guess), -likelihood.log_at(guess))
    search = Search(likelihood, Ranges(plan).single())
    if start is not None:
        return search.descend(start, tolerance=tolerance)
    spread = np.maximum(points.x.std(axis=0), 1e-4)
    shortest = min(1.0, 3 / len(points) ** (1 / plan.dimensions))
    shares = [shortest * (2 / shortest) ** (step / 3) for step in range(4)]
    lengths = [tuple((share * spread).tolist()) for share in shares]
    starts = [min((_guess(plan, one, noise) for one in lengths), key=search.value_at) for noise in STARTING_NOISES]
    return best([search.descend(one, tolerance=tolerance) for one in starts])


def _guess(plan: Plan, lengths: tuple[float, ...], noise: float) -> Parameters:
    output = OutputParameters(1.0, lengths, noise, level=float(plan.recipe.priors), trend=0.3 * plan.recipe.trend)
    if not plan.options.period:
        return Parameters((output,))
    return Parameters((replace(output, private_scale=0.5, season=0.7),), season_decay=30.0)
