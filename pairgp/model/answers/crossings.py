"""When the noise-free curve first reaches a limit."""

import numpy as np
from numpy.typing import ArrayLike

from pairgp.errors import InvalidInput
from pairgp.model.answers.cautions import cautions
from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.paths import sample_paths
from pairgp.model.axis.times import as_datetime
from pairgp.model.questions import Direction
from pairgp.model.readings.domain import TURN
from pairgp.model.results import Crossing

STEPS, PATHS = 256, 4000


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
