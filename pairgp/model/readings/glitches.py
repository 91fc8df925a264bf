"""Finds readings that jump far from their neighbours, and that related series did not see."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Flags, Indices, Vector, quantiles

Reading = tuple[float, ...]
"""Its inputs, and then its value."""

FEWEST_POINTS = 5
USUAL_STEPS, LARGE_STEPS = 5.0, 2.5  # A glitch jumps this many usual steps, and this many large ones.
RELATED, WITNESSES, MOST_ASKED = 0.5, 3, 200
SEEN = 0.3  # The share of a jump that related series must account for.
SEASONAL_RATIO = 5.0  # For its level, a peak may be this many times that of a series which has it every season.
SHOULDER = 0.005  # Of a jump: the least by which a true peak lifts its neighbours.
ABSURD = 8.0  # Ranges of the other values. So far out, the same number in several series is a code.


def readings_of(series: Series, rows: Flags | Indices) -> tuple[Reading, ...]:
    return tuple(map(tuple, np.column_stack([series.x[rows], series.y[rows]]).tolist()))


def among(series: Series, readings: Sequence[Reading]) -> Flags:
    """Which of the series' rows are those readings. One that was corrected since is not."""
    found = np.zeros(len(series), bool)
    if readings and len(series):
        rows, wanted = np.flatnonzero(np.isin(series.x[:, 0], [one[0] for one in readings])), set(readings)
        found[rows] = [one in wanted for one in readings_of(series, rows)]
    return found


def without(series: Series, readings: Sequence[Reading]) -> Series:
    return series.take(np.flatnonzero(~among(series, readings))) if readings else series


@dataclass(frozen=True, eq=False)
class Jumps:
    """Of a series in order, of `FEWEST_POINTS` or more."""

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
        """Skewed values are judged by their square roots or logs, so that an ordinary peak is no glitch."""
        y, usual = self.series.y, self.usual
        skewed = quantiles(usual, [0.05])[0] >= 0 and self._sizes(y, usual).max() > 1
        sizes = self._sizes(*(np.sign(one) * np.sqrt(np.abs(one)) if skewed else one for one in (y, usual)))
        odd = (sizes > 1) | self._dropouts(sizes)
        plain = y[~odd]
        if odd.any() and self.series.x.shape[1] > 1 and _has_peaks(plain):  # A hot spot need not lift its neighbours.
            odd &= (y < usual) | (y > plain.max() + np.ptp(plain))
        elif odd.any() and plain.min() > 0 and plain.std() > 0.5 * plain.mean():
            logs = (np.log(np.maximum(one, plain.min())) for one in (y, usual))
            odd &= (y < usual) | (self._sizes(*logs) > 0.8) | (y > ABSURD * plain.max())
        return odd & ~self._led_up_to(odd) if odd.any() else odd

    @cached_property
    def absurd(self) -> Flags:
        return self.odd & (np.abs(self.series.y - self.usual) > ABSURD * np.ptp(self.series.y[~self.odd]))

    @cached_property
    def recur(self) -> bool:
        """Whether its jumps come at even intervals, as a sharp season's do."""
        intervals = np.diff(self.series.x[self.odd, 0])
        return len(intervals) > 1 and self.series.x.shape[1] == 1 and np.ptp(intervals) < 0.05 * intervals.min()

    @cached_property
    def tamed(self) -> Vector:
        """The values, with each glitch no further out than the others go."""
        y, plain = self.series.y, self.series.y[~self.odd]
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
        """On one input, of each reading's neighbours. Those across a long gap are none, if this side has enough."""
        count, width, steps = len(self.series), self._width, np.diff(self.series.x[:, 0])
        rows, first, end = np.arange(count), 0, count
        if len(gaps := np.flatnonzero(steps > width * quantiles(steps, [0.5])[0])):
            edges = np.concatenate([[0], 1 + gaps, [count]])
            sides = np.repeat([edges[:-1], edges[1:]], np.diff(edges), axis=1)
            first, end = np.where(sides[1] - sides[0] >= width, sides, [[0], [count]])
        middles: Indices = np.clip(rows, first + width // 2, end - 1 - width // 2)
        return middles

    @cached_property
    def _neighbours(self) -> Indices:
        """On several inputs."""
        x = self.series.x / np.maximum(self.series.x.std(axis=0), SMALLEST_DEVIATION)
        nearest: Indices = KDTree(x).query(x, self._width)[1]
        return nearest

    def _led_up_to(self, odd: Flags) -> Flags:
        """Whether the readings beside a jump bend towards it far more than they do elsewhere, as on an exact curve."""
        x, y, away = self.series.x, self.series.y, self.series.y - self.usual
        if x.shape[1] > 1:
            leans = (np.sign(away)[:, None] * (y[self._neighbours[:, 1:3]] - self.usual[:, None])).max(axis=1)
            found: Flags = leans > np.maximum(USUAL_STEPS * np.median(np.abs(away)), SHOULDER * np.abs(away))
            for row in np.flatnonzero(odd & ~found):  # In a corner, a plain slope makes a jump.
                near = self._neighbours[row, 1:][~odd[self._neighbours[row, 1:]]]
                if len(near) > 2 * x.shape[1]:
                    plane = np.linalg.lstsq(np.column_stack([np.ones(len(near)), x[near] - x[row]]), y[near])[0]
                    found[row] = abs(y[row] - plane[0]) < abs(away[row]) / 2
            return found
        bends, found = np.diff(y, 2), np.zeros(len(y), bool)
        edges, usual = np.flatnonzero(np.diff(odd, prepend=False, append=False)).tolist(), np.median(np.abs(bends))
        for first, end in zip(edges[::2], edges[1::2], strict=True):
            sides = [row for row in (first - 3, end) if 0 <= row < len(bends) and not odd[row : row + 3].any()]
            jump = max(away[first:end].tolist(), key=abs)
            least = max(USUAL_STEPS * usual, SHOULDER * abs(jump))
            found[first:end] = bool(sides) and (np.sign(jump) * bends[sides] > least).all()
        return found

    def _dropouts(self, sizes: Vector) -> Flags:
        """Where measurements are fine-grained and hardly ever exactly zero, a zero needs to stand out less."""
        y, zeros = self.series.y, self.series.y == 0
        zeros[0] = False  # Much starts from nothing.
        others = np.unique(y[(y != 0) & (sizes <= 1)])
        if not 0 < zeros.sum() <= 1 + len(y) // 20 or len(others) < 5:
            return np.zeros(len(y), bool)
        never_near = others[0] > 10 * np.diff(others).min() and self.series.x.shape[1] > 1
        dropouts: Flags = zeros & ((sizes > 0.35) | never_near)
        return dropouts

    def _sizes(self, y: Vector, usual: Vector) -> Vector:
        """Each distance from the usual, over what would be a glitch."""
        away, count = np.abs(y - usual), len(y)
        calm = np.sort(np.argsort(away, kind="stable")[: count - 1 - count // 20])
        if self.series.x.shape[1] == 1:
            steps = np.abs(np.diff(y[calm]))
            # At an end there is no telling a glitch from a turn, and the median lags behind a slope.
            off_centre = np.abs(self._middles - np.arange(count))
        else:
            steps, off_centre = np.abs(y - y[self._neighbours[:, 1]])[calm], np.zeros(count)
        steps = steps[steps > 0]
        if len(steps) < 0.2 * len(calm):  # It mostly stands still, so its rare moves are all there is to go by.
            moves = np.sort(np.append(steps, away[away > 0]))
            return away / (20 * moves[(len(moves) - 1) // 2]) if len(moves) else away
        typical, large = quantiles(steps, [0.5, 0.9])
        sizes: Vector = away / (max(USUAL_STEPS * typical, LARGE_STEPS * large) + 1.5 * large * off_centre)
        return sizes


def _has_peaks(y: Vector) -> bool:
    """Whether the values reach far further above their median than below it."""
    return bool(y.max() - np.median(y) > 2 * (np.median(y) - y.min()))


def find_glitches(series: Mapping[str, Series], names: Iterable[str]) -> dict[str, tuple[Reading, ...]]:
    """Of the outputs named. All the series are witnesses."""
    jumps = {name: Jumps(one.in_order()) for name, one in series.items() if len(one) >= FEWEST_POINTS}
    found = {}
    for name in names:
        if (own := jumps.get(name)) and own.odd.any():
            others = islice((one for one in jumps.values() if one is not own), MOST_ASKED)
            found[name] = readings_of(own.series, own.odd & ~_seen_by(others, own))
    return found


def _seen_by(others: Iterable[Jumps], own: Jumps) -> Flags:
    """Whether most of the closest series that have a reading there moved the same way."""
    rows, testimony = np.flatnonzero(own.odd), []
    for other in others:
        _, mine, theirs = np.intersect1d(own.keys, other.keys, return_indices=True)
        if len(mine) >= FEWEST_POINTS and (line := _relation(own, other, mine, theirs)):
            implied = np.full(len(own.series), np.nan)
            jumps = np.where(own.odd, own.series.y - own.usual, np.inf)  # Only the odd readings are judged.
            implied[mine] = line[1] * (other.series.y - other.usual)[theirs] / (jumps + 1e-300)[mine]
            implied[mine[own.absurd[mine] & (own.series.y[mine] == other.series.y[theirs])]] = 0.0
            testimony.append((line[0], implied[rows]))
    shares = np.array([implied for _, implied in sorted(testimony, key=lambda one: -one[0])]).reshape(-1, len(rows))
    heard = ~np.isnan(shares) & (np.cumsum(~np.isnan(shares), axis=0) <= WITNESSES)
    seen = np.zeros(len(own.series), bool)
    agree = heard & (shares > SEEN) & (shares < 10)
    seen[rows] = agree.any(axis=0) & (2 * agree.sum(axis=0) >= heard.sum(axis=0))
    return seen


def _relation(own: Jumps, other: Jumps, mine: Indices, theirs: Indices) -> tuple[float, float] | None:
    """The strength and the slope of how the two move together: in their values, or in their jumps."""
    lines = []
    if other.recur and (both := own.odd[mine] & other.odd[theirs]).any():  # A young series' first peak is no glitch.
        a, b = ((one.series.y - one.usual)[rows[both]].mean() for one, rows in ((own, mine), (other, theirs)))
        if 0 < a * np.abs(other.usual).mean() / b < SEASONAL_RATIO * np.abs(own.usual).mean():
            lines.append((1.0, float(a / b)))
    for a, b in ((own.tamed, other.tamed), (own.tamed - own.usual, other.tamed - other.usual)):
        a, b = a[mine] - a[mine].mean(), b[theirs] - b[theirs].mean()
        products = a * b
        together = products.sum() - products[np.abs(products).argmax()]  # One coincidence is no relation.
        if together and abs(strength := together / np.sqrt((a @ a) * (b @ b))) > RELATED * (1 - 2 / len(a)):
            lines.append((abs(float(strength)), float(np.sign(strength) * np.sqrt((a @ a) / (b @ b)))))
    return max(lines, default=None)
