"""Finds anomalies: the readings that lie outside their leave-one-out interval."""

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
    """Return the anomalies, sorted by `x`. By chance alone, about 1 - `level` of ordinary readings are listed."""
    table = anomaly_table(forecaster, level)
    check_count(len(table))
    rows = zip(forecaster.points(table[:, :-4]), *table[:, -4:].T.tolist(), strict=True)
    return [Anomaly(x=x, y=y, expected=expected, lower=lower, upper=upper) for x, y, expected, lower, upper in rows]


def anomaly_table(forecaster: Forecaster, level: float) -> Matrix:
    """Return a row for each anomaly: its D inputs, its value, the expected value, and the interval's two ends."""
    scores = ndtri(tail_of(level)) * np.array([1, -1])
    set_aside = forecaster.unfolded.take(np.flatnonzero(forecaster.is_set_aside))
    fitted = replace(forecaster.measured, y=np.clip(forecaster.measured.y, *forecaster.domain.bounds))
    found = []
    for series, forecast in ((fitted, forecaster.leave_one_out()), (set_aside, forecaster.forecast(set_aside.x))):
        lower, upper = forecast.quantiles(scores)
        table = np.column_stack(
            [series.x, forecaster.folded(series.x, np.array([series.y, forecast.mean, lower, upper])).T]
        )
        found.append(table[(series.y < lower) | (series.y > upper)])
    table = np.vstack(found)
    require_finite(table)
    return table[np.lexsort(table[:, :-4].T[::-1])]
