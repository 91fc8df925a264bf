"""The naive forecast that a backtest compares with."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from pairgp.model.axis.cadence import usual_step
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector

MOST_SEASONS = 64  # That are searched for a reading.


def naive_forecast(seen: Series, x: Matrix, seasons: Sequence[float]) -> tuple[Vector, Vector]:
    """The mean and deviation. Inside the data it is a straight line, and after it the last season or value repeated.

    The deviation is that of a random walk (Hyndman and Athanasopoulos, 2021, section 5.5). With several inputs the
    forecast is the nearest reading.
    """
    inputs, place, counts = np.unique(seen.x, axis=0, return_inverse=True, return_counts=True)
    y = np.bincount(place.ravel(), seen.y) / counts
    if x.shape[1] > 1:
        unit = inputs.std(axis=0) + 1e-100
        tree = KDTree(inputs / unit)
        return y[tree.query(x / unit)[1]], np.full(len(x), _size(y - y[tree.query(inputs / unit, [2])[1][:, 0]]))
    t, asked = inputs[:, 0], x[:, 0]
    step, after = usual_step(t), np.clip(np.searchsorted(t, asked), 1, len(t) - 1)
    bridge = np.abs((asked - t[after - 1]) * (t[after] - asked)) / (t[after] - t[after - 1])
    inside = np.interp(asked, t, y), _size(np.diff(y) / np.sqrt(np.diff(t))) * np.sqrt(bridge)

    length = _repeating(t, y, seasons)
    cycles = np.maximum(np.ceil((asked - t[-1] - step / 2) / length), 1)
    # Where the last season has a hole, it is the latest that has none there; or else a line across the hole.
    further = cycles + np.arange(MOST_SEASONS if length > step else 1)[:, None]
    rows = _nearest(t, asked - further * length)
    matched = np.abs(asked - further * length - t[rows]) <= step / 2
    back = matched.argmax(axis=0)
    last = np.where(matched.any(axis=0), y[rows[back, np.arange(len(x))]], np.interp(asked - cycles * length, t, y))
    ahead = last, _size(_past_misses(t, y, length)) * np.sqrt(cycles + back)
    mean, deviation = np.where(asked > t[-1], ahead, inside)
    return mean, deviation


def naive_or_flat(seen: Series, x: Vector, seasons: Sequence[float]) -> tuple[Vector, Vector]:
    """On one input. A series of under two inputs shows no deviation."""
    if len(np.unique(seen.x)) < 2:
        return np.full(len(x), seen.y.mean() if len(seen) else 0.0), np.zeros(len(x))
    return naive_forecast(seen, x[:, None], seasons)


def naive_scale(seen: Series, seasons: Sequence[float]) -> float:
    """The mean absolute error that the naive forecast has had one season ahead, which a MASE is divided by."""
    t, y = seen.averaged()
    return float(np.abs(_past_misses(t, y, _repeating(t, y, seasons))).mean())


def _repeating(t: Vector, y: Vector, seasons: Sequence[float]) -> float:
    """The season that has repeated best, or else the step."""
    shown = (one for one in seasons if one <= t[-1] - t[0])
    return min(shown, key=lambda one: _size(_past_misses(t, y, one)), default=usual_step(t))


def _past_misses(t: Vector, y: Vector, length: float) -> Vector:
    earlier = _nearest(t, t - length)
    matched = np.abs(t - length - t[earlier]) < usual_step(t) / 2
    return (y - y[earlier])[matched] if matched.any() else np.diff(y)


def _nearest(t: Vector, times: Vector) -> Indices:
    return np.searchsorted((t[1:] + t[:-1]) / 2, times)


def _size(misses: Vector) -> float:
    return float(np.sqrt(np.mean(misses**2)))
