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
_DUST = 1e-6  # Of a period.


@dataclass(frozen=True)
class Periods:
    """Of the `length` that the user gave as `option`. Those of numbers count from zero."""

    option: float | str
    length: float
    zone: str

    @classmethod
    def of(cls, name: str, option: float | str, kind: InputKind, zone: str) -> "Periods":
        """`name` is the option's."""
        if kind == "number":
            if not isinstance(option, Real) or not 1e-100 <= float(option) <= 1e100:
                raise InvalidInput(f"{name}: The inputs are numbers. Give a number in their units, above zero.")
            return cls(option, float(option), zone)
        with suppress(ValueError, TypeError):
            return cls(option, seconds_in(cast(str, option)), zone)
        raise InvalidInput(f"{name}: The inputs are times. Give a duration such as P1D, P1W or P1M.")

    def starts(self, x: Vector) -> Vector:
        if isinstance(self.option, str):
            return period_starts(x, self.length, self.zone)
        return np.floor(x / self.length + _DUST) * self.length

    def end_of(self, start: float) -> float:
        return float(self.starts(np.array([start + 1.5 * self.length]))[0])


def period_starts(x: Vector, length: float, zone: str) -> Vector:
    """On the local clock. Weeks start on Monday, and several months count from January."""
    clock = Clock(x, zone)
    if months := whole_months(length):
        return from_local(DAY * first_day_of(clock.months // months * months).astype(np.float64), zone)
    since: Vector = (clock.seconds - _A_MONDAY * (not length % WEEK)) % length
    # Within a day, the hour that comes twice is two periods.
    return x - since if length < DAY else from_local(np.round(clock.seconds - since, 6), zone)


def period_at(x: Vector, length: float, zone: str, following: bool) -> tuple[Vector, Vector]:
    """The edges of the period that follows each `x`, or else of the one that ends with it. The end is left out."""
    if not (months := whole_months(length)):
        return (x, x + length) if following else (np.nextafter(x - length, np.inf), np.nextafter(x, np.inf))
    clock = Clock(x, zone)
    if following:
        return x, x + DAY * (first_day_of(clock.months + months) - first_day_of(clock.months))
    last = clock.days_after == 0  # A month's last day belongs to it.
    end, month = x + DAY * last, clock.months + last
    return end - DAY * (first_day_of(month) - first_day_of(month - months)), end


def period_means(inputs: Vector, table: Vector, edges: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
    """Of the rows of `table` whose sorted `inputs` lie in each period, or zero; and how many those are."""
    first, end = (np.searchsorted(inputs, one) for one in edges)
    totals = np.concatenate([np.zeros((1, *table.shape[1:])), np.cumsum(table, axis=0)])
    counts = (end - first).astype(np.float64)
    return ((totals[end] - totals[first]).T / np.maximum(counts, 1)).T, counts
