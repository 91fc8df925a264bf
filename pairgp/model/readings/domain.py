"""What kind of quantity an output is: its bounds, and whether it counts, adds up or goes round."""

import re
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.inputs.options import ScaleOption
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix, Vector

TURN = 360.0  # Degrees.
SMALL_COUNT = 10  # With a larger mean, counts are like any other values.
FEWEST_READINGS_TO_INFER = 12  # It takes this many to show a count, or a floor that never gives way.
NEAR_ZERO_SHARE = 0.2  # A series that has come under this share of its highest reading keeps its floor.
CEILINGS = (1.0, 100.0)
FEWEST_AT_CEILING = 8  # Readings within a step of a ceiling that show it to be one.
STEADY_RESULTANT = 0.6  # An angle has a usual direction if its mean resultant length is greater.
_NAMES_OF_PERCENTAGES = re.compile(r"%|(?<![a-z])(percent|percentage|pct)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Domain:
    """The values that an output can take.

    `lower` and `upper` are the user's bounds. `floor` is for values that were never negative: "hard" for counts and for
    values that were zero more than once, and otherwise "soft". `heading` is an angle's usual direction, if it has one.
    """

    kind: Literal["plain", "count", "counter", "angle"] = "plain"
    lower: float | None = None
    upper: float | None = None
    floor: Literal["none", "soft", "hard"] = "none"
    heading: float | None = None
    ceiling: float | None = None
    """The upper limit of what looks like a share or a percentage. It holds while no reading has passed it."""
    gives_way: Literal["never", "with the median", "late"] = "late"
    """When a soft floor gives way to a trend through zero. Only stored fits have it late."""

    @classmethod
    def named(cls, series: Series, option: ScaleOption) -> "Domain":
        """Return the domain that the user's option names."""
        kind = "plain" if option.kind in ("auto", "linear", "log", "category") else option.kind
        if kind == "counter" and series.x.shape[1] > 1:
            raise InvalidInput(f"The counter {series.name!r} needs one input, such as time. Give it another kind.")
        resultant = np.exp(2j * np.pi * series.y / TURN).mean() if kind == "angle" and len(series) else 0j
        steady = kind == "angle" and (abs(resultant) > STEADY_RESULTANT or series.x.shape[1] > 1 or not len(series))
        heading = float(np.degrees(np.angle(resultant))) if steady else None
        return cls(kind, option.lower, option.upper, "hard" if kind == "count" else "none", heading)

    def found_in(self, series: Series, option: ScaleOption) -> "Domain":
        """Return the domain with what the values show, where the user said nothing. Pass them without glitches."""
        y = series.y
        if option.kind != "auto" or len(y) < 2 or y.min() < 0 or not np.ptp(y) or self.lower is not None:
            return self
        repeats = len(y) >= FEWEST_READINGS_TO_INFER and len(np.unique(y)) <= len(y) / 3
        is_whole = not (y % 1).any()
        if repeats and is_whole and y.mean() < SMALL_COUNT and y.min() <= 2 and y.max() > 0:
            return replace(self, kind="count", floor="hard")
        ceiling = _ceiling_of(series) if self.upper is None else None
        if np.count_nonzero(y == 0) > 1:
            return replace(self, floor="hard", ceiling=ceiling)
        stays = len(y) >= FEWEST_READINGS_TO_INFER and (is_whole or y.min() < NEAR_ZERO_SHARE * y.max())
        return replace(self, floor="soft", ceiling=ceiling, gives_way="never" if stays else "with the median")

    @property
    def bounds(self) -> tuple[float, float]:
        return -inf if self.lower is None else self.lower, inf if self.upper is None else self.upper

    def unfolded(self, series: Series) -> Series:
        """Return the series as one continuous curve: a counter without restarts, an angle without jumps at north."""
        if self.kind not in ("counter", "angle") or not len(series):
            return series
        series = series.in_order()
        if self.kind == "counter":
            return replace(series, y=series.y + _lost_in_restarts(series.x[:, 0], series.y))
        if self.heading is None:
            return replace(series, y=np.unwrap(series.y, period=TURN))
        return replace(series, y=self.heading + (series.y - self.heading + TURN / 2) % TURN - TURN / 2)

    def folded(self, values: Matrix, restarts: Vector | float = 0.0) -> Matrix:
        """Return values as the user knows them, inverting `unfolded`. `restarts` is what a counter had lost by then."""
        return values % TURN if self.kind == "angle" else values - restarts


def near(centre: Vector, values: Matrix, turns: bool) -> Matrix:
    """Move angles to within half a turn of the `centre`, so that 359° is 2° from 1°. Unless `turns`, do nothing."""
    return centre + (values - centre + TURN / 2) % TURN - TURN / 2 if turns else values


def _ceiling_of(series: Series) -> float | None:
    """Return 1 or 100 if many readings came within a step of it and none passed it, or 100 if the name says so."""
    y = series.in_order().y
    ceiling = next((limit for limit in CEILINGS if y.max() <= limit), None)
    if ceiling is None:
        return None
    if _NAMES_OF_PERCENTAGES.search(series.name):
        return CEILINGS[-1]
    near = ceiling - y <= np.maximum(np.abs(np.diff(y, prepend=y[0])), np.abs(np.diff(y, append=y[-1])))
    pressing = near & (ceiling - y <= 2 * np.median(np.abs(np.diff(y))[near[1:]])) if near[1:].any() else near
    return ceiling if np.count_nonzero(pressing) >= FEWEST_AT_CEILING else None


def _lost_in_restarts(x: Vector, y: Vector) -> Vector:
    """Return how much a counter had lost in restarts by each reading.

    A fall by half or more is a restart, unless the next reading is back up or the last was a spike. The counter is
    taken to have risen at its usual rate during that step.
    """
    rises, gaps = np.diff(y), np.diff(x)
    ordinary = (rises >= 0) & (gaps > 0)
    rate = np.median(rises[ordinary] / gaps[ordinary]) if ordinary.any() else 0.0
    too_steep = np.append(rises[1:] > 0.5 * y[:-2] + 5 * rate * gaps[1:], False) & np.append(y[2:] >= y[:-2], False)
    after_spike = np.append(False, y[2:] >= y[:-2]) & np.append(False, rises[:-1] > 5 * rate * gaps[:-1])
    restarts = (y[1:] <= 0.5 * y[:-1]) & (rises < 0) & (y[1:] >= 0) & ~(too_steep | after_spike)[: len(rises)]
    return np.append(0.0, np.cumsum(restarts * (y[:-1] + np.maximum(rate * gaps - y[1:], 0))))
