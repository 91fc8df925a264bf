"""hierarchicalforecast: AutoETS for every total, told the season, and reconciled by MinT with a shrunk covariance."""

import numpy as np

from benchmarks.cases import Array


def quantiles(past: Array, matrix: Array, horizon: int, season: int, chances: Array) -> Array:
    """In the shape (totals, chances, horizon). `past` has a row for each row of the summing `matrix`."""
    from hierarchicalforecast.methods import MinTrace
    from scipy.special import ndtri
    from statsforecast.models import AutoETS

    answers = [AutoETS(season).forecast(one, horizon, level=[80], fitted=True) for one in past]
    means, fitted, upper = (np.array([one[name] for one in answers]) for name in ("mean", "fitted", "hi-80"))
    method = MinTrace("mint_shrink").fit(
        S=matrix,
        y_hat=means,
        y_insample=past,
        y_hat_insample=fitted,
        sigmah=(upper - means) / ndtri(0.9),
        intervals_method="normality",
        seed=0,
    )
    found: Array = method.sampler.get_prediction_quantiles({"mean": method.predict(matrix, means)["mean"]}, chances)[
        "quantiles"
    ]
    return found.swapaxes(1, 2)
