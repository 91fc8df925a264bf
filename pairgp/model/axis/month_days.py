"""The days of a month that a series keeps to: a date, the last workday, the first Monday, the 1st and the 15th."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.axis.clock import Clock, first_day_of, weekday_of
from pairgp.model.plumbing.arrays import Indices

LAST_DATE = 30  # The `date` that stands for the last day of any month.
LARGEST_DATE_SHIFT = 3  # Days that a weekend, or a short month, can move a date by.
FEWEST_MONTHS_ON_A_WEEKDAY = 5  # This many months on one weekday cannot all be on one date.


@dataclass(frozen=True)
class MonthDay:
    """A rule that picks one day of each month.

    `date` counts the days before it in its month, and a month that is too short gives its last day. From there it moves
    by `move` days at a time, until it is one of the `weekdays`.
    """

    date: int
    weekdays: tuple[int, ...] = ()
    move: int = 0

    @classmethod
    def of(cls, clock: Clock) -> "MonthDay | None":
        """Infer the rule from at most one reading a month, or return None if they follow none."""
        dates, left = clock.days_before, clock.days_after
        if len(dates) >= FEWEST_MONTHS_ON_A_WEEKDAY and not np.ptp(clock.weekdays):
            weekday = (int(clock.weekdays[0]),)
            if (left < 7).all():
                return cls(LAST_DATE, weekday, -1)
            return None if np.ptp(dates // 7) else cls(7 * int(dates[0] // 7), weekday, 1)
        at_ends = (left <= LARGEST_DATE_SHIFT).all() and np.ptp(dates) > 0
        if not at_ends and np.ptp(dates) > LARGEST_DATE_SHIFT:
            return None
        if not left.any() or (at_ends and not (dates[left > 0] == dates.max()).all()):
            date = LAST_DATE
        else:
            date = int(dates.max() if at_ends else np.bincount(dates).argmax())
        if not left.any() or not np.ptp(dates) or clock.on_weekend().any():
            return cls(date)
        return cls(date, (0, 1, 2, 3, 4), 1 if (dates > date).any() else -1)

    def days_in(self, months: Indices) -> Indices:
        """Return the rule's day in each month. Both count from the start of 1970."""
        days: Indices = np.minimum(first_day_of(months) + self.date, first_day_of(months + 1) - 1)
        for _ in range(6 if self.weekdays else 0):
            days += ~np.isin(weekday_of(days), self.weekdays) * self.move
        return days


def several_a_month(clock: Clock, zone: str) -> tuple[MonthDay, ...]:
    """Return the several days of the month that a series is read on, or () unless most months have each of them.

    Steps of two weeks drift through the month, and so give none.
    """
    dates = np.unique(clock.days_before)
    group = np.searchsorted(dates[1:][np.diff(dates) > LARGEST_DATE_SHIFT], clock.days_before, "right")
    days = [MonthDay.of(Clock(clock.x[group == number], zone)) for number in range(group.max() + 1)]
    months = clock.months[-1] - clock.months[0]
    is_full = months >= 2 and np.bincount(group).min() > 0.75 * months and np.ptp(np.diff(clock.days)) > 0
    return tuple(day for day in days if day) if is_full and len(days) > 1 and all(days) else ()
