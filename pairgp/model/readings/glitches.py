"""Finds glitches: readings that jump far from their neighbours, when related series did not jump with them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Flags, Indices, Vector, quantiles

ReadingTuple = tuple[float, ...]
"""One reading: its inputs, and then its value."""

FEWEST_TO_JUDGE = 5  # Readings that a series needs, or that two must share.
# A glitch lies further from its neighbours' median than both of these.
USUAL_STEPS = 5.0  # In median steps between readings.
LARGE_STEPS = 2.5  # In steps of the 90th percentile.
RELATED_CORRELATION = 0.5  # Two series are related if they correlate more strongly.
WITNESSES = 3  # The number of most closely related series that vote on a jump.
MOST_WITNESS_CANDIDATES = 200  # Series among which those are sought.
CONFIRMING_SHARE = 0.3  # The share of a jump that a related series must account for.
SEASONAL_RATIO = 5.0  # For its level, a peak may be this many times that of a series which has it every season.
SHOULDER_SHARE = 0.005  # A true peak lifts its neighbours by at least this share of its jump.
ABSURD_RANGES = 8.0  # In ranges of the other values. This far out, the same number in several series is an error code.
LOG_JUMP_SIZE = 0.8  # On logs, an upward jump of skewed values must still be this share of a glitch.
DROPOUT_JUMP_SIZE = 0.35  # A rare exact zero needs to be only this share of a glitch.


def readings_of(series: Series, rows: Flags | Indices) -> tuple[ReadingTuple, ...]:
    return tuple(map(tuple, np.column_stack([series.x[rows], series.y[rows]]).tolist()))


def among(series: Series, readings: Sequence[ReadingTuple]) -> Flags:
    """Return whether each of the series' rows is one of the `readings`. A row that was corrected since is not."""
    found = np.zeros(len(series), bool)
    if readings and len(series):
        rows = np.flatnonzero(np.isin(series.x[:, 0], [reading[0] for reading in readings]))
        wanted = set(readings)
        found[rows] = [reading in wanted for reading in readings_of(series, rows)]
    return found


def without(series: Series, readings: Sequence[ReadingTuple]) -> Series:
    return series.take(np.flatnonzero(~among(series, readings))) if readings else series


@dataclass(frozen=True, eq=False)
class Jumps:
    """The readings that stand out from their neighbours, in a sorted series of `FEWEST_TO_JUDGE` or more."""

    series: Series

    @cached_property
    def usual(self) -> Vector:
        """The median around each reading. Runs of up to three glitches do not move it, or five in a long series."""
        y = self.series.y
        if self.series.x.shape[1] > 1:
            return np.median(y[self._neighbours], axis=1)
        medians: Vector = median_filter(y, self._width)[self._middles]
        return medians

    @cached_property
    def odd(self) -> Flags:
        """Whether each reading is a suspect. Skewed values are judged by roots or logs, to spare an ordinary peak."""
        y = self.series.y
        usual = self.usual
        skewed = quantiles(usual, [0.05])[0] >= 0 and self._sizes(y, usual).max() > 1
        sizes = self._sizes(*(np.sign(values) * np.sqrt(np.abs(values)) if skewed else values for values in (y, usual)))
        odd = (sizes > 1) | self._dropouts(sizes)
        plain = y[~odd]
        if odd.any() and self.series.x.shape[1] > 1 and _has_peaks(plain):  # A hot spot need not lift its neighbours.
            odd &= (y < usual) | (y > plain.max() + np.ptp(plain))
        elif odd.any() and plain.min() > 0 and plain.std() > 0.5 * plain.mean():
            logs = (np.log(np.maximum(values, plain.min())) for values in (y, usual))
            odd &= (y < usual) | (self._sizes(*logs) > LOG_JUMP_SIZE) | (y > ABSURD_RANGES * plain.max())
        return odd & ~self._has_shoulders(odd) if odd.any() else odd

    @cached_property
    def absurd(self) -> Flags:
        """Whether each reading is a suspect that lies over `ABSURD_RANGES` from its neighbours."""
        return self.odd & (np.abs(self.series.y - self.usual) > ABSURD_RANGES * np.ptp(self.series.y[~self.odd]))

    @cached_property
    def recur(self) -> bool:
        """Whether its jumps come at even intervals, as a sharp season's do."""
        intervals = np.diff(self.series.x[self.odd, 0])
        return len(intervals) > 1 and self.series.x.shape[1] == 1 and np.ptp(intervals) < 0.05 * intervals.min()

    @cached_property
    def clipped(self) -> Vector:
        """The values, with each glitch no further out than the others go."""
        y = self.series.y
        plain = self.series.y[~self.odd]
        return np.clip(y, 1.5 * plain.min() - 0.5 * plain.max(), 1.5 * plain.max() - 0.5 * plain.min())

    @cached_property
    def keys(self) -> Vector:
        """One number per input, equal where the inputs are."""
        x = self.series.x
        return x @ np.pi ** np.arange(x.shape[1]) if x.shape[1] > 1 else x[:, 0]

    @property
    def _width(self) -> int:
        return 5 if len(self.series) < 20 else 7 if len(self.series) < 100 else 11

    @cached_property
    def _middles(self) -> Indices:
        """The centre of each reading's window, on one input. A window avoids crossing a long gap if it can."""
        count = len(self.series)
        width = self._width
        steps = np.diff(self.series.x[:, 0])
        rows = np.arange(count)
        first = 0
        end = count
        gaps = np.flatnonzero(steps > width * quantiles(steps, [0.5])[0])
        if len(gaps):
            edges = np.concatenate([[0], 1 + gaps, [count]])
            sides = np.repeat([edges[:-1], edges[1:]], np.diff(edges), axis=1)
            first, end = np.where(sides[1] - sides[0] >= width, sides, [[0], [count]])
        middles: Indices = np.clip(rows, first + width // 2, end - 1 - width // 2)
        return middles

    @cached_property
    def _neighbours(self) -> Indices:
        """The rows of each reading's nearest neighbours on several inputs, itself included."""
        x = self.series.x / np.maximum(self.series.x.std(axis=0), SMALLEST_DEVIATION)
        nearest: Indices = KDTree(x).query(x, self._width)[1]
        return nearest

    def _has_shoulders(self, odd: Flags) -> Flags:
        """Return whether a jump's neighbours bend towards it far more than is usual, as on an exact curve."""
        x = self.series.x
        y = self.series.y
        away = self.series.y - self.usual
        if x.shape[1] > 1:
            leans = (np.sign(away)[:, None] * (y[self._neighbours[:, 1:3]] - self.usual[:, None])).max(axis=1)
            is_smooth: Flags = leans > np.maximum(USUAL_STEPS * np.median(np.abs(away)), SHOULDER_SHARE * np.abs(away))
            for row in np.flatnonzero(odd & ~is_smooth):  # In a corner, a plain slope makes a jump.
                near = self._neighbours[row, 1:][~odd[self._neighbours[row, 1:]]]
                if len(near) > 2 * x.shape[1]:
                    plane = np.linalg.lstsq(np.column_stack([np.ones(len(near)), x[near] - x[row]]), y[near])[0]
                    is_smooth[row] = abs(y[row] - plane[0]) < abs(away[row]) / 2
            return is_smooth
        bends = np.diff(y, 2)
        is_smooth = np.zeros(len(y), bool)
        edges = np.flatnonzero(np.diff(odd, prepend=False, append=False)).tolist()
        usual = np.median(np.abs(bends))
        for first, end in zip(edges[::2], edges[1::2], strict=True):
            sides = [row for row in (first - 3, end) if 0 <= row < len(bends) and not odd[row : row + 3].any()]
            jump = max(away[first:end].tolist(), key=abs)
            least = max(USUAL_STEPS * usual, SHOULDER_SHARE * abs(jump))
            is_smooth[first:end] = bool(sides) and (np.sign(jump) * bends[sides] > least).all()
        return is_smooth

    def _dropouts(self, sizes: Vector) -> Flags:
        """Flag the rare exact zeros among fine-grained measurements, which need to stand out less to be suspects."""
        y = self.series.y
        zeros = self.series.y == 0
        zeros[0] = False  # Many series truly start at zero.
        others = np.unique(y[(y != 0) & (sizes <= 1)])
        if not 0 < zeros.sum() <= 1 + len(y) // 20 or len(others) < 5:
            return np.zeros(len(y), bool)
        never_near = others[0] > 10 * np.diff(others).min() and self.series.x.shape[1] > 1
        dropouts: Flags = zeros & ((sizes > DROPOUT_JUMP_SIZE) | never_near)
        return dropouts

    def _sizes(self, y: Vector, usual: Vector) -> Vector:
        """Return each value's distance from the `usual`, in units of the smallest glitch."""
        away = np.abs(y - usual)
        count = len(y)
        calm = np.sort(np.argsort(away, kind="stable")[: count - 1 - count // 20])
        if self.series.x.shape[1] == 1:
            steps = np.abs(np.diff(y[calm]))
            # At an end there is no telling a glitch from a turn, and the median lags behind a slope.
            off_centre = np.abs(self._middles - np.arange(count))
        else:
            steps = np.abs(y - y[self._neighbours[:, 1]])[calm]
            off_centre = np.zeros(count)
        steps = steps[steps > 0]
        if len(steps) < 0.2 * len(calm):  # It mostly stands still, so its rare moves are all there is to go by.
            moves = np.sort(np.append(steps, away[away > 0]))
            return away / (20 * moves[(len(moves) - 1) // 2]) if len(moves) else away
        typical, large = quantiles(steps, [0.5, 0.9])
        sizes: Vector = away / (max(USUAL_STEPS * typical, LARGE_STEPS * large) + 1.5 * large * off_centre)
        return sizes


def _has_peaks(y: Vector) -> bool:
    """Return whether the values reach far further above their median than below it."""
    return bool(y.max() - np.median(y) > 2 * (np.median(y) - y.min()))


def find_glitches(series: Mapping[str, Series], names: Iterable[str]) -> dict[str, tuple[ReadingTuple, ...]]:
    """Return the glitches of the named outputs. Any of the `series` may show that a jump was real."""
    jumps = {name: Jumps(output.in_order()) for name, output in series.items() if len(output) >= FEWEST_TO_JUDGE}
    glitches = {}
    for name in names:
        suspect = jumps.get(name)
        if suspect and suspect.odd.any():
            others = islice((other for other in jumps.values() if other is not suspect), MOST_WITNESS_CANDIDATES)
            glitches[name] = readings_of(suspect.series, suspect.odd & ~_confirmed_by(others, suspect))
    return glitches


def _confirmed_by(others: Iterable[Jumps], suspect: Jumps) -> Flags:
    """Return whether each jump is real: half or more of the closest series with a reading there moved the same way."""
    rows = np.flatnonzero(suspect.odd)
    by_witness = []
    for other in others:
        _, rows_here, rows_there = np.intersect1d(suspect.keys, other.keys, return_indices=True)
        if len(rows_here) >= FEWEST_TO_JUDGE and (line := _relation(suspect, other, rows_here, rows_there)):
            implied = np.full(len(suspect.series), np.nan)
            jumps = np.where(suspect.odd, suspect.series.y - suspect.usual, np.inf)  # Only the odd readings are judged.
            implied[rows_here] = line[1] * (other.series.y - other.usual)[rows_there] / (jumps + 1e-300)[rows_here]
            implied[
                rows_here[suspect.absurd[rows_here] & (suspect.series.y[rows_here] == other.series.y[rows_there])]
            ] = 0.0
            by_witness.append((line[0], implied[rows]))
    shares = np.array([implied for _, implied in sorted(by_witness, key=lambda entry: -entry[0])]).reshape(
        -1, len(rows)
    )
    is_witness = ~np.isnan(shares) & (np.cumsum(~np.isnan(shares), axis=0) <= WITNESSES)
    seen = np.zeros(len(suspect.series), bool)
    agree = is_witness & (shares > CONFIRMING_SHARE) & (shares < 10)
    seen[rows] = agree.any(axis=0) & (2 * agree.sum(axis=0) >= is_witness.sum(axis=0))
    return seen


def _relation(suspect: Jumps, other: Jumps, rows_here: Indices, rows_there: Indices) -> tuple[float, float] | None:
    """Return the strength and slope with which two series move together, in values or in jumps, or else None."""
    lines = []
    both = suspect.odd[rows_here] & other.odd[rows_there]
    if other.recur and both.any():  # A young series' first peak is no glitch.
        a, b = (
            (jumps.series.y - jumps.usual)[rows[both]].mean()
            for jumps, rows in ((suspect, rows_here), (other, rows_there))
        )
        if 0 < a * np.abs(other.usual).mean() / b < SEASONAL_RATIO * np.abs(suspect.usual).mean():
            lines.append((1.0, float(a / b)))
    for a, b in ((suspect.clipped, other.clipped), (suspect.clipped - suspect.usual, other.clipped - other.usual)):
        a = a[rows_here] - a[rows_here].mean()
        b = b[rows_there] - b[rows_there].mean()
        products = a * b
        together = products.sum() - products[np.abs(products).argmax()]  # One coincidence is no relation.
        strength = together / np.sqrt((a @ a) * (b @ b)) if together else 0.0
        if abs(strength) > RELATED_CORRELATION * (1 - 2 / len(a)):
            lines.append((abs(float(strength)), float(np.sign(strength) * np.sqrt((a @ a) / (b @ b)))))
    return max(lines, default=None)
