"""Observations that all the other points would not have predicted."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import require_finite
from pairgp.model.results import Anomaly, as_points


def find_anomalies(
    forecaster: Forecaster, level: float, check_count: Callable[[int], None] = lambda _: None
) -> list[Anomaly]:
    """Sorted by `x`. Of ordinary observations, a share of about 1 - `level` is expected to fall outside."""
    reach, observed, blend = ndtri(tail_of(level)), forecaster.observed, forecaster.leave_one_out()
    lower, upper = blend.quantiles(np.array([reach, -reach]))
    odd = (observed.y < lower) | (observed.y > upper)
    check_count(int(odd.sum()))
    columns = blend.mean()[odd], lower[odd], upper[odd]
    require_finite(*columns)
    rows = zip(as_points(observed.x[odd], forecaster.kind), observed.y[odd], *columns, strict=True)
    return [Anomaly(x=x, y=y, expected=expected, lower=lower, upper=upper) for x, y, expected, lower, upper in rows]
