"""The sum of a target's measurements at some inputs."""

import numpy as np
from numpy.typing import ArrayLike

from pairgp.errors import InvalidInput
from pairgp.model.answers.cautions import cautions
from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.paths import SCORES, measurement_root
from pairgp.model.answers.predictions import require_finite
from pairgp.model.answers.sums.cautions import sum_notices
from pairgp.model.interface.results import Total

DRAWS = 4000


def total_of(forecaster: Forecaster, x: ArrayLike, level: float = 0.95, seed: int = 0) -> Total:
    """Each measurement keeps its own distribution."""
    if forecaster.domain.kind in ("angle", "counter"):
        raise InvalidInput(
            f"The target is of the kind {forecaster.domain.kind}, which has no sum. Ask for predictions."
        )
    x, tail = forecaster.checked(x), tail_of(level)
    if not len(x):
        raise InvalidInput("x is empty. Give the inputs whose measurements are to be summed.")
    forecast = forecaster.forecast(x)
    normal = (
        np.random.default_rng(seed).standard_normal((DRAWS // 2, len(x))) @ measurement_root(forecaster, x, forecast).T
    )
    normal, table = np.vstack([normal, -normal]), forecast.quantiles(SCORES)
    sums = np.sum([np.interp(draws, SCORES, own) for draws, own in zip(normal.T, table.T, strict=True)], axis=0)
    found = np.array([forecast.mean.sum(), *np.quantile(sums, [0.5, tail, 1 - tail])])
    require_finite(found)
    mean, median, lower, upper = (
        np.append(found[0], np.rint(found[1:])) if forecaster.domain.kind == "count" else found
    ).tolist()
    warnings = [*cautions(forecaster, x, forecast), *sum_notices(forecaster)]
    return Total(mean=mean, median=median, lower=lower, upper=upper, warnings=warnings)
