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
from pairgp.model.interface.questions import MOST_SUGGESTIONS, Suggestions
from pairgp.model.interface.results import Suggestion
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.process.solvers.neighbours import evenly

FIRST_TRIES, POOL = 1024, 512  # Points that are tried all over, and that a batch is chosen from.
STARTS, TRIES = 8, 48  # Of the best points, so many are each tried nearby so often.
REACHES = (0.2, 0.1, 0.05, 0.02)  # Of each input's range, round by round.
APART = 0.02  # Of the ranges. A batch has no two points nearer, while there are others.
SIGNS = {"min": -1.0, "max": 1.0, "explore": 0.0}


def suggest(question: Suggestions, forecaster: Forecaster) -> Answer:
    """Each point of a batch is chosen as if those before it had come out as expected (Ginsbourger et al., 2010)."""
    if question.goal not in SIGNS:
        raise InvalidInput(f"goal is {question.goal!r}. Give 'min', 'max' or 'explore'.")
    if not isinstance(question.count, Integral) or not 1 <= question.count <= MOST_SUGGESTIONS:
        raise InvalidInput(f"count is {question.count!r}. Give a whole number from 1 to {MOST_SUGGESTIONS}.")
    choices, sign, reach = Choices.of(forecaster, question.bounds), SIGNS[question.goal], ndtri(tail_of(question.level))
    shares, best = spread_out(POOL, len(choices.values)), 0.0
    if sign:
        # With noise, the best reading was partly luck, so the best that is expected at a reading counts.
        read = forecaster.observed.x if len(forecaster.observed) else choices.at(shares)
        best = float((sign * forecaster.forecast(read[evenly(len(read), 4 * FIRST_TRIES)]).mean).max())
        shares = _promising(forecaster, choices, lambda mean, variance: _improvement(sign * mean - best, variance))
    x = np.unique(choices.at(shares), axis=0)
    forecast, shares, chosen = forecaster.forecast(x), choices.shares_of(x), dict[int, float]()
    deviations, noise = np.sqrt(forecast.latent_variance), forecast.variance - forecast.latent_variance
    covariance = forecaster.correlation(x) * np.outer(deviations, deviations)
    is_free = np.ones(len(x), bool)
    for _ in range(min(question.count, len(x))):
        variances = np.maximum(covariance.diagonal(), 0)
        totals = variances + noise + SMALLEST_DEVIATION
        learned = np.sqrt(np.square(covariance).mean(axis=0) / totals)
        gains = _improvement(sign * forecast.mean - best, variances) if sign else learned
        is_free = is_free if is_free.any() else ~np.isin(np.arange(len(x)), list(chosen))
        row = int(np.lexsort((learned, gains, is_free))[-1])
        chosen[row], best = float(gains[row]), max(best, sign * forecast.mean[row])
        covariance = covariance - np.outer(covariance[row], covariance[row]) / totals[row]
        is_free &= np.abs(shares - shares[row]).max(axis=1) > APART
    x = x[list(chosen)]
    numbers = forecaster.folded(
        x, np.vstack([forecast.mean, forecast.quantiles(np.array([reach, -reach]))])[:, list(chosen)]
    )
    found = [Suggestion(*own) for own in zip(forecaster.points(x), *numbers.tolist(), chosen.values(), strict=True)]
    return Answer.of(forecaster.stored.name, found, cautions(forecaster, x))


def _promising(forecaster: Forecaster, choices: Choices, gain: Callable[[Vector, Vector], Vector]) -> Matrix:
    """Return shares of the choices: the best from all over and of every series' readings, and better ones nearby."""

    def ranked(shares: Matrix, before: Matrix | None = None) -> Matrix:
        checkpoint()
        forecast = forecaster.forecast(choices.at(shares))
        table = np.column_stack([shares, gain(forecast.mean, forecast.latent_variance)])
        table = table if before is None else np.vstack([before, table])
        return table[np.argsort(-table[:, -1], kind="stable")]

    read, rng = np.vstack([one.x for one in forecaster.series.values() if len(one)]), np.random.default_rng(0)
    spread = spread_out(FIRST_TRIES, len(choices.values))
    first = ranked(np.vstack([spread, choices.shares_of(read[evenly(len(read), FIRST_TRIES)])]))
    climbed = [start[None] for start in first[:STARTS]]
    for reach in REACHES:
        near = [own[0, :-1] + reach * rng.normal(size=(TRIES, spread.shape[1])) for own in climbed]
        climbed = [ranked(np.clip(tries, 0, 1), own) for tries, own in zip(near, climbed, strict=True)]
    return np.vstack([first[: POOL // 2], *(own[: POOL // 2 // STARTS] for own in climbed)])[:, :-1]


def _improvement(lead: Vector, variance: Vector) -> Vector:
    """Return the mean by which a normal value exceeds the best, counting zero where it does not (Mockus, 1975)."""
    deviation = np.sqrt(variance) + SMALLEST_DEVIATION
    scores = np.clip(lead / deviation, -40, 40)
    expected: Vector = lead * ndtr(scores) + deviation * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    return np.maximum(expected, 0)
