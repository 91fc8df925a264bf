"""Where to measure next: where the best value is expected to improve most, or where most would be learned."""

from collections.abc import Callable
from numbers import Integral

import numpy as np
from scipy.special import ndtr, ndtri

from pairgp.errors import InvalidInput
from pairgp.model.answers.cautions import cautions
from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.choices import Choices, spread_out
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.rows import Answer
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.interface.questions import MOST_SUGGESTIONS, Suggestions
from pairgp.model.interface.results import Suggestion
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.process.solvers.neighbours import evenly

GLOBAL_TRIES = 1024  # Points that are first tried, spread over all the choices.
CANDIDATES = 512  # Points that a batch is chosen from.
LOCAL_STARTS = 8  # The best points, around which the search goes on.
LOCAL_TRIES = 48  # Random points around each of those, in each round.
SEARCH_RADII = (0.2, 0.1, 0.05, 0.02)  # The deviation of those points in each round, as a share of each input's range.
LEAST_SEPARATION = 0.02  # A share of the ranges. A batch has no two points nearer, unless nothing else is left.
GOAL_SIGNS = {"min": -1.0, "max": 1.0, "explore": 0.0}


def suggest(question: Suggestions, forecaster: Forecaster) -> Answer:
    """Return a batch of inputs to measure next, by expected improvement or by how much each would move the forecasts.

    Each point is chosen as if those before it had come out as expected: the kriging believer (Ginsbourger et al.,
    2010).
    """
    if question.goal not in GOAL_SIGNS:
        raise InvalidInput(f"goal is {question.goal!r}. Give 'min', 'max' or 'explore'.")
    if not isinstance(question.count, Integral) or not 1 <= question.count <= MOST_SUGGESTIONS:
        raise InvalidInput(f"count is {question.count!r}. Give a whole number from 1 to {MOST_SUGGESTIONS}.")
    choices = Choices.of(forecaster, question.bounds)
    sign = GOAL_SIGNS[question.goal]
    lower_score = ndtri(tail_of(question.level))
    shares = spread_out(CANDIDATES, len(choices.values))
    best = 0.0
    if sign:
        # The best noisy reading was partly luck, so the incumbent is the best mean at a reading.
        read = forecaster.observed.x if len(forecaster.observed) else choices.at(shares)
        best = float((sign * forecaster.forecast(read[evenly(len(read), 4 * GLOBAL_TRIES)]).mean).max())
        shares = _promising_points(
            forecaster, choices, lambda mean, variance: _expected_improvement(sign * mean - best, variance)
        )
    x = np.unique(choices.at(shares), axis=0)
    forecast = forecaster.forecast(x)
    chosen = _greedy_batch(forecast, forecaster.correlation(x), choices.shares_of(x), question.count, sign, best)
    x = x[list(chosen)]
    table = np.vstack([forecast.mean, forecast.quantiles(np.array([lower_score, -lower_score]))])
    numbers = forecaster.folded(x, table[:, list(chosen)])
    rows = [Suggestion(*cells) for cells in zip(forecaster.points(x), *numbers.tolist(), chosen.values(), strict=True)]
    return Answer.of(forecaster.stored.name, rows, cautions(forecaster, x))


def _greedy_batch(
    forecast: Distribution, correlation: Matrix, shares: Matrix, count: int, sign: float, best: float
) -> dict[int, float]:
    """Choose `count` of the candidates in turn, and return the gain of each by its row.

    `shares` are the candidates in the unit cube. `sign` is the goal's, and `best` the best signed mean so far.
    """
    chosen = dict[int, float]()
    deviations = np.sqrt(forecast.latent_variance)
    noise = forecast.variance - forecast.latent_variance
    covariance = correlation * np.outer(deviations, deviations)
    is_free = np.ones(len(shares), bool)
    for _ in range(min(count, len(shares))):
        variances = np.maximum(covariance.diagonal(), 0)
        measurement_variances = variances + noise + SMALLEST_DEVIATION
        learned = np.sqrt(np.square(covariance).mean(axis=0) / measurement_variances)
        gains = _expected_improvement(sign * forecast.mean - best, variances) if sign else learned
        is_free = is_free if is_free.any() else ~np.isin(np.arange(len(shares)), list(chosen))
        row = int(np.lexsort((learned, gains, is_free))[-1])
        chosen[row] = float(gains[row])
        best = max(best, sign * forecast.mean[row])
        covariance = covariance - np.outer(covariance[row], covariance[row]) / measurement_variances[row]
        is_free &= np.abs(shares - shares[row]).max(axis=1) > LEAST_SEPARATION
    return chosen


def _promising_points(forecaster: Forecaster, choices: Choices, gain: Callable[[Vector, Vector], Vector]) -> Matrix:
    """Return points of the unit cube with a high `gain`, which is a function of the mean and the latent variance.

    They are the best of an even spread and of every series' inputs, and the best of a random search around those.
    """

    def ranked(shares: Matrix, before: Matrix | None = None) -> Matrix:
        checkpoint()
        forecast = forecaster.forecast(choices.at(shares))
        table = np.column_stack([shares, gain(forecast.mean, forecast.latent_variance)])
        table = table if before is None else np.vstack([before, table])
        return table[np.argsort(-table[:, -1], kind="stable")]

    read = np.vstack([series.x for series in forecaster.series.values() if len(series)])
    rng = np.random.default_rng(0)
    spread = spread_out(GLOBAL_TRIES, len(choices.values))
    first = ranked(np.vstack([spread, choices.shares_of(read[evenly(len(read), GLOBAL_TRIES)])]))
    climbed = [start[None] for start in first[:LOCAL_STARTS]]
    for radius in SEARCH_RADII:
        near = [points[0, :-1] + radius * rng.normal(size=(LOCAL_TRIES, spread.shape[1])) for points in climbed]
        climbed = [ranked(np.clip(tries, 0, 1), points) for tries, points in zip(near, climbed, strict=True)]
    half = CANDIDATES // 2
    return np.vstack([first[:half], *(points[: half // LOCAL_STARTS] for points in climbed)])[:, :-1]


def _expected_improvement(lead: Vector, variance: Vector) -> Vector:
    """Return E[max(Y, 0)] for a normal Y whose mean is its `lead` over the best so far (Mockus, 1975)."""
    deviation = np.sqrt(variance) + SMALLEST_DEVIATION
    scores = np.clip(lead / deviation, -40, 40)
    expected: Vector = lead * ndtr(scores) + deviation * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    return np.maximum(expected, 0)
