"""scikit-learn's histogram boosting on the calendar, the sources and their trailing means.

Its 95% interval comes from the errors on held-out blocks, which takes one more fit for each.
"""

from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import KFold, cross_val_predict

from benchmarks.cases import Array, Band, Case

WINDOWS = (3, 7, 30, 90)  # In readings.
BLOCKS = 5
DAY = 86_400


def forecast(case: Case) -> Band:
    series = {output["name"]: _readings(output) for output in case.outputs}
    seen, y = series.pop(case.target)
    t = np.concatenate([seen, _numbers(case.x)])
    columns = [t % DAY, t // DAY % 7, t / DAY % 365.25] if isinstance(case.x[0], str) else [t]
    for x, values in series.values():
        columns += [np.interp(t, x, _trailing_mean(values, window)) for window in (1, *WINDOWS)]
    known, asked = np.split(np.column_stack(columns), [len(y)])
    model = HistGradientBoostingRegressor(random_state=0)
    reach = 1.96 * np.sqrt(np.mean((y - cross_val_predict(model, known, y, cv=KFold(BLOCKS))) ** 2))
    point = model.fit(known, y).predict(asked)
    return Band(point, point - reach, point + reach)


def _readings(output: dict[str, Any]) -> tuple[Array, Array]:
    x, y = _numbers(output["x"]), np.array(output["y"], float)
    return x[~np.isnan(y)], y[~np.isnan(y)]


def _numbers(x: list[Any]) -> Array:
    return np.array(x, "datetime64[s]" if isinstance(x[0], str) else float).astype(float)


def _trailing_mean(values: Array, window: int) -> Array:
    sums = np.convolve(values, np.ones(window))[: len(values)]
    means: Array = sums / np.minimum(np.arange(1.0, len(values) + 1), window)
    return means
