"""Joint draws of the noise-free curve, and of measurements."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.distributions.bounded import Counts
from pairgp.model.distributions.distribution import Distribution, root_of, tabulated
from pairgp.model.plumbing.arrays import Matrix, Vector

REACH, COARSE, FINE = 4.5, 37, 181  # A table of quantiles goes so far, in normal scores, with so many rows.
SCORES = np.linspace(-REACH, REACH, FINE)


def sample_paths(forecaster: Forecaster, x: ArrayLike, count: int, seed: int = 0) -> Matrix:
    """Shape (count, m). The paths have the forecast's mean and latent variance. The cost is cubic in m."""
    distinct, columns = np.unique(forecaster.checked(x), axis=0, return_inverse=True)
    normal = np.random.default_rng(seed).standard_normal((count, len(distinct)))
    curves = forecaster.forecast(distinct).curves(normal @ root_of(forecaster.correlation(distinct)).T)
    return forecaster.folded(distinct, curves)[:, columns.ravel()]


def measurement_paths(forecaster: Forecaster, x: ArrayLike, count: int, seed: int = 0) -> Matrix:
    """Shape (count, m). Each column has the forecast's quantiles, and an input that is repeated has its own noise."""
    x = forecaster.checked(x)
    forecast, order, paths = forecaster.forecast(x), np.lexsort(x.T[::-1]), np.empty((count, len(x)))
    normal = measurement_root(forecaster, x, forecast) @ np.random.default_rng(seed).standard_normal(paths.T.shape)
    for path, draws, own in zip(paths.T, normal, forecast.quantiles(SCORES).T, strict=True):
        path[:] = np.interp(draws, SCORES, own)
    if forecaster.domain.kind == "counter":
        paths[:, order] = np.maximum.accumulate(paths[:, order], axis=1)
    return forecaster.folded(x, np.rint(paths) if forecaster.domain.kind == "count" else paths)


def measurement_root(forecaster: Forecaster, x: Matrix, forecast: Distribution) -> Matrix:
    """Of the correlation of their normal scores. They move together as the curve does, and their noise does not."""
    shared = np.sqrt(forecast.latent_variance / np.maximum(forecast.variance, 1e-300))
    correlation = forecaster.correlation(x) * np.outer(shared, shared)
    np.fill_diagonal(correlation, 1.0)
    return root_of(correlation)


def measurements_at(forecast: Distribution, normal: NDArray[np.float32]) -> Iterator[Vector]:
    """For each input, at the normal scores in its row, rounded to a twentieth. That does not show in a sum."""
    if isinstance(forecast, Counts):
        table = forecast.quantiles(SCORES)
    else:
        coarse = np.linspace(-REACH, REACH, COARSE)
        table = tabulated(coarse, forecast.quantiles(coarse))(SCORES[:, None])
    rows = (normal * np.float32((FINE - 1) / (2 * REACH)) + np.float32(FINE / 2)).astype(np.intp)
    return (own.take(at, mode="clip") for own, at in zip(np.ascontiguousarray(table.T), rows, strict=True))
