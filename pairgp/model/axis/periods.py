"""Periods of the calendar: the one that a time lies in, and the one that a reading stands for."""

from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import cast

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.axis.clock import DAY, Clock, first_day_of, from_local
from pairgp.model.axis.durations import WEEK, seconds_in, whole_months
from pairgp.model.axis.space import InputKind
from pairgp.model.plumbing.arrays import Vector

_A_MONDAY = 4 * DAY
_START_TOLERANCE = 1e-6  # In periods. It keeps rounding from putting a period's start into the period before.


@dataclass(frozen=True)
class Periods:
    """Periods of the `length` that the user gave as `option`. On numeric inputs they count from zero."""

    option: float | str
    length: float
    zone: str

    @classmethod
    def of(cls, name: str, option: float | str, kind: InputKind, zone: str) -> "Periods":
        """Check the user's `option`, whose `name` begins any error."""
        if kind == "number":
            if not isinstance(option, Real) or not 1e-100 <= float(option) <= 1e100:
                raise InvalidInput(f"{name}: The inputs are numbers. Give a number in their units, above zero.")
            return cls(option, float(option), zone)
        with suppress(ValueError, TypeError):
            return cls(option, seconds_in(cast(str, option)), zone)
        raise InvalidInput(f"{name}: The inputs are times. Give a duration such as P1D, P1W or P1M.")

    def starts(self, x: Vector) -> Vector:
        """Return the start of the period that each `x` lies in."""
        if isinstance(self.option, str):
            return period_starts(x, self.length, self.zone)
        return np.floor(x / self.length + _START_TOLERANCE) * self.length

    def end_of(self, start: float) -> float:
        return float(self.starts(np.array([start + 1.5 * self.length]))[0])


def period_starts(x: Vector, length: float, zone: str) -> Vector:
    """Return each time's period's start on the local clock. Weeks start on Monday, and months count from January."""
    clock = Clock(x, zone)
    if months := whole_months(length):
        return from_local(DAY * first_day_of(clock.months // months * months).astype(np.float64), zone)
    since: Vector = (clock.seconds - (0 if length % WEEK else _A_MONDAY)) % length
    # Within a day, the hour that comes twice is two periods.
    return x - since if length < DAY else from_local(np.round(clock.seconds - since, 6), zone)


def period_at(x: Vector, length: float, zone: str, following: bool) -> tuple[Vector, Vector]:
    """Return the start and exclusive end of the period `following` each `x`, or else of the one that ends with it."""
    if not (months := whole_months(length)):
        return (x, x + length) if following else (np.nextafter(x - length, np.inf), np.nextafter(x, np.inf))
    clock = Clock(x, zone)
    if following:
        return x, x + DAY * (first_day_of(clock.months + months) - first_day_of(clock.months))
    last = clock.days_after == 0  # A month's last day belongs to it.
    end = x + DAY * last
    month = clock.months + last
    return end - DAY * (first_day_of(month) - first_day_of(month - months)), end


def period_means(inputs: Vector, table: Vector, edges: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
    """Return the mean of the rows of `table` whose sorted `inputs` lie in each period, or zero, and their count."""
    first, end = (np.searchsorted(inputs, edge) for edge in edges)
    totals = np.concatenate([np.zeros((1, *table.shape[1:])), np.cumsum(table, axis=0)])
    counts = (end - first).astype(np.float64)
    return ((totals[end] - totals[first]).T / np.maximum(counts, 1)).T, counts
