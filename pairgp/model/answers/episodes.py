"""Finds episodes: spikes, shifts, drifts and stuck runs, in which an output departs from what its peers imply."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from pairgp.model.answers.anomalies import anomaly_table
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.peers import FEWEST_SHARED, MAD_TO_DEVIATION, misses_of
from pairgp.model.experts.structured.parts.shifts import Shift
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import Episode, EpisodeKind, as_points
from pairgp.model.plumbing.arrays import Flags, Vector
from pairgp.model.readings.domain import near
from pairgp.notices import Notice

# A miss is a reading less what its close peers imply. These three are in usual deviations of the misses.
PEAK_DEVIATIONS = 6.0  # A shift or a drift must reach this,
EDGE_DEVIATIONS = 2.0  # and lasts while it stays above this.
SPIKE_DEVIATIONS = 8.0
SPIKE_LEVEL = 0.9999  # A spike must also be an anomaly at this level.
SHORTEST_DEPARTURE = 4  # Readings in a shift or a drift.
SHORTEST_STUCK = 8  # Equal readings in a stuck run.
SETTLING_READINGS = 24  # After these, the new level of a series without peers is taken for its usual one.
DRIFT_RISE = 0.7  # A departure is a drift if it grows by this share of its median miss.
FEWEST_DISTINCT_VALUES = 10  # A series with fewer repeats them naturally, and is never stuck.
RECOVERED_SHARE = 0.4  # A sensor has recovered if it is off its peers by less than this share of its jump.


@dataclass(frozen=True)
class Stretch:
    """An episode on the numeric input, from its `first` reading to its `last`. `size` is in the output's units."""

    first: float
    last: float
    kind: EpisodeKind
    size: float
    settles: float = np.inf
    """The input from which a new level counts as the usual one, if no peer contradicts it."""

    @property
    def active_until(self) -> float:
        return min(self.last, self.settles)


def find_episodes(forecaster: Forecaster) -> tuple[list[Episode], list[Notice]]:
    """Return the target's episodes, and a warning if it has no close peer against which to check for drift."""
    episodes = []
    name = forecaster.stored.name
    misses, deviation = misses_of(forecaster)
    for stretch in _stretches(forecaster, misses, deviation):
        start, end = as_points(np.array([[stretch.first], [stretch.last]]), forecaster.kind)
        episodes.append(
            Episode(output=name, start=start, end=end, kind=stretch.kind, size=stretch.size, keys=forecaster.keys)
        )
    message = (
        f"No other series follows {name!r} closely over {FEWEST_SHARED} readings or more, so a slow drift would not "
        "show. Add a like series beside it."
    )
    return episodes, [Notice("drift_not_checked", message)] if misses is None else []


def find_stretches(forecaster: Forecaster) -> list[Stretch]:
    """Return the target's episodes in order.

    A leave-one-out forecast would follow a failing sensor, so this compares with the linked sources instead.
    """
    return _stretches(forecaster, *misses_of(forecaster))


def _stretches(forecaster: Forecaster, misses: Vector | None, deviation: float) -> list[Stretch]:
    series = forecaster.with_spells
    found = list(_stuck(forecaster.history.restored(series), misses)) if forecaster.domain.kind == "plain" else []
    departures = () if misses is None else _departures(series.x[:, 0], misses, deviation)
    for stretch in (*departures, *_level_shifts(forecaster, misses), *_spikes(forecaster, misses, deviation)):
        if not any(stretch.first <= other.last and other.first <= stretch.last for other in found):
            found.append(stretch)
    return sorted(found, key=lambda stretch: stretch.first)


def _departures(x: Vector, misses: Vector, deviation: float) -> Iterator[Stretch]:
    """Yield the shifts and drifts: the runs in which the median-filtered misses stay far from zero."""
    x = x[~np.isnan(misses)]
    misses = misses[~np.isnan(misses)]
    smooth = median_filter(misses, 2 * SHORTEST_DEPARTURE - 1, mode="mirror")
    for sign in (1, -1):
        for first, end in _runs(sign * smooth > EDGE_DEVIATIONS * deviation):
            signed = sign * misses[first:end]
            if (
                end - first < SHORTEST_DEPARTURE
                or np.abs(smooth[first:end]).max() <= PEAK_DEVIATIONS * deviation + 1e-9 * np.abs(signed).max()
            ):
                continue
            rise = np.polyfit(np.linspace(0, 1, len(signed)), signed, 1)[0]
            if rise < DRIFT_RISE * np.median(signed):
                yield Stretch(x[first], x[end - 1], "shift", sign * float(np.median(signed)))
            else:  # A drift began before it passed the edge, so extrapolate back to its start.
                earlier = int(min(EDGE_DEVIATIONS * deviation / rise, 1) * len(signed))
                yield Stretch(x[max(first - earlier, 0)], x[end - 1], "drift", float(smooth[end - 1]))


def _stuck(series: Series, misses: Vector | None) -> Iterator[Stretch]:
    """Yield the runs of one value that are far longer than this output's usually are.

    Runs at zero or at an extreme value do not count if there are several, since a series may naturally rest there.
    """
    runs = [(first, end + 1) for first, end in _runs(np.diff(series.y) == 0)]
    lengths = np.array([end - first for first, end in runs])
    repeated_share = lengths[lengths < SHORTEST_STUCK].sum() / max(len(series), 1)
    if repeated_share > 0.5 or len(np.unique(series.y)) < FEWEST_DISTINCT_VALUES:
        return
    for first, end in runs:
        is_resting = (
            series.y[first] in (0, series.y.min(), series.y.max())
            and sum(series.y[start] == series.y[first] for start, _ in runs) > 1
        )
        if end - first >= SHORTEST_STUCK * (1 + 8 * repeated_share) and not is_resting:
            size = 0.0 if misses is None else np.nanmax(np.abs(np.append(misses[first:end], 0)))
            yield Stretch(series.x[first, 0], series.x[end - 1, 0], "stuck", float(size))


def _level_shifts(forecaster: Forecaster, misses: Vector | None) -> Iterator[Stretch]:
    """Yield the jumps in the structure's level that no close peer shared. Each ends at the next, which may undo it."""
    series = forecaster.with_spells
    structure = forecaster.fits.structure
    x = series.x[:, 0]
    starts = sorted(part.after for part in structure.parts if isinstance(part, Shift)) if structure else []
    rows = [row for row in np.searchsorted(x, starts).tolist() if 0 < row < len(x)]

    def jump(values: Vector, row: int) -> float:
        return float(np.median(values[row : row + 3]) - np.median(values[max(row - 3, 0) : row]))

    rows = [row for row in rows if misses is None or not abs(jump(misses, row)) < 0.5 * abs(jump(series.y, row))]
    sizes = [jump(series.y, row) for row in rows]
    offset = 0.0
    for row, end, size in zip(rows, [*rows[1:], len(x)], sizes, strict=False):
        offset = offset + size if abs(offset + size) > 0.5 * abs(size) else 0.0
        # A sensor that jumps back to its peers has recovered.
        if offset and (misses is None or not np.median(misses[row:end]) / offset < RECOVERED_SHARE):
            settles = x[row + SETTLING_READINGS] if misses is None and row + SETTLING_READINGS < len(x) else np.inf
            yield Stretch(x[row], x[end - 1], "shift", offset, settles)


def _spikes(forecaster: Forecaster, misses: Vector | None, deviation: float) -> Iterator[Stretch]:
    """Yield the runs of anomalies that were set aside, or lie far from the peers or, with none, from the structure."""
    readings, series = forecaster.unfolded, forecaster.with_spells
    suspect = forecaster.is_set_aside
    if misses is None:
        suspect = suspect | np.isin(readings.x[:, 0], _far_from_its_structure(forecaster))
    else:
        sizes = np.abs(np.nan_to_num(misses))
        far = sizes > SPIKE_DEVIATIONS * deviation + 1e-9 * np.abs(series.y).max()
        suspect = suspect | np.isin(readings.x[:, 0], series.x[far, 0])
    if suspect.any():
        anomalies = anomaly_table(forecaster, SPIKE_LEVEL)
        sizes = np.zeros(len(readings))
        rows = np.searchsorted(readings.x[:, 0], anomalies[:, 0])
        sizes[rows] = near(
            np.zeros(len(anomalies)), anomalies[:, 1] - anomalies[:, 2], forecaster.domain.kind == "angle"
        )
        for first, end in _runs((sizes != 0) & np.isin(readings.x[:, 0], readings.x[suspect, 0])):
            size = max(sizes[first:end].tolist(), key=abs)
            yield Stretch(readings.x[first, 0], readings.x[end - 1, 0], "spike", size)


def _far_from_its_structure(forecaster: Forecaster) -> Vector:
    """Return the inputs of the readings that lie far from the structure's leave-one-out forecast.

    Cleaning seldom sets aside a jump among a season's swings, or one at the very end.
    """
    series = forecaster.observed
    structure = forecaster.fits.structure
    if not structure or len(series) < SETTLING_READINGS:
        return np.empty(0)
    expected = StructuredPosterior(structure, series, {}).left_out()
    scores = np.abs(structure.scale.map.apply(series.y) - expected.mean) / np.sqrt(expected.variance)
    # A residual that the series reaches once in fifty readings is ordinary for it.
    is_far = scores > max(
        SPIKE_DEVIATIONS,
        SPIKE_DEVIATIONS * MAD_TO_DEVIATION * np.median(scores),
        EDGE_DEVIATIONS * np.sort(scores)[-2 - len(scores) // 50],
    )
    if forecaster.domain.kind == "count":  # One more event is never far, however rare they are.
        is_far &= np.abs(series.y - structure.scale.map.restore(expected.mean)) > SPIKE_DEVIATIONS
    return series.x[is_far, 0]


def _runs(flags: Flags) -> list[tuple[int, int]]:
    """Return the start and the exclusive end of each run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
