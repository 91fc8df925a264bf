"""Rules by which a day comes again: a date, a day of the month, an nth weekday, a distance from a movable feast."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from dateutil.easter import easter

from pairgp.model.axis.clock import Clock, weekday_of
from pairgp.model.plumbing.arrays import Indices

AROUND_EASTER = np.arange(-52, 62)  # Days from Easter Sunday: from Carnival to Corpus Christi.
AROUND_THANKSGIVING = np.arange(-3, 6)  # Days from Thanksgiving: the week of the sales.
NTH_WEEKDAY_RARITY = 20.0  # The `rarity` of a yearly rule such as "the second Sunday in May".
FIRST_YEAR, LAST_YEAR = 1583, 4099  # The years for which Easter is defined.


class DayRules(NamedTuple):
    """Rules of one kind: each of the `days` has its rule's number. A rule counts once it is seen `fewest` times."""

    days: Indices
    numbers: Indices
    fewest: int
    rarity: float = 1.0
    """How many times better this kind must fit, where rules of two kinds fit the same days."""

    @classmethod
    def listed(cls, lists: Sequence[Sequence[int] | Indices], fewest: int) -> "DayRules":
        """Return one rule for each list of days."""
        return cls(np.concatenate(lists), np.repeat(np.arange(len(lists)), [*map(len, lists)]), fewest)


@lru_cache(8)
def rules_between(first_day: int, last_day: int) -> tuple[DayRules, ...]:
    """Return the rules of every kind for the days from the first to the last, counted from 1970."""
    return tuple(_rules(Clock.of_days(np.arange(first_day, last_day + 1))))


def _rules(clock: Clock) -> Iterator[DayRules]:
    days = clock.days
    date = clock.days_before
    month = clock.months % 12
    yield DayRules(days, date, 3)
    for roll in ("backward", "forward"):  # A payday that falls on a weekend.
        yield DayRules(np.busday_offset(days.astype("M8[D]"), 0, roll).astype(int), date, 3)
    yield DayRules(days, 31 * month + date, 2)
    years = [year for year in np.unique(1970 + clock.years).tolist() if FIRST_YEAR <= year <= LAST_YEAR]
    easters = np.array([easter(year) for year in years], "M8[D]").astype(np.int64)
    thanksgivings = days[(month == 10) & (date // 7 == 3) & (weekday_of(days) == 3)]
    for feasts, around in ((easters, AROUND_EASTER), (thanksgivings, AROUND_THANKSGIVING)):
        yield DayRules((feasts[:, None] + around).ravel(), np.tile(around - around[0], len(feasts)), 2)
    rows = np.append(np.flatnonzero(date < 28), np.flatnonzero(clock.days_after < 7))
    weeks = np.append(date[date < 28] // 7, np.full(np.count_nonzero(clock.days_after < 7), 4))
    yield DayRules(days[rows], 7 * weeks + clock.weekdays[rows], 3)
    yield DayRules(days[rows], 35 * month[rows] + 7 * weeks + clock.weekdays[rows], 2, NTH_WEEKDAY_RARITY)
