"""Stretches in which an output left what the others imply."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from pairgp.model.answers.anomalies import anomaly_table
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.peers import FEWEST_SHARED, MAD, misses_of
from pairgp.model.experts.structured.parts.shifts import Shift
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import Episode, EpisodeKind, as_points
from pairgp.model.plumbing.arrays import Flags, Vector
from pairgp.model.readings.domain import near
from pairgp.notices import Notice

PEAK, EDGE = 6.0, 2.0  # Deviations of the misses: an episode reaches the first, and lasts while above the second.
SHORTEST, SHORTEST_STUCK, SETTLED = 4, 8, 24
SPIKE, SPIKE_LEVEL = 8.0, 0.9999  # Deviations of the misses, and the level of its anomaly.


@dataclass(frozen=True)
class Stretch:
    first: float
    last: float
    kind: EpisodeKind
    size: float
    settles: float = np.inf
    """Where a new level, which no peer speaks against, has become the usual one."""

    @property
    def active_until(self) -> float:
        return min(self.last, self.settles)


def find_episodes(forecaster: Forecaster) -> tuple[list[Episode], list[Notice]]:
    """With a warning of what could not be checked."""
    episodes, name, (misses, deviation) = [], forecaster.stored.name, misses_of(forecaster)
    for one in _stretches(forecaster, misses, deviation):
        start, end = as_points(np.array([[one.first], [one.last]]), forecaster.kind)
        episodes.append(Episode(output=name, start=start, end=end, kind=one.kind, size=one.size, keys=forecaster.keys))
    message = (
        f"No other series follows {name!r} closely over {FEWEST_SHARED} readings or more, so a slow drift would not "
        "show. Add a like series beside it."
    )
    return episodes, [Notice("drift_not_checked", message)] if misses is None else []


def find_stretches(forecaster: Forecaster) -> list[Stretch]:
    """In order. A leave-one-out forecast would follow a failing sensor, so this compares with the linked sources."""
    return _stretches(forecaster, *misses_of(forecaster))


def _stretches(forecaster: Forecaster, misses: Vector | None, deviation: float) -> list[Stretch]:
    own = forecaster.with_spells
    found = list(_stuck(forecaster.history.restored(own), misses)) if forecaster.domain.kind == "plain" else []
    departures = () if misses is None else _departures(own.x[:, 0], misses, deviation)
    for one in (*departures, *_own_shifts(forecaster, misses), *_spikes(forecaster, misses, deviation)):
        if not any(one.first <= other.last and other.first <= one.last for other in found):
            found.append(one)
    return sorted(found, key=lambda one: one.first)


def _departures(x: Vector, misses: Vector, deviation: float) -> Iterator[Stretch]:
    x, misses = x[~np.isnan(misses)], misses[~np.isnan(misses)]
    smooth = median_filter(misses, 2 * SHORTEST - 1, mode="mirror")
    for sign in (1, -1):
        for first, end in _runs(sign * smooth > EDGE * deviation):
            own = sign * misses[first:end]
            if end - first < SHORTEST or np.abs(smooth[first:end]).max() <= PEAK * deviation + 1e-9 * np.abs(own).max():
                continue
            rise = np.polyfit(np.linspace(0, 1, len(own)), own, 1)[0]
            if rise < 0.7 * np.median(own):
                yield Stretch(x[first], x[end - 1], "shift", sign * float(np.median(own)))
            else:  # It began before it could be seen.
                earlier = int(min(EDGE * deviation / rise, 1) * len(own))
                yield Stretch(x[max(first - earlier, 0)], x[end - 1], "drift", float(smooth[end - 1]))


def _stuck(own: Series, misses: Vector | None) -> Iterator[Stretch]:
    """A reading that repeats far longer than this output's usually do. Zero and its extremes are natural rests."""
    runs = [(first, end + 1) for first, end in _runs(np.diff(own.y) == 0)]
    lengths = np.array([end - first for first, end in runs])
    repeats = lengths[lengths < SHORTEST_STUCK].sum() / max(len(own), 1)
    if repeats > 0.5 or len(np.unique(own.y)) < 10:
        return
    for first, end in runs:
        rests = own.y[first] in (0, own.y.min(), own.y.max()) and sum(own.y[one] == own.y[first] for one, _ in runs) > 1
        if end - first >= SHORTEST_STUCK * (1 + 8 * repeats) and not rests:
            size = 0.0 if misses is None else np.nanmax(np.abs(np.append(misses[first:end], 0)))
            yield Stretch(own.x[first, 0], own.x[end - 1, 0], "stuck", float(size))


def _own_shifts(forecaster: Forecaster, misses: Vector | None) -> Iterator[Stretch]:
    """The jumps in its own level that no close peer shared. Each ends at the next, which may undo it."""
    own, structure = forecaster.with_spells, forecaster.fits.structure
    x = own.x[:, 0]
    starts = sorted(part.after for part in structure.parts if isinstance(part, Shift)) if structure else []
    rows = [row for row in np.searchsorted(x, starts).tolist() if 0 < row < len(x)]

    def jump(values: Vector, row: int) -> float:
        return float(np.median(values[row : row + 3]) - np.median(values[max(row - 3, 0) : row]))

    rows = [row for row in rows if misses is None or not abs(jump(misses, row)) < 0.5 * abs(jump(own.y, row))]
    sizes = [jump(own.y, row) for row in rows]
    offset = 0.0
    for row, end, size in zip(rows, [*rows[1:], len(x)], sizes, strict=False):
        offset = offset + size if abs(offset + size) > 0.5 * abs(size) else 0.0
        # A sensor that jumps back to its peers has recovered.
        if offset and (misses is None or not np.median(misses[row:end]) / offset < 0.4):
            settles = x[row + SETTLED] if misses is None and row + SETTLED < len(x) else np.inf
            yield Stretch(x[row], x[end - 1], "shift", offset, settles)


def _spikes(forecaster: Forecaster, misses: Vector | None, deviation: float) -> Iterator[Stretch]:
    """Readings that were set aside, or are far off their peers or else their structure, if they are anomalies too."""
    readings, own = forecaster.unfolded, forecaster.with_spells
    suspect = forecaster.is_set_aside
    if misses is None:
        suspect = suspect | np.isin(readings.x[:, 0], _far_from_its_structure(forecaster))
    else:
        sizes = np.abs(np.nan_to_num(misses))
        far = sizes > SPIKE * deviation + 1e-9 * np.abs(own.y).max()
        suspect = suspect | np.isin(readings.x[:, 0], own.x[far, 0])
    if suspect.any():
        odd, sizes = anomaly_table(forecaster, SPIKE_LEVEL), np.zeros(len(readings))
        rows = np.searchsorted(readings.x[:, 0], odd[:, 0])
        sizes[rows] = near(np.zeros(len(odd)), odd[:, 1] - odd[:, 2], forecaster.domain.kind == "angle")
        for first, end in _runs((sizes != 0) & np.isin(readings.x[:, 0], readings.x[suspect, 0])):
            size = max(sizes[first:end].tolist(), key=abs)
            yield Stretch(readings.x[first, 0], readings.x[end - 1, 0], "spike", size)


def _far_from_its_structure(forecaster: Forecaster) -> Vector:
    """Return the inputs. A jump among a season's swings, or at the very end, is seldom set aside."""
    own, structure = forecaster.observed, forecaster.fits.structure
    if not structure or len(own) < SETTLED:
        return np.empty(0)
    expected = StructuredPosterior(structure, own, {}).left_out()
    scores = np.abs(structure.scale.map.apply(own.y) - expected.mean) / np.sqrt(expected.variance)
    # What a series does once in fifty readings is no news.
    is_far = scores > max(SPIKE, SPIKE * MAD * np.median(scores), EDGE * np.sort(scores)[-2 - len(scores) // 50])
    if forecaster.domain.kind == "count":  # One more event is never far, however rare they are.
        is_far &= np.abs(own.y - structure.scale.map.restore(expected.mean)) > SPIKE
    return own.x[is_far, 0]


def _runs(flags: Flags) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
