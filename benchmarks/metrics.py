"""How far a forecast is from the held-out values."""

import numpy as np

from benchmarks.cases import Case, Forecast


def error(metric: str, case: Case, forecast: Forecast) -> float:
    """The error under the metric that the case's set names."""
    misses = forecast.mean - case.truth
    match metric:
        case "mae":
            return float(np.abs(misses).mean())
        case "scaled_mae":
            return float(np.abs(misses).mean() / np.concatenate([case.seen, case.truth]).std())
        case _ if metric.startswith("smse"):
            centre = (case.seen if metric == "smse_train" else case.truth).mean()
            return float(np.mean(misses**2) / np.mean((case.truth - centre) ** 2))
    raise ValueError(f"Unknown metric {metric!r}.")
