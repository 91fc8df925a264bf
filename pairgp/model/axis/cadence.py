"""A series' own steps: a fixed distance, days on the wall clock, days of the month, or a timetable."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.axis.clock import DAY, UTC_ZONE, Clock, from_local, weekday_of, zone_for
from pairgp.model.axis.days_off import days_off
from pairgp.model.axis.durations import MONTH, WEEK, seconds_in, whole_months
from pairgp.model.axis.month_days import LAST, MonthDay, several_a_month
from pairgp.model.axis.space import InputKind
from pairgp.model.axis.timetables import Timetable
from pairgp.model.plumbing.arrays import Indices, Vector

RECENT = 2000  # The steps are read from this many of the last inputs.
EVERY_DAY = (0, 1, 2, 3, 4, 5, 6)
MOST_STEPS = 10**6
Holidays = str | Sequence[str] | None


@dataclass(frozen=True)
class Cadence:
    """Steps of `size` units, or of a `timetable`. Days that are `closed`, or not among the `weekdays`, are skipped."""

    size: float
    unit: Literal["plain", "day", "month"] = "plain"
    zone: str = UTC_ZONE
    weekdays: tuple[int, ...] = EVERY_DAY
    month_days: tuple[MonthDay, ...] = ()
    timetable: Timetable | None = None
    """On the local clock."""
    closed: tuple[int, ...] = ()
    stride: int = 1
    """Of uneven steps, one in so many is taken."""

    @classmethod
    def of(cls, x: Vector, kind: InputKind, zone: str | None = None, holidays: Holidays = None) -> "Cadence":
        x = np.unique(x)[-RECENT:]
        step = usual_step(x)
        if kind == "number":
            return cls(step, timetable=Timetable.of(x, ()))
        zone = zone_for(x, zone)
        clock, months = Clock(x, zone), round(step / MONTH)
        if months and abs(step - months * MONTH) <= 3.5 * DAY and (day := MonthDay.of(clock)):
            return cls(months, "month", zone, month_days=(day,))
        if WEEK < step < MONTH and (days := several_a_month(clock, zone)):
            return cls(1, "month", zone, month_days=days)
        in_days = step >= 0.9 * DAY and _whole_days(step, 0.05)
        weekdays = _weekdays(clock) if step < (2 if in_days else 0.9) * DAY else EVERY_DAY
        timetable = Timetable.of(np.unique(clock.seconds), (DAY, WEEK)) if _is_uneven(x) else None
        found = cls(
            round(step / DAY) if in_days else step, "day" if in_days else "plain", zone, weekdays, (), timetable
        )
        return replace(found, closed=found._closed_among(holidays, clock)) if holidays and step < WEEK else found

    @property
    def length(self) -> float:
        """Of a usual step, in the input's units."""
        return self.size * {"plain": 1.0, "day": DAY, "month": MONTH / max(len(self.month_days), 1)}[self.unit]

    @property
    def is_uneven(self) -> bool:
        return self.timetable is not None or len(self.month_days) > 1

    def steps_within(self, span: float) -> int:
        """At least as many as there are."""
        if self.timetable:
            return int(min(span / self.timetable.mean_step / self.stride, 1e18)) + len(self.timetable.slots)
        return int(min(span / self.length / self.stride, 1e18)) + 1

    def every(self, step: float | str, kind: InputKind, start: float) -> "Cadence":
        """With the step that a user names. For times, a number counts the series' own steps."""
        if not isinstance(step, str):
            if not 0 < step < np.inf:
                raise InvalidInput(f"step is {step}. Give a number above zero, or a duration such as P1D.")
            if kind == "number":
                return Cadence(step)
            if self.is_uneven and not step % 1 and step <= RECENT:
                return replace(self, stride=int(step))
            if self.unit == "plain" or not (step % 1 or self.is_uneven):
                return replace(self, size=step * self.size, timetable=None)
            return Cadence(step * self.length)
        if kind == "number":
            raise InvalidInput(f"step is {step!r}, but the inputs are numbers. Give a number in their units.")
        try:
            seconds = seconds_in(step)
        except ValueError as error:
            raise InvalidInput(f"step is {step!r}: {error}.") from None
        if months := whole_months(seconds):
            clock = Clock(np.array([start]), self.zone)
            day = MonthDay(int(clock.days_before[0]) if clock.days_after else LAST)
            return Cadence(months, "month", self.zone, month_days=(day,))
        return Cadence(seconds / DAY, "day", self.zone) if "T" not in step and not seconds % DAY else Cadence(seconds)

    def after(self, last: float, count: int) -> Vector:
        """The next `count` inputs."""
        if self.stride > 1:
            if count * self.stride > MOST_STEPS:
                raise InvalidInput(f"step: That reaches over {MOST_STEPS:,} of the series' steps. Give a duration.")
            return replace(self, stride=1).after(last, count * self.stride)[self.stride - 1 :: self.stride]
        if self.unit == "month":
            return self._months_after(last, count)
        if not self.closed and (len(self.weekdays) == 7 or self.length >= 2 * DAY):
            return self._unskipped(last, count)
        x = self._unskipped(last, 7 * count + min(int(2 * WEEK / self.length), MOST_STEPS))
        clock = Clock(x, self.zone)
        kept = x[np.isin(clock.weekdays, self.weekdays) & ~np.isin(clock.days, self.closed)]
        return (kept if len(kept) >= count else x)[:count]

    def _unskipped(self, last: float, count: int) -> Vector:
        if self.unit == "plain" and not self.timetable:
            return last + np.arange(1, count + 1) * self.size
        local = float(Clock(np.array([last]), self.zone).seconds[0])
        if not self.timetable:
            return from_local(local + np.arange(1, count + 1) * self.length, self.zone)
        slots = self.timetable.after(local, 2 * count + len(self.timetable.slots))
        x = from_local(slots, self.zone)
        real: Vector = x[Clock(x, self.zone).seconds == slots]  # The clocks skip an hour in spring.
        return real[:count]

    def _months_after(self, last: float, count: int) -> Vector:
        clock = Clock(np.array([last]), self.zone)
        numbers = np.arange(not self.is_uneven, count + 1)
        months: Indices = clock.months + np.minimum(numbers * self.size, MOST_STEPS).astype(np.int64)
        days = np.column_stack([one.days_in(months) for one in self.month_days]).ravel()
        return from_local(days[days > clock.days][:count] * DAY + clock.seconds % DAY, self.zone)

    def _closed_among(self, holidays: str | Sequence[str], clock: Clock) -> tuple[int, ...]:
        """The holidays that mostly have no reading. One that the data has not met goes with the majority."""
        first, last = int(clock.days[0]), int(clock.days[-1])
        weekdays, by_name = np.unique(clock.weekdays), days_off(holidays, first, last)
        votes = {}
        for name, days in by_name.items():
            met = np.array([day for day in days if first < day < last], np.int64)
            votes[name] = int(np.where(np.isin(met[np.isin(weekday_of(met), weekdays)], clock.days), -1, 1).sum())
        closing = [name for name, own in votes.items() if (own or sum(votes.values())) > 0]
        return tuple(sorted({day for name in closing for day in by_name[name]}))


def usual_step(x: Vector) -> float:
    """The median distance between sorted inputs, without the dust of their rounding. 1 if there is none."""
    gaps = x[1:] - x[:-1]
    gaps = np.sort(gaps[gaps > 0])
    return float(f"{gaps[(len(gaps) - 1) // 2]:.10g}") if len(gaps) else 1.0


def _is_uneven(x: Vector) -> bool:
    """A logger that keeps even steps through a change of the clocks is not."""
    return len(x) > 2 and bool(np.ptp(np.diff(x)))


def _whole_days(seconds: float, tolerance: float) -> bool:
    return abs(seconds / DAY - round(seconds / DAY)) <= tolerance


def _weekdays(clock: Clock) -> tuple[int, ...]:
    """The days of the week that have data. One that is missed once may be chance, unless it is the weekend."""
    seen = tuple(np.unique(clock.weekdays).tolist())
    days = np.arange(clock.days[0], clock.days[-1])
    after = np.searchsorted(clock.days, days, "right")
    # An outage of a week or more skips every weekday, and so says nothing of any.
    missed = np.count_nonzero(~np.isin(weekday_of(days), seen) & (clock.days[after] - clock.days[after - 1] <= 7))
    return seen if missed >= 2 * (7 - len(seen)) or (seen == EVERY_DAY[:5] and missed) else EVERY_DAY


def distances(inputs: Vector, x: Vector) -> Vector:
    """To the nearest of the sorted `inputs`."""
    padded = np.concatenate([[-np.inf], inputs, [np.inf]])
    after = np.searchsorted(padded, x)
    nearest: Vector = np.minimum(x - padded[after - 1], padded[after] - x)
    return nearest
