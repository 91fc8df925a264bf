"""Finds when the noise-free curve first reaches a threshold."""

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

PATH_STEPS = 256  # A path is drawn at this many steps, so a briefer excursion can be missed.
PATHS = 4000
CURVE_SCORES = np.linspace(-4, 4, 9)  # The normal scores at which the curve is tabulated, to locate a threshold.


def first_crossing(
    forecaster: Forecaster, threshold: float, direction: Direction, ends: ArrayLike, level: float = 0.95, seed: int = 0
) -> Crossing:
    """Return the chance and the time of the first crossing between the two `ends`, from sampled paths.

    A path that is already past the threshold crosses at the first end.
    """
    if forecaster.fits.plan.dimensions > 1:
        raise InvalidInput("Crossings need one input, such as time, and this dataset has several.")
    if direction not in ("up", "down"):
        raise InvalidInput(f"direction is {direction!r}. Give 'up' or 'down'.")
    start, end = forecaster.checked(ends)[:, 0]
    if not start < end:
        raise InvalidInput("The range is empty. Give a `to` that is above `from`.")
    tail = tail_of(level)
    x = np.linspace(start, end, PATH_STEPS + 1)[:, None]
    excess = (sample_paths(forecaster, x, PATHS, seed) - threshold) * (1 if direction == "up" else -1)
    if forecaster.domain.kind == "angle":  # An angle is never past a direction: it crosses when it next turns to it.
        excess = np.unwrap(-(-excess % TURN), period=TURN)
    crossed = bool(np.median(excess[:, 0]) >= 0)
    excess = excess[(excess >= 0).any(axis=1)]
    step = (excess >= 0).argmax(axis=1)
    rows = np.arange(len(excess))
    before = excess[rows, np.maximum(step - 1, 0)]
    after = excess[rows, step]
    overshoot = np.divide(after, after - before, out=np.zeros(len(after)), where=step > 0)
    times = np.sort(start + (end - start) * (step - overshoot) / PATH_STEPS).tolist()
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
    """Return the chance that the curve is past the threshold at one of the next `horizon` steps, and when.

    The second value is the first input by which the chance reaches a half, or None. A chance that the union bound puts
    under `negligible` is returned as 0 without drawing paths, as most series are nowhere near the threshold.
    """
    x = forecaster.ahead(horizon)[evenly(horizon, PATH_STEPS)]
    sign = 1 if direction == "up" else -1
    if forecaster.domain.kind == "angle":
        found = first_crossing(forecaster, threshold, direction, [forecaster.calendar.last, x[-1, 0]])
        return found.probability, None
    excess = sign * (forecaster.folded(x, forecaster.forecast(x).given(sign * CURVE_SCORES)) - threshold)
    threshold_scores = np.array(
        [np.interp(0, column, CURVE_SCORES, -np.inf, np.inf) if column[0] < 0 else -np.inf for column in excess.T]
    )
    if ndtr(-threshold_scores).sum() < negligible:
        return 0.0, None
    normal = root_of(forecaster.correlation(x)) @ _fixed_normal_draws()[: len(x)]
    chances = np.logical_or.accumulate(normal >= threshold_scores[:, None]).mean(axis=1)
    return float(chances[-1]), float(x[np.argmax(chances >= 0.5), 0]) if chances[-1] >= 0.5 else None


@cache
def _fixed_normal_draws() -> Matrix:
    return np.random.default_rng(0).standard_normal((PATH_STEPS, PATHS))
