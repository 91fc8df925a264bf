"""Days that differ from their neighbours: the turns of months and years, and holidays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairgp.model.arrays import Matrix
from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.process.markov.laws import Coefficients, Knob, Law

MOST_NAMED_HOLIDAYS = 20


@dataclass(frozen=True)
class MonthTurn:
    """The first and last days of a month, and its first and last workdays."""

    kind: Literal["month"] = "month"
    name = "calendar month"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        first, last, workday = at.days_before == 0, at.days_after == 0, ~at.on_weekend
        first_workday = (first & workday) | ((at.days_before <= 2) & (at.weekdays == 0))
        last_workday = (last & workday) | ((at.days_after <= 2) & (at.weekdays == 4))
        return np.column_stack([first, last, first_workday, last_workday]).astype(np.float64)

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        return [Coefficients(1, Law.of(Knob(f"month turn {column}", 0.1, 1.5))) for column in range(4)]


@dataclass(frozen=True)
class YearTurn:
    """24, 25, 26 and 31 December, 1 January, and the workdays of the two weeks around them."""

    kind: Literal["year"] = "year"
    name = "calendar year end"

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        month = at.months % 12
        day = np.select([month == 11, month == 0], [-at.days_after, at.days_before + 1], 99)  # 31 December is 0.
        weeks = [(low <= day) & (day <= high) & ~at.on_weekend for low, high in ((-7, 1), (2, 6))]
        return np.column_stack([*(day == one for one in (-7, -6, -5, 0, 1)), *weeks]).astype(np.float64)

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        return [Coefficients(7, Law.of(Knob("year turn", 0.3, 1.5)))]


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
            Coefficients(2, Law.of(Knob("holidays", 0.7, 1.2))),
            Coefficients(2, Law.of(Knob("beside holidays", 0.1, 1.5))),
            Coefficients(len(self.days), Law.of(Knob("each holiday", 0.3, 1.5))),
        ]


def turns_of(timeline: Timeline) -> list[MonthTurn | YearTurn]:
    """Those that the data is fine enough and long enough to show."""
    if timeline.kind != "datetime" or timeline.step > 1.1 * DAY:
        return []
    days = timeline.span * timeline.step / DAY
    years = Clock(np.array([timeline.first, timeline.last + 7 * DAY]), timeline.zone).months // 12
    return [*[MonthTurn()] * (days >= 60), *[YearTurn()] * bool(days >= 28 and years[0] < years[1])]
