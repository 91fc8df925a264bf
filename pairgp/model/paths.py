"""Joint draws of the noise-free curve, and when they first cross a limit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cholesky

from pairgp.errors import InvalidInput
from pairgp.model.arrays import Matrix
from pairgp.model.forecaster import Forecaster, tail_of
from pairgp.model.notices import Notice

CROSSING_STEPS, CROSSING_PATHS = 256, 4000


def sample_paths(forecaster: Forecaster, x: ArrayLike, count: int, seed: int = 0) -> Matrix:
    """Shape (count, m). The paths have the forecast's mean and latent variance. The cost is cubic in m."""
    distinct, columns = np.unique(forecaster.inputs.apply(forecaster.checked(x)), axis=0, return_inverse=True)
    moments, scale = forecaster.moments(distinct), forecaster.scale
    normal = np.random.default_rng(seed).standard_normal((count, len(distinct)))
    draws = normal @ _root(forecaster.correlation(distinct)).T * np.sqrt(moments.variance)
    # With logs, the curve is the expected measurement, which the noise lifts.
    return scale.restore(draws + moments.mean + scale.log_shift(moments.noise))[:, columns.ravel()]


def _root(correlation: Matrix) -> Matrix:
    try:
        root: Matrix = cholesky(correlation + 1e-9 * np.eye(len(correlation)), lower=True)
    except np.linalg.LinAlgError:  # Rounding, where the curve is known almost exactly.
        values, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(np.maximum(values, 0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root


@dataclass(frozen=True)
class Crossing:
    """Quantiles of the first crossing are None where they lie past the end of the range."""

    probability: float
    median: float | None
    lower: float | None
    upper: float | None
    warnings: tuple[Notice, ...]


def first_crossing(
    forecaster: Forecaster,
    threshold: float,
    direction: Literal["up", "down"],
    start: float,
    end: float,
    level: float = 0.95,
    seed: int = 0,
) -> Crossing:
    """For one input dimension. A path that is already past the threshold crosses at `start`."""
    if not start < end:
        raise InvalidInput("The range is empty. Give a `to` that is above `from`.")
    forecaster.checked([start, end])
    tail, x = tail_of(level), forecaster.checked(np.linspace(start, end, CROSSING_STEPS + 1))
    excess = sample_paths(forecaster, x, CROSSING_PATHS, seed) - threshold
    excess = excess if direction == "up" else -excess
    excess = excess[(excess >= 0).any(axis=1)]
    step, rows = (excess >= 0).argmax(axis=1), np.arange(len(excess))
    before, after = excess[rows, np.maximum(step - 1, 0)], excess[rows, step]
    overshoot = np.divide(after, after - before, out=np.zeros(len(after)), where=step > 0)
    times = np.sort(start + (end - start) * (step - overshoot) / CROSSING_STEPS)
    ranks = (int(chance * CROSSING_PATHS) for chance in (0.5, tail, 1 - tail))
    median, lower, upper = (float(times[rank]) if rank < len(times) else None for rank in ranks)
    return Crossing(len(times) / CROSSING_PATHS, median, lower, upper, forecaster.warnings(x))
