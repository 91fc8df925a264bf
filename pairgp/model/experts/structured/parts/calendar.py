"""Days that differ from their neighbours: the turns of months and years, holidays, and days that recur."""

from calendar import FRIDAY
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairgp.model.axis.clock import DAY, WEEKEND, Clock, Weekend, first_day_of
from pairgp.model.axis.durations import MONTH, WEEK, whole_months
from pairgp.model.axis.month_days import LARGEST_DATE_SHIFT
from pairgp.model.experts.priors import LARGE, MEDIUM, TINY
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.pulses import Pulses
from pairgp.model.experts.structured.parts.seasons import FEWEST_SEASON_CYCLES
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law

MOST_NAMED_HOLIDAYS = 20  # So many get a column each. The rarer ones share one.


@dataclass(frozen=True)
class MonthTurn:
    """The first and last days of a month, and its first and last workdays."""

    weekend: Weekend = WEEKEND
    kind: Literal["month"] = "month"
    name = "calendar month"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        return at.month_turns(self.weekend).astype(np.float64)

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        days = ("first", "last", "first workday", "last workday")
        return [Coefficients(1, Law.of(Hyperparameter(f"month's {day}", *TINY))) for day in days]


@dataclass(frozen=True)
class YearTurn:
    """24, 25, 26 and 31 December, 1 January, and the workdays of the two weeks around them."""

    weekend: Weekend = WEEKEND
    kind: Literal["year"] = "year"
    name = "calendar year end"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        return at.year_turns(self.weekend).astype(np.float64)

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        return [Coefficients(Clock(np.zeros(1)).year_turns().size, Law.of(Hyperparameter("year turn", *MEDIUM)))]


@dataclass(frozen=True)
class HolidayEffects:
    """The effects of all holidays on workdays and on weekends, of the days beside them, and of each by itself.

    `days` lists each holiday's dates, as days since the epoch.
    """

    days: tuple[tuple[int, ...], ...]
    ending: bool | None = None
    """Whether a period is labelled by its end. None is for older formats: see `days_within`."""
    weekend: Weekend = WEEKEND
    kind: Literal["holidays"] = "holidays"
    name = "calendar holidays"

    @classmethod
    def of(cls, by_name: Mapping[str, Sequence[int]], ending: bool, weekend: Weekend) -> "HolidayEffects":
        ranked = sorted(by_name.values(), key=len, reverse=True)
        rare = sorted({day for days in ranked[MOST_NAMED_HOLIDAYS:] for day in days})
        return cls(tuple(tuple(days) for days in (*ranked[:MOST_NAMED_HOLIDAYS], rare) if days), ending, weekend)

    @property
    def every_day(self) -> list[int]:
        return sorted({day for days in self.days for day in days})

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        def within(days: Sequence[int], shift: int = 0) -> Vector:
            first, end = days_within(at, timeline, self.ending, shift)
            return (np.searchsorted(days, end) - np.searchsorted(days, first)) / (end - first)

        every = self.every_day
        first, end = days_within(at, timeline, self.ending)
        holiday = within(every)
        weekend = at.on_weekend(self.weekend) & (end - first == 1)
        beside = [within(every, shift) * (holiday == 0) for shift in (-1, 1)]
        return np.column_stack(
            [holiday * ~weekend, holiday * weekend, *beside, *(within(sorted(days)) for days in self.days)]
        )

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        return [
            Coefficients(2, Law.of(Hyperparameter("holidays", *LARGE))),
            Coefficients(2, Law.of(Hyperparameter("beside holidays", *TINY))),
            Coefficients(len(self.days), Law.of(Hyperparameter("each holiday", *MEDIUM))),
        ]


@dataclass(frozen=True)
class Recurring:
    """Days that come by one rule, with an effect of about that `size`. The second column is how one time differs."""

    days: tuple[int, ...]
    size: float
    ending: bool
    name: str
    kind: Literal["recurring"] = "recurring"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        first, end = days_within(at, timeline, self.ending)
        return np.outer(np.searchsorted(self.days, end) > np.searchsorted(self.days, first), [self.size] * 2)

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        change = Hyperparameter("recurring change", *TINY)
        day = Law(factor=max(DAY / timeline.step, 1))
        return [Coefficients(1, Law(factor=2.0)), Coefficients(1, Law.of(change), day)]


CalendarPart = MonthTurn | YearTurn | HolidayEffects | Recurring | Pulses


def days_within(at: Clock, timeline: Timeline, ending: bool | None, shift: int = 0) -> tuple[Indices, Indices]:
    """Return the first day of each reading's period, or of the one `shift` periods on, and the day after its last.

    If `ending` is set, a period is labelled by its end. None is for older formats, whose periods all had one length.
    """
    if ending is not None and (months := whole_months(timeline.step)):
        first = at.months + shift * months - ending * (months - 1)
        return first_day_of(first), first_day_of(first + months)
    period_days = max(1, round(timeline.step / DAY))
    period_days = 1 if ending is not None and period_days < 7 else period_days  # Market days stand for themselves.
    first = at.days + shift * period_days - bool(ending) * (period_days - 1)
    return first, first + period_days


def looks_like_ends(timeline: Timeline) -> bool:
    """Return whether the periods seem to be labelled by their ends: a month's last days, or a Friday to a Sunday."""
    if timeline.kind != "datetime" or round(timeline.step / DAY) < 7:
        return False
    last = Clock(np.array([timeline.last]), timeline.zone)
    return bool(last.days_after[0] <= LARGEST_DATE_SHIFT if whole_months(timeline.step) else last.weekdays[0] >= FRIDAY)


def turns_of(timeline: Timeline, weekend: Weekend) -> list[MonthTurn | YearTurn]:
    """Return the turns of months and years that the data is fine enough and long enough to show."""
    if timeline.kind != "datetime" or round(timeline.step / DAY) > 1:
        return []
    months = round(timeline.extent / MONTH, 1)
    years = Clock(np.array([timeline.first, timeline.last + WEEK]), timeline.zone).years
    turns: list[MonthTurn | YearTurn] = [MonthTurn(weekend)] if months >= 2 else []
    if months >= FEWEST_SEASON_CYCLES and years[0] < years[1]:
        turns.append(YearTurn(weekend))
    return turns
