"""A cheap screen for each target's most promising sources."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.series import Series

MOST_PLACES = 1024
LAGS = (0, *range(1, 13), *range(-4, 0))
LAG_DOUBT = 1.5  # Deviations that a lagged likeness gives up for the search.
TARGETS_AT_ONCE = 256


def choose_partners(
    series: Mapping[str, Series], targets: Sequence[str], sources: Sequence[str], most: int, from_start: bool
) -> dict[str, tuple[str, ...]]:
    """Half by how alike their changes are, at any short lag, and the rest by their values. Either sign counts."""
    inputs = {name: one.x - one.start if from_start else one.x for name, one in series.items()}
    places = np.unique(np.concatenate([x[evenly(len(x), MOST_PLACES)] for x in inputs.values() if len(x)]), axis=0)
    places = places[evenly(len(places), MOST_PLACES)]
    values = {name: _at(places, inputs[name], one.y) for name, one in series.items()}
    theirs, names, partners = np.array([values[name] for name in sources]), np.array(sources, object), {}
    position = {name: index for index, name in enumerate(sources)}
    for first in range(0, len(targets), TARGETS_AT_ONCE):
        batch = targets[first : first + TARGETS_AT_ONCE]
        own = np.array([values[name] for name in batch])
        by_values = by_changes = _likeness(own, theirs)
        if places.shape[1] == 1:
            by_changes = np.zeros_like(by_values)
            for lag in (lag for lag in LAGS if 4 * abs(lag) < len(places)):
                shifted = np.roll(np.pad(np.diff(theirs), ((0, 0), (0, 12)), constant_values=np.nan), lag, 1)[:, :-12]
                by_changes = np.maximum(by_changes, _likeness(np.diff(own), shifted) - LAG_DOUBT * bool(lag))
        for name, changes, levels in zip(batch, by_changes, by_values, strict=True):
            ranked = [names[np.argsort(-one, kind="stable")[: most + 1]] for one in (changes, levels)]
            chosen = [one for one in dict.fromkeys(np.column_stack(ranked).ravel()) if one != name]
            partners[name] = tuple(sorted(chosen[:most], key=position.__getitem__))
    return partners


def _at(places: Matrix, x: Matrix, y: Vector) -> Vector:
    """Standardised, and NaN beyond the series' ends."""
    if len(y) < 2 or not y.std():
        return np.full(len(places), np.nan)
    y = (y - y.mean()) / y.std()
    if x.shape[1] > 1:
        unit = places.std(axis=0) + 1e-100
        nearest: Vector = y[KDTree(x / unit).query(places / unit)[1]]
        return nearest
    order = np.argsort(x[:, 0])
    between: Vector = np.interp(places[:, 0], x[order, 0], y[order], np.nan, np.nan)
    return between


def _likeness(own: Matrix, theirs: Matrix) -> Matrix:
    """Fisher's z of each two rows' correlation where both have values, so that a short overlap counts for little."""
    (a, has_a), (b, has_b) = ((np.nan_to_num(one), 1.0 * ~np.isnan(one)) for one in (own, theirs))
    count = np.maximum(has_a @ has_b.T, 1)
    sum_a, sum_b = a @ has_b.T, has_a @ b.T
    spreads = (a**2 @ has_b.T - sum_a**2 / count) * (has_a @ (b**2).T - sum_b**2 / count)
    correlation = np.abs(a @ b.T - sum_a * sum_b / count) / np.sqrt(np.maximum(spreads, 1e-12))
    scores: Matrix = np.arctanh(np.minimum(correlation, 0.9999)) * np.sqrt(np.maximum(count - 3, 0))
    return scores
