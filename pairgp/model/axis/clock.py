"""What the wall clock and the calendar say at given times."""

from calendar import SATURDAY, SUNDAY
from datetime import datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from pairgp.model.axis.times import FIRST_TIME, LAST_TIME
from pairgp.model.plumbing.arrays import Flags, Indices, Vector

DAY = 86400.0
Weekend = tuple[int, ...]
"""The weekend's days of the week, which follow one another. Monday is 0."""
WEEKEND: Weekend = (SATURDAY, SUNDAY)
UTC_ZONE = "UTC"


class Clock:
    """The local calendar at epoch seconds `x`, of shape (m,). Days, months and years count from the start of 1970."""

    def __init__(self, x: Vector, zone: str = UTC_ZONE) -> None:
        self.x = x
        self._zone = zone

    @classmethod
    def of_days(cls, days: Indices) -> "Clock":
        return cls(days.astype(np.float64) * DAY)

    @cached_property
    def seconds(self) -> Vector:
        """The local times, as the epoch seconds that they would be in UTC."""
        return self.x if self._zone == UTC_ZONE else self.x + utc_offsets(self.x, self._zone)

    @cached_property
    def days(self) -> Indices:
        return np.floor(self.seconds / DAY).astype(np.int64)

    @cached_property
    def weekdays(self) -> Indices:
        return weekday_of(self.days)

    @cached_property
    def months(self) -> Indices:
        return self.days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)

    @property
    def years(self) -> Indices:
        return self.months // 12

    @cached_property
    def days_before(self) -> Indices:
        """The number of earlier days in the same month."""
        return self.days - first_day_of(self.months)

    @cached_property
    def days_after(self) -> Indices:
        """The number of later days in the same month."""
        return first_day_of(self.months + 1) - self.days - 1

    @cached_property
    def month_position(self) -> Vector:
        """Months with their fractions, so that the same date has the same phase in every year."""
        passed = self.seconds / DAY - first_day_of(self.months)
        position: Vector = self.months.astype(np.float64) + passed / (self.days_before + 1.0 + self.days_after)
        return position

    def month_turns(self, weekend: Weekend) -> Flags:
        """Return flags of shape (m, 4) for a month's first and last day, and for its first and last workday."""
        first = self.days_before == 0
        last = self.days_after == 0
        workday = ~self.on_weekend(weekend)
        starts_week, ends_week = (np.isin((self.weekdays + side) % 7, weekend) for side in (-1, 1))
        first_workday = workday & (first | (starts_week & (self.days_before <= len(weekend))))
        last_workday = workday & (last | (ends_week & (self.days_after <= len(weekend))))
        return np.column_stack([first, last, first_workday, last_workday])

    def year_turns(self, weekend: Weekend = WEEKEND) -> Flags:
        """Return flags of shape (m, 7) for the turn of the year.

        They mark 24, 25, 26 and 31 December and 1 January, the workdays from 24 December to 1 January, and those from 2
        to 6 January.
        """
        month = self.months % 12
        day = np.select([month == 11, month == 0], [-self.days_after, self.days_before + 1], 99)  # 31 December is 0.
        weeks = [(low <= day) & (day <= high) & ~self.on_weekend(weekend) for low, high in ((-7, 1), (2, 6))]
        return np.column_stack([*(day == holiday for holiday in (-7, -6, -5, 0, 1)), *weeks])

    def on_weekend(self, weekend: Weekend = WEEKEND) -> Flags:
        return np.isin(self.weekdays, weekend)


def weekday_of(days: Indices) -> Indices:
    """Return the weekdays of days since 1970. Monday is 0."""
    return (days + 3) % 7


def first_day_of(months: Indices) -> Indices:
    """Return each month's first day. Both count from the start of 1970."""
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def zone_for(x: Vector, zone: str | None) -> str:
    """Return the zone to read `x` in. Plain dates are stored as midnights in UTC, and name the same days anywhere."""
    return zone if zone and (x % DAY).any() else UTC_ZONE


def check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is no time zone. Give an IANA name, such as Europe/Berlin") from None
    return name


def from_local(seconds: Vector, zone: str) -> Vector:
    """Return epoch seconds, as the inverse of `Clock.seconds`. A time that the clocks skip moves forward with them."""
    if zone == UTC_ZONE:
        return seconds
    offsets = utc_offsets(seconds - utc_offsets(seconds, zone), zone)
    return seconds - np.minimum(offsets, utc_offsets(seconds - offsets, zone))


def utc_offsets(x: Vector, name: str) -> Vector:
    """Return the seconds by which the named zone is ahead of UTC at each time."""
    zone = ZoneInfo(name)

    def offset(seconds: float) -> float:
        inside = min(max(seconds, FIRST_TIME + 2 * DAY), LAST_TIME - 2 * DAY)
        return (datetime.fromtimestamp(inside, zone).utcoffset() or timedelta()).total_seconds()

    # Only on a day when the clocks change is each time looked up.
    days, day_of = np.unique(np.floor(x / DAY), return_inverse=True)
    at_start, at_end = (np.array([offset(day * DAY) for day in edge.tolist()])[day_of] for edge in (days, days + 1))
    changing = at_start != at_end
    at_start[changing] = [offset(seconds) for seconds in x[changing].tolist()]
    offsets: Vector = at_start
    return offsets
