"""Days that differ from their neighbours: the turns of months and years, and holidays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairgp.model.arrays import Matrix
from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.axis.durations import MONTH, WEEK
from pairgp.model.experts.priors import LARGE, MEDIUM, TINY
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import FEWEST_CYCLES
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law

MOST_NAMED_HOLIDAYS = 20  # The rarer ones share a column.


@dataclass(frozen=True)
class MonthTurn:
    """The first and last days of a month, and its first and last workdays."""

    kind: Literal["month"] = "month"
    name = "calendar month"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        return at.month_turns.astype(np.float64)

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        days = ("first", "last", "first workday", "last workday")
        return [Coefficients(1, Law.of(Hyperparameter(f"month's {day}", *TINY))) for day in days]


@dataclass(frozen=True)
class YearTurn:
    """24, 25, 26 and 31 December, 1 January, and the workdays of the two weeks around them."""

    kind: Literal["year"] = "year"
    name = "calendar year end"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        return at.year_turns.astype(np.float64)

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        return [Coefficients(Clock(np.zeros(1)).year_turns.size, Law.of(Hyperparameter("year turn", *MEDIUM)))]


@dataclass(frozen=True)
class Holidays:
    """What all holidays do on workdays and on weekends, what the days beside them do, and how each differs."""

    days: tuple[tuple[int, ...], ...]
    kind: Literal["holidays"] = "holidays"
    name = "calendar holidays"

    @classmethod
    def of(cls, by_name: Mapping[str, Sequence[int]]) -> "Holidays":
        ranked = sorted(by_name.values(), key=len, reverse=True)
        rare = [day for days in ranked[MOST_NAMED_HOLIDAYS:] for day in days]
        return cls(tuple(tuple(days) for days in (*ranked[:MOST_NAMED_HOLIDAYS], rare) if days))

    @property
    def every_day(self) -> list[int]:
        return sorted(day for days in self.days for day in days)

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        reach = max(1, round(timeline.step / DAY))  # A weekly or monthly value holds the holidays of its period.

        def within(days: Sequence[int], shift: int = 0) -> Matrix:
            start = at.days + shift * reach
            return (np.searchsorted(days, start + reach) - np.searchsorted(days, start)) / reach

        every = self.every_day
        holiday, weekend = within(every), at.on_weekend & (reach == 1)
        beside = [within(every, shift) * (holiday == 0) for shift in (-1, 1)]
        return np.column_stack(
            [holiday * ~weekend, holiday * weekend, *beside, *(within(sorted(d)) for d in self.days)]
        )

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        return [
            Coefficients(2, Law.of(Hyperparameter("holidays", *LARGE))),
            Coefficients(2, Law.of(Hyperparameter("beside holidays", *TINY))),
            Coefficients(len(self.days), Law.of(Hyperparameter("each holiday", *MEDIUM))),
        ]


CalendarPart = MonthTurn | YearTurn | Holidays


def turns_of(timeline: Timeline) -> list[MonthTurn | YearTurn]:
    """Those that the data is fine enough and long enough to show."""
    if timeline.kind != "datetime" or round(timeline.step / DAY) > 1:
        return []
    months = round(timeline.span * timeline.step / MONTH, 1)
    years = Clock(np.array([timeline.first, timeline.last + WEEK]), timeline.zone).years
    return [*[MonthTurn()] * (months >= 2), *[YearTurn()] * bool(months >= FEWEST_CYCLES and years[0] < years[1])]
