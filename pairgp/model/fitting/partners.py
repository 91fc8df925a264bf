"""A cheap screen for each target's most promising sources. All the series are compared at one set of places."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.axis.cadence import usual_step
from pairgp.model.experts.presence import distances
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.series import Series

MOST_PLACES = 1024
LAGS = (0, *range(1, 13), *range(-4, 0))
LAG_DOUBT = 1.5  # Deviations that a lagged likeness gives up for the search.
REACH = 1.25  # Usual steps. Further from a reading, a straight line between two is not trusted.
TARGETS_AT_ONCE = 256
FLEET = 32  # A few units that were picked for their likeness understate how much units differ.


class Ranking(NamedTuple):
    """`followers` are the next best, for a target with a wide gap, or that ends before many sources do."""

    partners: tuple[str, ...]
    followers: tuple[str, ...]


def rank_sources(
    series: Mapping[str, Series], targets: Sequence[str], sources: Sequence[str], most: int, from_start: bool
) -> dict[str, Ranking]:
    """In turns: by how alike their changes are at any short lag, by how alike their values are, and by nearness."""
    inputs = {name: one.x - one.start if from_start else one.x for name, one in series.items()}
    places = np.unique(np.concatenate([x[evenly(len(x), MOST_PLACES)] for x in inputs.values() if len(x)]), axis=0)
    places = places[evenly(len(places), MOST_PLACES)]
    values = {name: _at(places, inputs[name], one.y) for name, one in series.items()}
    theirs, ends = np.array([values[name] for name in sources]), np.array([inputs[name].max() for name in sources])
    rankings, position = {}, {name: index for index, name in enumerate(sources)}
    for batch, columns in _batches(places, {name: inputs[name] for name in targets}):
        scores = _scores(np.array([values[name][columns] for name in batch]), theirs[:, columns], places[columns])
        ranks = np.argsort(-scores, kind="stable")[:, :, : max(most, FLEET) + 1]
        for row, name in enumerate(batch):
            ranked = [sources[one] for one in dict.fromkeys(ranks[:, row].T.ravel().tolist()) if sources[one] != name]
            followers = ranked[most:FLEET] if _leans_on_sources(inputs[name], ends) else ()
            rankings[name] = Ranking(tuple(sorted(ranked[:most], key=position.__getitem__)), tuple(followers))
    return rankings


def _leans_on_sources(x: Matrix, ends: Vector) -> bool:
    if len(x) < 2 or x.shape[1] > 1:
        return len(x) < 2
    span = np.ptp(x)
    return bool(np.mean(ends > x.max() + 0.1 * span) > 0.2 or np.diff(np.sort(x[:, 0])).max() > 0.2 * span)


def _at(places: Matrix, x: Matrix, y: Vector) -> Vector:
    """NaN beyond the series' ends and in its gaps."""
    if len(y) < 2:
        return np.full(len(places), np.nan)
    if x.shape[1] > 1:
        unit = places.std(axis=0) + 1e-100
        nearest: Vector = y[KDTree(x / unit).query(places / unit)[1]]
        return nearest
    order, inputs = np.argsort(x[:, 0]), np.unique(x)
    between = np.interp(places[:, 0], x[order, 0], y[order], np.nan, np.nan)
    return np.where(distances(inputs, places[:, 0]) <= REACH * usual_step(inputs), between, np.nan)


def _batches(places: Matrix, inputs: Mapping[str, Matrix]) -> Iterator[tuple[list[str], Indices]]:
    """Targets, and the places to compare them at. One that is sparse among the places is compared at its own alone."""
    groups: dict[tuple[int, ...], list[str]] = {}
    unit = places.std(axis=0) + 1e-100
    tree = KDTree(places / unit)
    for name, x in inputs.items():
        own: Indices = np.unique(tree.query(x[evenly(len(x), 4 * MOST_PLACES)] / unit)[1])
        is_sparse = len(own) > 1 and (places.shape[1] > 1 or np.median(np.diff(own)) > 1)
        groups.setdefault(tuple(own) if is_sparse else (), []).append(name)
    for columns, names in groups.items():
        for first in range(0, len(names), TARGETS_AT_ONCE):
            yield names[first : first + TARGETS_AT_ONCE], np.array(columns or range(len(places)))


def _scores(own: Matrix, theirs: Matrix, places: Matrix) -> Matrix:
    """Of shape (3, targets, sources). A change over a long step counts for less, as more else has changed too."""
    by_values = by_changes = _likeness(own, theirs)
    if places.shape[1] == 1 and len(steps := np.diff(places[:, 0])):
        weights, most = np.maximum(steps / np.median(steps), 1.0) ** -0.5, max(LAGS)
        changes, by_changes = np.diff(own) * weights, np.zeros_like(by_values)
        padded = np.pad(np.diff(theirs) * weights, ((0, 0), (most, most)), constant_values=np.nan)
        for lag in (lag for lag in LAGS if 4 * abs(lag) < len(places)):
            shifted = padded[:, most - lag : most - lag + len(steps)]
            by_changes = np.maximum(by_changes, _likeness(changes, shifted) - LAG_DOUBT * bool(lag))
    return np.array([by_changes, by_values, _nearness(own, theirs)])


def _likeness(own: Matrix, theirs: Matrix) -> Matrix:
    """Fisher's z of each two rows' correlation where both have values, so that a short overlap counts for little.

    Either sign counts.
    """
    (a, has_a), (b, has_b) = _standardised(own), _standardised(theirs)
    count = np.maximum(has_a @ has_b.T, 1)
    sum_a, sum_b = a @ has_b.T, has_a @ b.T
    spreads = (a**2 @ has_b.T - sum_a**2 / count) * (has_a @ (b**2).T - sum_b**2 / count)
    correlation = np.abs(a @ b.T - sum_a * sum_b / count) / np.sqrt(np.maximum(spreads, 1e-12))
    scores: Matrix = np.arctanh(np.minimum(correlation, 0.9999)) * np.sqrt(np.maximum(count - 3, 0))
    return scores


def _nearness(own: Matrix, theirs: Matrix) -> Matrix:
    """One over the root mean square of each two rows' difference. It finds the units of a fleet."""
    (a, has_a), (b, has_b) = ((np.nan_to_num(one), 1.0 * ~np.isnan(one)) for one in (own, theirs))
    sizes = a**2 @ has_b.T + has_a @ (b**2).T
    scores: Matrix = np.sqrt(has_a @ has_b.T / np.maximum(sizes - 2 * a @ b.T, 1e-14 * sizes + 1e-200))
    return scores


def _standardised(rows: Matrix) -> tuple[Matrix, Matrix]:
    """With zeros for the missing values, and flags for the others."""
    known = 1.0 * ~np.isnan(rows)
    counts, values = np.maximum(known.sum(axis=1, keepdims=True), 1), np.nan_to_num(rows)
    values = (values - values.sum(axis=1, keepdims=True) / counts) * known
    return values / (np.abs(values).max(axis=1, keepdims=True, initial=0) + 1e-300), known
