"""The sum of a target's measurements at some inputs."""

import numpy as np
from numpy.typing import ArrayLike

from pairgp.errors import InvalidInput
from pairgp.model.answers.cautions import cautions
from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.paths import TABLE_SCORES, measurement_root
from pairgp.model.answers.predictions import require_finite
from pairgp.model.answers.sums.cautions import sum_notices
from pairgp.model.interface.results import Total

TOTAL_DRAWS = 4000  # Joint draws of the measurements, in antithetic pairs.


def total_of(forecaster: Forecaster, x: ArrayLike, level: float = 0.95, seed: int = 0) -> Total:
    """Return the distribution of the sum at `x`, from joint draws in which each measurement keeps its own marginal."""
    if forecaster.domain.kind in ("angle", "counter"):
        raise InvalidInput(
            f"The target is of the kind {forecaster.domain.kind}, which has no sum. Ask for predictions."
        )
    x = forecaster.checked(x)
    tail = tail_of(level)
    if not len(x):
        raise InvalidInput("x is empty. Give the inputs whose measurements are to be summed.")
    forecast = forecaster.forecast(x)
    normal = (
        np.random.default_rng(seed).standard_normal((TOTAL_DRAWS // 2, len(x)))
        @ measurement_root(forecaster, x, forecast).T
    )
    normal = np.vstack([normal, -normal])
    table = forecast.quantiles(TABLE_SCORES)
    sums = np.sum(
        [np.interp(draws, TABLE_SCORES, quantiles) for draws, quantiles in zip(normal.T, table.T, strict=True)], axis=0
    )
    summary = np.array([forecast.mean.sum(), *np.quantile(sums, [0.5, tail, 1 - tail])])
    require_finite(summary)
    if forecaster.domain.kind == "count":
        summary[1:] = np.rint(summary[1:])
    mean, median, lower, upper = summary.tolist()
    warnings = [*cautions(forecaster, x, forecast), *sum_notices(forecaster)]
    return Total(mean=mean, median=median, lower=lower, upper=upper, warnings=warnings)
