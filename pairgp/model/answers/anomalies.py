"""Observations that all the other points would not have predicted."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import require_finite
from pairgp.model.interface.results import Anomaly
from pairgp.model.plumbing.arrays import Matrix


def find_anomalies(
    forecaster: Forecaster, level: float, check_count: Callable[[int], None] = lambda _: None
) -> list[Anomaly]:
    """Sorted by `x`. Of ordinary observations, a share of about 1 - `level` is expected to fall outside."""
    table = anomaly_table(forecaster, level)
    check_count(len(table))
    rows = zip(forecaster.points(table[:, :-4]), *table[:, -4:].T.tolist(), strict=True)
    return [Anomaly(x=x, y=y, expected=expected, lower=lower, upper=upper) for x, y, expected, lower, upper in rows]


def anomaly_table(forecaster: Forecaster, level: float) -> Matrix:
    """A row for each: its inputs, its value, what was expected, and the interval."""
    scores, aside = (
        ndtri(tail_of(level)) * np.array([1, -1]),
        forecaster.unfolded.take(np.flatnonzero(forecaster.is_set_aside)),
    )
    fitted = replace(forecaster.measured, y=np.clip(forecaster.measured.y, *forecaster.domain.bounds))
    found = []
    for series, forecast in ((fitted, forecaster.leave_one_out()), (aside, forecaster.forecast(aside.x))):
        lower, upper = forecast.quantiles(scores)
        table = np.column_stack(
            [series.x, forecaster.folded(series.x, np.array([series.y, forecast.mean, lower, upper])).T]
        )
        found.append(table[(series.y < lower) | (series.y > upper)])
    table = np.vstack(found)
    require_finite(table)
    return table[np.lexsort(table[:, :-4].T[::-1])]
