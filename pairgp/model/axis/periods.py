"""Periods of the calendar: the one that a time lies in, and the one that a reading stands for."""

import numpy as np

from pairgp.model.arrays import Vector
from pairgp.model.axis.clock import DAY, Clock, first_day_of, from_local
from pairgp.model.axis.durations import WEEK, whole_months

_A_MONDAY = 4 * DAY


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
