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

MOST_PLACES = 1024
REACH = 1.25  # Usual steps. Further from a reading, a straight line between two is not trusted.
TARGETS_AT_ONCE, MOST_BATCHES = 256, 16
FLEET = 32  # A few units that were picked for their likeness understate how much units differ.
WIDE = 0.2  # Of a target's span, for a gap in it; and of the sources, for those that outlast it by half as much.
SKETCHED_PLACES, GUESTS = 129, 2  # Of each series; and for each target, the likest from other sections.
LARGEST_CHANGE = 3.0  # Times the mean one, so that no glitch makes a likeness in a sketch.
NEARLY_ONE = 0.9999  # Of a correlation, which keeps its z finite.


class Shortlist(NamedTuple):
    """`unpaired` are the next best, for a target with a wide gap, or that ends before many sources do."""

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
        """At inputs of the longest. There are none on several inputs."""
        series = sorted((one for one in series if len(one) > 1), key=lambda one: one.name not in sources)
        if not series or series[0].x.shape[1] > 1 or len(places := np.unique(max(series, key=len).x)) < 2:
            return cls()
        places, packed = places[evenly(len(places), SKETCHED_PLACES)] - places[0] * from_start, bytearray()
        for x, y in map(Series.averaged, series):
            changes = np.diff(np.interp(places + x[0] * from_start, x, y))
            changes = (changes - changes.mean()) / (LARGEST_CHANGE * np.abs(changes).mean() + SMALLEST_DEVIATION)
            packed += np.rint(changes.clip(-1, 1) * np.iinfo(np.int8).max).astype(np.int8).tobytes()
        names = tuple(one.name for one in series)
        return cls(names, sum(name in sources for name in names), b64encode(packed).decode())

    def likest(self, targets: Collection[str]) -> list[str]:
        """The sources that correlate most with each, in either sign, where that is beyond chance among so many."""
        if not self.sources:
            return []
        rows = _of_length_one(np.frombuffer(b64decode(self.changes), np.int8).reshape(len(self.names), -1))
        by_chance, found = tanh(sqrt(2 * log(self.sources) / rows.shape[1])), set[int]()
        own = np.flatnonzero(np.isin(self.names, list(targets)))
        for batch in np.array_split(own, len(own) // TARGETS_AT_ONCE + 1):
            for row, likeness in zip(batch, _correlations(rows[batch], rows[: self.sources], [0]), strict=True):
                best = _highest(likeness, GUESTS + (row < self.sources))  # A source is its own likest.
                found.update(best[likeness[best] > by_chance].tolist())
        return [self.names[row] for row in sorted(found)]


def shortlist_sources(
    series: Mapping[str, Series], targets: Sequence[str], sources: Sequence[str], most: int, from_start: bool
) -> dict[str, Shortlist]:
    """In turns: by how alike their changes are at any lag, by how alike their values are, and by nearness."""
    inputs = {name: one.x - one.start if from_start else one.x for name, one in series.items()}
    spread = distinct(np.concatenate([x[evenly(len(x), MOST_PLACES)] for x in inputs.values() if len(x)]))[0]
    grids, longest = [spread[evenly(len(spread), MOST_PLACES)]], max(inputs.values(), key=len)
    if len(longest) > MOST_PLACES and longest.shape[1] == 1:
        # Places that are spread over a long series skip steps, and so miss most lags. Its latest inputs skip none.
        grids.append(distinct(longest)[0][-MOST_PLACES:])
    orders: dict[str, list[Indices]] = defaultdict(list)
    for places in grids:
        values = {name: values_at(places, inputs[name], one.y) for name, one in series.items()}
        theirs = np.array([values[name] for name in sources])
        for batch, columns in _batches(places, {name: inputs[name] for name in targets}):
            own, others = np.array([values[name][columns] for name in batch]), theirs[:, columns]
            scores = [_by_changes(own, others, places[columns])]
            scores += [likeness_of(own, others), nearness_of(own, others)] if places is grids[0] else []
            for row, name in enumerate(batch):
                best = (_highest(one[row], max(most, FLEET) + 1) for one in scores)
                orders[name] += [
                    order for order, one in zip(best, scores, strict=True) if places is grids[0] or one[row].any()
                ]
    ends, found = np.array([inputs[name].max() for name in sources]), {}
    for name in targets:
        ranked = [one for one in dict.fromkeys(chain(*zip(*orders[name], strict=True))) if sources[one] != name]
        unpaired = ranked[most:FLEET] if _leans_on_sources(inputs[name], ends) else ()
        found[name] = Shortlist(*(tuple(sources[one] for one in some) for some in (sorted(ranked[:most]), unpaired)))
    return found


def _highest(scores: NDArray[Any], count: int) -> Indices:
    """In order, and ties by their places. Only those that can be among them are sorted."""
    least = np.partition(scores, -count)[-count] if count < len(scores) else -np.inf
    rows = np.flatnonzero(~(scores < least))
    return rows[np.argsort(-scores[rows], kind="stable")[:count]]


def _leans_on_sources(x: Matrix, ends: Vector) -> bool:
    if len(x) < 2 or x.shape[1] > 1:
        return len(x) < 2
    wide = WIDE * np.ptp(x)
    return bool(np.mean(ends > x.max() + wide / 2) > WIDE or np.diff(np.sort(x[:, 0])).max() > wide)


def values_at(places: Matrix, x: Matrix, y: Vector) -> Vector:
    """NaN beyond the series' ends and in its gaps."""
    if len(y) < 2:
        return np.full(len(places), np.nan)
    if x.shape[1] > 1:
        unit = np.vstack([places, x]).std(axis=0) + SMALLEST_DEVIATION
        nearest: Vector = y[KDTree(x / unit).query(places / unit)[1]]
        return nearest
    order, inputs = np.argsort(x[:, 0]), np.unique(x)
    between = np.interp(places[:, 0], x[order, 0], y[order], np.nan, np.nan)
    return np.where(distances(inputs, places[:, 0]) <= REACH * usual_step(inputs), between, np.nan)


def _batches(places: Matrix, inputs: Mapping[str, Matrix]) -> Iterator[tuple[list[str], Indices]]:
    """Targets, and the places to compare them at. One that is sparse among the places is compared at its own alone."""
    groups: dict[tuple[int, ...], list[str]] = {}
    unit = places.std(axis=0) + SMALLEST_DEVIATION
    tree = KDTree(places / unit)
    for name, x in inputs.items():
        own: Indices = np.unique(tree.query(x / unit)[1])
        is_sparse = len(own) > 1 and (places.shape[1] > 1 or np.median(np.diff(own)) > 1)
        groups.setdefault(tuple(own) if is_sparse else (), []).append(name)
    if len(groups) > MOST_BATCHES:  # Series on timestamps of their own. Those about as sparse share their places.
        own_places, groups = groups, {}
        for columns, names in own_places.items():
            stride = 2 ** round(log2(np.median(np.diff(columns)))) if columns else 1
            groups.setdefault(tuple(range(0, len(places), stride)), []).extend(names)
    for columns, names in groups.items():
        for first in range(0, len(names), TARGETS_AT_ONCE):
            yield names[first : first + TARGETS_AT_ONCE], np.array(columns or range(len(places)))


def _by_changes(own: Matrix, theirs: Matrix, places: Matrix) -> Matrix:
    """At the best of the lags that the ranking tries. A change over a long step counts for less."""
    if places.shape[1] > 1 or not len(steps := np.diff(places[:, 0])):
        return likeness_of(own, theirs)
    weights = 1 / np.sqrt(np.maximum(steps / np.median(steps), 1.0))
    own, theirs, lags = np.diff(own) * weights, np.diff(theirs) * weights, lags_within(len(places))
    # A lag takes one product in single precision, where an exact correlation takes six in double.
    (a, has_a), (b, has_b) = _standardised(own), _standardised(theirs)
    lagged = _correlations(_of_length_one(a), _of_length_one(b), filter(None, lags))
    overlaps = np.maximum(has_a @ has_b.T, 1)
    lagged = lagged * np.sqrt(np.outer(has_a.sum(axis=1), has_b.sum(axis=1))) / overlaps
    # The best of k chance scores lies about √(2 log k) deviations out.
    return np.maximum(likeness_of(own, theirs), _fisher(lagged, overlaps) - sqrt(2 * log(len(lags))) + 1)


def _of_length_one(rows: NDArray[Any]) -> NDArray[np.float32]:
    single = rows.astype(np.float32)
    single /= np.maximum(np.linalg.norm(single, axis=1, keepdims=True), TINY_VARIANCE)
    return single


def _correlations(own: NDArray[np.float32], theirs: NDArray[np.float32], lags: Iterable[int]) -> NDArray[np.float32]:
    """The largest size that the product of each two rows has at any of the `lags`."""
    largest, size = np.zeros((len(own), len(theirs)), np.float32), own.shape[1]
    for lag in lags:
        late, early = slice(max(lag, 0), size + min(lag, 0)), slice(max(-lag, 0), size - max(lag, 0))
        np.maximum(largest, np.abs(own[:, late] @ theirs[:, early].T), out=largest)
    return largest


def likeness_of(own: Matrix, theirs: Matrix) -> Matrix:
    """Of each two rows, where both have values. Either sign counts."""
    (a, has_a), (b, has_b) = _standardised(own), _standardised(theirs)
    count = np.maximum(has_a @ has_b.T, 1)
    sum_a, sum_b = a @ has_b.T, has_a @ b.T
    spreads = (a**2 @ has_b.T - sum_a**2 / count) * (has_a @ (b**2).T - sum_b**2 / count)
    return _fisher(np.abs(a @ b.T - sum_a * sum_b / count) / np.sqrt(np.maximum(spreads, TINY_VARIANCE)), count)


def _fisher(correlation: Matrix, count: Matrix) -> Matrix:
    """Fisher's z, by which a short overlap counts for little."""
    scores: Matrix = np.arctanh(np.minimum(correlation, NEARLY_ONE)) * np.sqrt(np.maximum(count - FEWEST_TO_FIT, 0))
    return scores


def nearness_of(own: Matrix, theirs: Matrix) -> Matrix:
    """One over the root mean square of each two rows' difference. It finds the units of a fleet."""
    (a, has_a), (b, has_b) = ((np.nan_to_num(one), 1.0 * ~np.isnan(one)) for one in (own, theirs))
    sizes = a**2 @ has_b.T + has_a @ (b**2).T
    least = TINY_VARIANCE * sizes + SMALLEST_DEVIATION**2
    scores: Matrix = np.sqrt(has_a @ has_b.T / np.maximum(sizes - 2 * a @ b.T, least))
    return scores


def _standardised(rows: Matrix) -> tuple[Matrix, Matrix]:
    """With zeros for the missing values, and flags for the others."""
    known = 1.0 * ~np.isnan(rows)
    counts, values = np.maximum(known.sum(axis=1, keepdims=True), 1), np.nan_to_num(rows)
    values = (values - values.sum(axis=1, keepdims=True) / counts) * known
    return values / (np.abs(values).max(axis=1, keepdims=True, initial=0) + SMALLEST_DEVIATION**2), known
