"""The screen, which cuts many sources down to those that a target is fitted with.

Series are compared at one set of places. A table that is planned in sections is first sketched whole, so that each
section's screen also sees the likest series of the others.
"""

from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from math import log, log2, sqrt, tanh
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.experts.ranking import lags_within
from pairgp.model.inputs.series import Series, distinct
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Indices, Matrix, Vector
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.solvers.neighbours import evenly

MOST_SCREENED_INPUTS = 1024  # The inputs at which series are compared.
INTERPOLATION_REACH = 1.25  # Usual steps. Further from a reading, a straight line between two is not trusted.
TARGETS_AT_ONCE = 256  # Compared with all the sources in one product of matrices.
MOST_BATCHES = 16  # With more distinct sets of places than this, targets share coarser ones.
MOST_FLEET_SOURCES = 32  # A few units that were picked for their likeness understate how much units differ.
# A gap is wide above this share of the target's span. The target also needs a fleet if more than this share of the
# sources outlast it by half such a gap.
WIDE_SHARE = 0.2
SKETCHED_PLACES = 129  # The inputs in each series' sketch, which give 128 changes.
GUESTS_PER_TARGET = 2  # The likest sources that a section takes from the whole table.
LARGEST_CHANGE = 3.0  # Times the mean change. Sketches are clipped there, so that no glitch makes a likeness.
NEARLY_ONE = 0.9999  # The largest correlation, which keeps Fisher's z finite.


class Shortlist(NamedTuple):
    """A target's screened sources.

    `unpaired` are the next best, for a target that has a wide gap or ends before many sources do.
    """

    paired: tuple[str, ...]
    unpaired: tuple[str, ...]


@dataclass(frozen=True)
class Sketches:
    """The changes of very many series, in a byte each. The first `sources` of the `names` may be found."""

    names: tuple[str, ...] = ()
    sources: int = 0
    changes: str = ""

    @classmethod
    def of(cls, series: Sequence[Series], sources: Collection[str], from_start: bool) -> "Sketches":
        """Sketch the series at inputs of the longest one. With several inputs the result is empty."""
        series = sorted((output for output in series if len(output) > 1), key=lambda output: output.name not in sources)
        if not series or series[0].x.shape[1] > 1 or len(places := np.unique(max(series, key=len).x)) < 2:
            return cls()
        places = places[evenly(len(places), SKETCHED_PLACES)] - places[0] * from_start
        packed = bytearray()
        for x, y in map(Series.averaged, series):
            changes = np.diff(np.interp(places + x[0] * from_start, x, y))
            changes = (changes - changes.mean()) / (LARGEST_CHANGE * np.abs(changes).mean() + SMALLEST_DEVIATION)
            packed += np.rint(changes.clip(-1, 1) * np.iinfo(np.int8).max).astype(np.int8).tobytes()
        names = tuple(output.name for output in series)
        return cls(names, sum(name in sources for name in names), b64encode(packed).decode())

    def likest(self, targets: Collection[str]) -> list[str]:
        """Return the sources that correlate most with each target, in either sign, if that is beyond chance."""
        if not self.sources:
            return []
        rows = _unit_rows(np.frombuffer(b64decode(self.changes), np.int8).reshape(len(self.names), -1))
        by_chance = tanh(sqrt(2 * log(self.sources) / rows.shape[1]))
        picked = set[int]()
        target_rows = np.flatnonzero(np.isin(self.names, list(targets)))
        for batch in np.array_split(target_rows, len(target_rows) // TARGETS_AT_ONCE + 1):
            for row, likeness in zip(batch, _correlations(rows[batch], rows[: self.sources], [0]), strict=True):
                best = _highest(likeness, GUESTS_PER_TARGET + (row < self.sources))  # A source is its own likest.
                picked.update(best[likeness[best] > by_chance].tolist())
        return [self.names[row] for row in sorted(picked)]


def shortlist_sources(
    series: Mapping[str, Series], targets: Sequence[str], sources: Sequence[str], most: int, from_start: bool
) -> dict[str, Shortlist]:
    """Return each target's shortlist of `most` sources.

    Three rankings pick in turns: by the correlation of changes at any lag, by that of values, and by nearness. With
    `from_start`, each series' inputs count from its own first point.
    """
    inputs = {name: output.x - output.start if from_start else output.x for name, output in series.items()}
    spread = distinct(np.concatenate([x[evenly(len(x), MOST_SCREENED_INPUTS)] for x in inputs.values() if len(x)]))[0]
    grids = [spread[evenly(len(spread), MOST_SCREENED_INPUTS)]]
    longest = max(inputs.values(), key=len)
    if len(longest) > MOST_SCREENED_INPUTS and longest.shape[1] == 1:
        # Places that are spread over a long series skip steps, and so miss most lags. Its latest inputs skip none.
        grids.append(distinct(longest)[0][-MOST_SCREENED_INPUTS:])
    orders: dict[str, list[Indices]] = defaultdict(list)
    for places in grids:
        values = {name: values_at(places, inputs[name], output.y) for name, output in series.items()}
        source_values = np.array([values[name] for name in sources])
        for batch, columns in _batches(places, {name: inputs[name] for name in targets}):
            target_values = np.array([values[name][columns] for name in batch])
            compared = source_values[:, columns]
            scores = [_likeness_of_changes(target_values, compared, places[columns])]
            scores += (
                [likeness_of(target_values, compared), nearness_of(target_values, compared)]
                if places is grids[0]
                else []
            )
            for row, name in enumerate(batch):
                best = (_highest(score[row], max(most, MOST_FLEET_SOURCES) + 1) for score in scores)
                orders[name] += [
                    order for order, score in zip(best, scores, strict=True) if places is grids[0] or score[row].any()
                ]
    ends = np.array([inputs[name].max() for name in sources])
    shortlists = {}
    for name in targets:
        ranked = [index for index in dict.fromkeys(chain(*zip(*orders[name], strict=True))) if sources[index] != name]
        unpaired = ranked[most:MOST_FLEET_SOURCES] if _leans_on_sources(inputs[name], ends) else ()
        shortlists[name] = Shortlist(
            *(tuple(sources[index] for index in picks) for picks in (sorted(ranked[:most]), unpaired))
        )
    return shortlists


def _highest(scores: NDArray[Any], count: int) -> Indices:
    """Return the indices of the `count` highest scores, best first, ties by index. Only the contenders are sorted."""
    least = np.partition(scores, -count)[-count] if count < len(scores) else -np.inf
    rows = np.flatnonzero(~(scores < least))
    return rows[np.argsort(-scores[rows], kind="stable")[:count]]


def _leans_on_sources(x: Matrix, ends: Vector) -> bool:
    """Return whether a target has under two points, has a wide gap, or ends well before many of the sources' `ends`."""
    if len(x) < 2 or x.shape[1] > 1:
        return len(x) < 2
    wide = WIDE_SHARE * np.ptp(x)
    return bool(np.mean(ends > x.max() + wide / 2) > WIDE_SHARE or np.diff(np.sort(x[:, 0])).max() > wide)


def values_at(places: Matrix, x: Matrix, y: Vector) -> Vector:
    """Interpolate a series at the `places`, with NaN beyond its ends and in its gaps.

    With several inputs, each place gets the nearest reading.
    """
    if len(y) < 2:
        return np.full(len(places), np.nan)
    if x.shape[1] > 1:
        unit = np.vstack([places, x]).std(axis=0) + SMALLEST_DEVIATION
        nearest: Vector = y[KDTree(x / unit).query(places / unit)[1]]
        return nearest
    order = np.argsort(x[:, 0])
    inputs = np.unique(x)
    between = np.interp(places[:, 0], x[order, 0], y[order], np.nan, np.nan)
    return np.where(distances(inputs, places[:, 0]) <= INTERPOLATION_REACH * usual_step(inputs), between, np.nan)


def _batches(places: Matrix, inputs: Mapping[str, Matrix]) -> Iterator[tuple[list[str], Indices]]:
    """Yield batches of targets, with the places to compare them at. A sparse target is compared only at its own."""
    groups: dict[tuple[int, ...], list[str]] = {}
    unit = places.std(axis=0) + SMALLEST_DEVIATION
    tree = KDTree(places / unit)
    for name, x in inputs.items():
        nearest: Indices = np.unique(tree.query(x / unit)[1])
        is_sparse = len(nearest) > 1 and (places.shape[1] > 1 or np.median(np.diff(nearest)) > 1)
        groups.setdefault(tuple(nearest) if is_sparse else (), []).append(name)
    if len(groups) > MOST_BATCHES:  # Series on timestamps of their own. Those about as sparse share their places.
        exact_groups = groups
        groups = {}
        for columns, names in exact_groups.items():
            stride = 2 ** round(log2(np.median(np.diff(columns)))) if columns else 1
            groups.setdefault(tuple(range(0, len(places), stride)), []).extend(names)
    for columns, names in groups.items():
        for first in range(0, len(names), TARGETS_AT_ONCE):
            yield names[first : first + TARGETS_AT_ONCE], np.array(columns or range(len(places)))


def _likeness_of_changes(targets: Matrix, sources: Matrix, places: Matrix) -> Matrix:
    """Return the likeness of changes at the best of the ranking's lags. A change over a long step counts for less."""
    steps = np.diff(places[:, 0])
    if places.shape[1] > 1 or not len(steps):
        return likeness_of(targets, sources)
    weights = 1 / np.sqrt(np.maximum(steps / np.median(steps), 1.0))
    targets = np.diff(targets) * weights
    sources = np.diff(sources) * weights
    lags = lags_within(len(places))
    # A lag takes one product in single precision, where an exact correlation takes six in double.
    (a, has_a), (b, has_b) = _standardised(targets), _standardised(sources)
    lagged = _correlations(_unit_rows(a), _unit_rows(b), filter(None, lags))
    overlaps = np.maximum(has_a @ has_b.T, 1)
    lagged = lagged * np.sqrt(np.outer(has_a.sum(axis=1), has_b.sum(axis=1))) / overlaps
    # The best of k chance scores lies about √(2 log k) deviations out.
    return np.maximum(likeness_of(targets, sources), _fisher_z(lagged, overlaps) - sqrt(2 * log(len(lags))) + 1)


def _unit_rows(rows: NDArray[Any]) -> NDArray[np.float32]:
    single = rows.astype(np.float32)
    single /= np.maximum(np.linalg.norm(single, axis=1, keepdims=True), TINY_VARIANCE)
    return single


def _correlations(
    targets: NDArray[np.float32], sources: NDArray[np.float32], lags: Iterable[int]
) -> NDArray[np.float32]:
    """Return the largest absolute product of each target's row with each source's, over the `lags`."""
    largest = np.zeros((len(targets), len(sources)), np.float32)
    size = targets.shape[1]
    for lag in lags:
        late = slice(max(lag, 0), size + min(lag, 0))
        early = slice(max(-lag, 0), size - max(lag, 0))
        np.maximum(largest, np.abs(targets[:, late] @ sources[:, early].T), out=largest)
    return largest


def likeness_of(targets: Matrix, sources: Matrix) -> Matrix:
    """Return Fisher's z of the absolute correlation of each target's row with each source's, where neither is NaN."""
    (a, has_a), (b, has_b) = _standardised(targets), _standardised(sources)
    count = np.maximum(has_a @ has_b.T, 1)
    sum_a, sum_b = a @ has_b.T, has_a @ b.T
    spreads = (a**2 @ has_b.T - sum_a**2 / count) * (has_a @ (b**2).T - sum_b**2 / count)
    return _fisher_z(np.abs(a @ b.T - sum_a * sum_b / count) / np.sqrt(np.maximum(spreads, TINY_VARIANCE)), count)


def _fisher_z(correlation: Matrix, count: Matrix) -> Matrix:
    """Return atanh(r) √(n − 3), by which a short overlap counts for little."""
    scores: Matrix = np.arctanh(np.minimum(correlation, NEARLY_ONE)) * np.sqrt(np.maximum(count - FEWEST_TO_FIT, 0))
    return scores


def nearness_of(targets: Matrix, sources: Matrix) -> Matrix:
    """Return 1 / the root mean square difference of each target's row and each source's. It finds a fleet's units."""
    (a, has_a), (b, has_b) = ((np.nan_to_num(rows), 1.0 * ~np.isnan(rows)) for rows in (targets, sources))
    sizes = a**2 @ has_b.T + has_a @ (b**2).T
    least = TINY_VARIANCE * sizes + SMALLEST_DEVIATION**2
    scores: Matrix = np.sqrt(has_a @ has_b.T / np.maximum(sizes - 2 * a @ b.T, least))
    return scores


def _standardised(rows: Matrix) -> tuple[Matrix, Matrix]:
    """Return the rows, centred and scaled, with 0 for NaN; and a mask that is 1 where a value is known."""
    known = 1.0 * ~np.isnan(rows)
    counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
    values = np.nan_to_num(rows)
    values = (values - values.sum(axis=1, keepdims=True) / counts) * known
    return values / (np.abs(values).max(axis=1, keepdims=True, initial=0) + SMALLEST_DEVIATION**2), known
