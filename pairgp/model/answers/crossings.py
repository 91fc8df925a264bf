"""When the noise-free curve first reaches a limit."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pairgp.errors import InvalidInput
from pairgp.model.answers.cautions import cautions
from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.paths import sample_paths
from pairgp.model.axis.times import as_datetime
from pairgp.model.distributions.distribution import root_of
from pairgp.model.interface.questions import Direction
from pairgp.model.interface.results import Crossing
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.readings.domain import TURN

STEPS, PATHS = 256, 4000
SCORES = np.linspace(-4, 4, 9)


def first_crossing(
    forecaster: Forecaster, threshold: float, direction: Direction, ends: ArrayLike, level: float = 0.95, seed: int = 0
) -> Crossing:
    """Between the two `ends`. A path that is already past the threshold crosses at the first."""
    if forecaster.fits.plan.dimensions > 1:
        raise InvalidInput("Crossings need one input, such as time, and this dataset has several.")
    if direction not in ("up", "down"):
        raise InvalidInput(f"direction is {direction!r}. Give 'up' or 'down'.")
    start, end = forecaster.checked(ends)[:, 0]
    if not start < end:
        raise InvalidInput("The range is empty. Give a `to` that is above `from`.")
    tail, x = tail_of(level), np.linspace(start, end, STEPS + 1)[:, None]
    excess = (sample_paths(forecaster, x, PATHS, seed) - threshold) * (1 if direction == "up" else -1)
    if forecaster.domain.kind == "angle":  # It is never past a direction, only on its way round to it.
        excess = np.unwrap(-(-excess % TURN), period=TURN)
    crossed = bool(np.median(excess[:, 0]) >= 0)
    excess = excess[(excess >= 0).any(axis=1)]
    step, rows = (excess >= 0).argmax(axis=1), np.arange(len(excess))
    before, after = excess[rows, np.maximum(step - 1, 0)], excess[rows, step]
    overshoot = np.divide(after, after - before, out=np.zeros(len(after)), where=step > 0)
    times = np.sort(start + (end - start) * (step - overshoot) / STEPS).tolist()
    as_point = as_datetime if forecaster.kind == "datetime" else float
    ranks = (int(chance * PATHS) for chance in (0.5, tail, 1 - tail))
    median, lower, upper = (as_point(times[rank]) if rank < len(times) else None for rank in ranks)
    warnings = list(cautions(forecaster, x))
    return Crossing(
        probability=len(times) / PATHS, median=median, lower=lower, upper=upper, warnings=warnings, crossed=crossed
    )


def chance_at_steps(
    forecaster: Forecaster, threshold: float, direction: Direction, horizon: int, negligible: float
) -> tuple[float, float | None]:
    """That the curve is past the threshold at one of the next steps, and the first step by which that is likely.

    A chance that is sure to be under `negligible` is 0. It needs no paths then, as most series are nowhere near.
    """
    x, sign = forecaster.ahead(horizon)[evenly(horizon, STEPS)], 1 if direction == "up" else -1
    if forecaster.domain.kind == "angle":
        found = first_crossing(forecaster, threshold, direction, [forecaster.calendar.last, x[-1, 0]])
        return found.probability, None
    excess = sign * (forecaster.folded(x, forecaster.forecast(x).given(sign * SCORES)) - threshold)
    limits = np.array([np.interp(0, own, SCORES, -np.inf, np.inf) if own[0] < 0 else -np.inf for own in excess.T])
    if ndtr(-limits).sum() < negligible:
        return 0.0, None
    normal = root_of(forecaster.correlation(x)) @ _normal()[: len(x)]
    chances = np.logical_or.accumulate(normal >= limits[:, None]).mean(axis=1)
    return float(chances[-1]), float(x[np.argmax(chances >= 0.5), 0]) if chances[-1] >= 0.5 else None


@cache
def _normal() -> Matrix:
    return np.random.default_rng(0).standard_normal((STEPS, PATHS))
