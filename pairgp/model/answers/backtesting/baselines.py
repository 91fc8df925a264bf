"""The naive forecast that a backtest compares with."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from pairgp.model.axis.cadence import usual_step
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector

MOST_SEASONS_BACK = 64  # How far back a reading is sought, where the last season has a hole.


def naive_forecast(seen: Series, x: Matrix, seasons: Sequence[float]) -> tuple[Vector, Vector]:
    """Return the naive mean and deviation at `x`: a line inside the data, and after it the last season or value.

    The deviation is that of a random walk (Hyndman and Athanasopoulos, 2021, section 5.5). With several inputs the
    forecast is the nearest reading.
    """
    inputs, place, counts = np.unique(seen.x, axis=0, return_inverse=True, return_counts=True)
    y = np.bincount(place.ravel(), seen.y) / counts
    if x.shape[1] > 1:
        unit = inputs.std(axis=0) + 1e-100
        tree = KDTree(inputs / unit)
        return y[tree.query(x / unit)[1]], np.full(
            len(x), _root_mean_square(y - y[tree.query(inputs / unit, [2])[1][:, 0]])
        )
    t, asked = inputs[:, 0], x[:, 0]
    step = usual_step(t)
    after = np.clip(np.searchsorted(t, asked), 1, len(t) - 1)
    bridge = np.abs((asked - t[after - 1]) * (t[after] - asked)) / (t[after] - t[after - 1])
    inside = np.interp(asked, t, y), _root_mean_square(np.diff(y) / np.sqrt(np.diff(t))) * np.sqrt(bridge)

    length = _best_repeating_length(t, y, seasons)
    cycles = np.maximum(np.ceil((asked - t[-1] - step / 2) / length), 1)
    # Where the last season has a hole, take the latest season that has none there, or else interpolate.
    further = cycles + np.arange(MOST_SEASONS_BACK if length > step else 1)[:, None]
    rows = _nearest(t, asked - further * length)
    matched = np.abs(asked - further * length - t[rows]) <= step / 2
    back = matched.argmax(axis=0)
    last = np.where(matched.any(axis=0), y[rows[back, np.arange(len(x))]], np.interp(asked - cycles * length, t, y))
    ahead = last, _root_mean_square(_past_misses(t, y, length)) * np.sqrt(cycles + back)
    mean, deviation = np.where(asked > t[-1], ahead, inside)
    return mean, deviation


def naive_or_flat(seen: Series, x: Vector, seasons: Sequence[float]) -> tuple[Vector, Vector]:
    """Return `naive_forecast` on one input, or a constant with no deviation if under two inputs were seen."""
    if len(np.unique(seen.x)) < 2:
        return np.full(len(x), seen.y.mean() if len(seen) else 0.0), np.zeros(len(x))
    return naive_forecast(seen, x[:, None], seasons)


def naive_scale(seen: Series, seasons: Sequence[float]) -> float:
    """Return the naive forecast's past mean absolute error one season ahead, which is the MASE's denominator."""
    t, y = seen.averaged()
    return float(np.abs(_past_misses(t, y, _best_repeating_length(t, y, seasons))).mean())


def _best_repeating_length(t: Vector, y: Vector, seasons: Sequence[float]) -> float:
    """Return the length of the season that has repeated best, or else the usual step."""
    shown = (season for season in seasons if season <= t[-1] - t[0])
    return min(shown, key=lambda season: _root_mean_square(_past_misses(t, y, season)), default=usual_step(t))


def _past_misses(t: Vector, y: Vector, length: float) -> Vector:
    """Return each value less the one a `length` before it, or first differences if no value has such a match."""
    earlier = _nearest(t, t - length)
    matched = np.abs(t - length - t[earlier]) < usual_step(t) / 2
    return (y - y[earlier])[matched] if matched.any() else np.diff(y)


def _nearest(t: Vector, times: Vector) -> Indices:
    return np.searchsorted((t[1:] + t[:-1]) / 2, times)


def _root_mean_square(misses: Vector) -> float:
    return float(np.sqrt(np.mean(misses**2)))
