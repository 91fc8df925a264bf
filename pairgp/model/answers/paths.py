"""Joint draws of the noise-free curve, and of measurements."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.distributions.bounded import Counts
from pairgp.model.distributions.distribution import Distribution, root_of, tabulated
from pairgp.model.plumbing.arrays import Matrix, Vector

# Draws are read from a table of quantiles, at normal scores up to TABLE_LIMIT on either side.
TABLE_LIMIT = 4.5
TABLE_ROWS = 181
COARSE_TABLE_ROWS = 37  # Rows that are computed exactly, where the rest are interpolated.
TABLE_SCORES = np.linspace(-TABLE_LIMIT, TABLE_LIMIT, TABLE_ROWS)


def sample_paths(forecaster: Forecaster, x: ArrayLike, count: int, seed: int = 0) -> Matrix:
    """Return (count, m) draws of the curve, with the forecast's mean and latent variance. The cost is cubic in m."""
    distinct, columns = np.unique(forecaster.checked(x), axis=0, return_inverse=True)
    normal = np.random.default_rng(seed).standard_normal((count, len(distinct)))
    curves = forecaster.forecast(distinct).curves(normal @ root_of(forecaster.correlation(distinct)).T)
    return forecaster.folded(distinct, curves)[:, columns.ravel()]


def measurement_paths(forecaster: Forecaster, x: ArrayLike, count: int, seed: int = 0) -> Matrix:
    """Return (count, m) draws of measurements, with the forecast's quantiles. Repeats of an input differ in noise."""
    x = forecaster.checked(x)
    forecast = forecaster.forecast(x)
    order = np.lexsort(x.T[::-1])
    paths = np.empty((count, len(x)))
    normal = measurement_root(forecaster, x, forecast) @ np.random.default_rng(seed).standard_normal(paths.T.shape)
    for path, draws, quantiles in zip(paths.T, normal, forecast.quantiles(TABLE_SCORES).T, strict=True):
        path[:] = np.interp(draws, TABLE_SCORES, quantiles)
    if forecaster.domain.kind == "counter":
        paths[:, order] = np.maximum.accumulate(paths[:, order], axis=1)
    return forecaster.folded(x, np.rint(paths) if forecaster.domain.kind == "count" else paths)


def measurement_root(forecaster: Forecaster, x: Matrix, forecast: Distribution) -> Matrix:
    """Return a square root of the correlation matrix of the measurements' normal scores (a Gaussian copula).

    The scores move together as the curve does, and their noise is independent.
    """
    shared = np.sqrt(forecast.latent_variance / np.maximum(forecast.variance, 1e-300))
    correlation = forecaster.correlation(x) * np.outer(shared, shared)
    np.fill_diagonal(correlation, 1.0)
    return root_of(correlation)


def measurements_at(forecast: Distribution, normal: NDArray[np.float32]) -> Iterator[Vector]:
    """Yield each input's measurements at the normal scores in its row of `normal`, of shape (m, draws).

    Scores are rounded to a twentieth, which does not show in a sum.
    """
    if isinstance(forecast, Counts):
        table = forecast.quantiles(TABLE_SCORES)
    else:
        coarse = np.linspace(-TABLE_LIMIT, TABLE_LIMIT, COARSE_TABLE_ROWS)
        table = tabulated(coarse, forecast.quantiles(coarse))(TABLE_SCORES[:, None])
    rows = (normal * np.float32((TABLE_ROWS - 1) / (2 * TABLE_LIMIT)) + np.float32(TABLE_ROWS / 2)).astype(np.intp)
    return (quantiles.take(at, mode="clip") for quantiles, at in zip(np.ascontiguousarray(table.T), rows, strict=True))
