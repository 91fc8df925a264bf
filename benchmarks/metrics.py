"""How far a forecast is from the held-out values."""

import numpy as np

from benchmarks.cases import Array, Case, Forecast

# The midpoints of equal slices of probability. Their number is odd, so the middle one is the median.
LEVELS = (np.arange(99) + 0.5) / 99


def error(metric: str, case: Case, forecast: Forecast) -> float:
    """The error under the metric that the case's set names."""
    return point_error(metric, case, forecast.mean)


def point_error(metric: str, case: Case, point: Array) -> float:
    misses = point - case.truth
    match metric:
        case "mae":
            return float(np.abs(misses).mean())
        case "scaled_mae":
            return float(np.abs(misses).mean() / case.spread)
        case _ if metric.startswith("smse"):
            centre = (case.seen if metric == "smse_train" else case.truth).mean()
            return float(np.mean(misses**2) / np.mean((case.truth - centre) ** 2))
    raise ValueError(f"Unknown metric {metric!r}.")


def crps(case: Case, quantiles: Array) -> float:
    """The continuous ranked probability score over the target's spread, from one row of quantiles for each of `LEVELS`.

    It is twice the pinball loss averaged over all levels, which holds for a forecast of any shape.
    """
    misses = case.y - quantiles
    return float(2 * np.mean(misses * (LEVELS[:, None] - (misses < 0))) / case.spread)


def coverage(case: Case, lower: Array, upper: Array) -> float:
    """The share of held-out measurements inside their intervals."""
    return float(np.mean((lower <= case.y) & (case.y <= upper)))
