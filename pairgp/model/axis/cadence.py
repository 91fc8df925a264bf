"""A series' own steps: a fixed distance, days on the wall clock, days of the month, or a timetable."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.axis.clock import DAY, UTC_ZONE, Clock, from_local, weekday_of, zone_for
from pairgp.model.axis.days_off import days_off
from pairgp.model.axis.durations import MONTH, WEEK, seconds_in, whole_months
from pairgp.model.axis.month_days import LAST_DATE, MonthDay, several_a_month
from pairgp.model.axis.space import InputKind
from pairgp.model.axis.timetables import Timetable
from pairgp.model.plumbing.arrays import Indices, Vector

CADENCE_INPUTS = 2000  # The steps are read from this many of the last inputs.
EVERY_DAY = (0, 1, 2, 3, 4, 5, 6)
MOST_GENERATED_STEPS = 10**6  # A bound on the steps that are generated only to be skipped, and on the months ahead.
NamedHolidays = str | Sequence[str] | None


@dataclass(frozen=True)
class Cadence:
    """Steps of `size` units, or of a `timetable`. Days that are `closed`, or not among the `weekdays`, are skipped."""

    size: float
    unit: Literal["plain", "day", "month"] = "plain"
    zone: str = UTC_ZONE
    weekdays: tuple[int, ...] = EVERY_DAY
    month_days: tuple[MonthDay, ...] = ()
    timetable: Timetable | None = None
    """The times of uneven steps, on the local clock."""
    closed: tuple[int, ...] = ()
    stride: int = 1
    """The number of uneven steps that are taken at a time."""

    @classmethod
    def of(cls, x: Vector, kind: InputKind, zone: str | None = None, holidays: NamedHolidays = None) -> "Cadence":
        """Infer the cadence from a series' inputs, of shape (n,)."""
        x = np.unique(x)[-CADENCE_INPUTS:]
        step = usual_step(x)
        if kind == "number":
            return cls(step, timetable=Timetable.of(x, ()))
        zone = zone_for(x, zone)
        clock = Clock(x, zone)
        months = round(step / MONTH)
        if months and abs(step - months * MONTH) <= 3.5 * DAY and (day := MonthDay.of(clock)):
            return cls(months, "month", zone, month_days=(day,))
        if WEEK < step < MONTH and (days := several_a_month(clock, zone)):
            return cls(1, "month", zone, month_days=days)
        in_days = step >= 0.9 * DAY and _whole_days(step, 0.05)
        weekdays = _weekdays(clock) if step < (2 if in_days else 0.9) * DAY else EVERY_DAY
        timetable = Timetable.of(np.unique(clock.seconds), (DAY, WEEK)) if _is_uneven(x) else None
        if in_days:
            cadence = cls(round(step / DAY), "day", zone, weekdays, timetable=timetable)
        else:
            cadence = cls(step, "plain", zone, weekdays, timetable=timetable)
        if holidays and step < WEEK:
            return replace(cadence, closed=cadence._closed_among(holidays, clock))
        return cadence

    @property
    def length(self) -> float:
        """The length of a usual step, in the input's units."""
        return self.size * {"plain": 1.0, "day": DAY, "month": MONTH / max(len(self.month_days), 1)}[self.unit]

    @property
    def is_uneven(self) -> bool:
        return self.timetable is not None or len(self.month_days) > 1

    def steps_within(self, span: float) -> int:
        """Return an upper bound on the number of steps in a span."""
        if self.timetable:
            return int(min(span / self.timetable.mean_step / self.stride, 1e18)) + len(self.timetable.slots)
        return int(min(span / self.length / self.stride, 1e18)) + 1

    def every(self, step: float | str, kind: InputKind, start: float) -> "Cadence":
        """Return the cadence of a `step` that the user named. For times, a number counts the series' own steps."""
        if not isinstance(step, str):
            if not 0 < step < np.inf:
                raise InvalidInput(f"step is {step}. Give a number above zero, or a duration such as P1D.")
            if kind == "number":
                return Cadence(step)
            if self.is_uneven and not step % 1 and step <= CADENCE_INPUTS:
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
            day = MonthDay(int(clock.days_before[0]) if clock.days_after else LAST_DATE)
            return Cadence(months, "month", self.zone, month_days=(day,))
        return Cadence(seconds / DAY, "day", self.zone) if "T" not in step and not seconds % DAY else Cadence(seconds)

    def after(self, last: float, count: int) -> Vector:
        """Return the next `count` inputs after `last`."""
        if self.stride > 1:
            if count * self.stride > MOST_GENERATED_STEPS:
                raise InvalidInput(
                    f"step: That reaches over {MOST_GENERATED_STEPS:,} of the series' steps. Give a duration."
                )
            return replace(self, stride=1).after(last, count * self.stride)[self.stride - 1 :: self.stride]
        if self.unit == "month":
            return self._months_after(last, count)
        if not self.closed and (len(self.weekdays) == 7 or self.length >= 2 * DAY):
            return self._unskipped(last, count)
        x = self._unskipped(last, 7 * count + min(int(2 * WEEK / self.length), MOST_GENERATED_STEPS))
        clock = Clock(x, self.zone)
        kept = x[np.isin(clock.weekdays, self.weekdays) & ~np.isin(clock.days, self.closed)]
        return (kept if len(kept) >= count else x)[:count]

    def _unskipped(self, last: float, count: int) -> Vector:
        """Return the next `count` steps, including those on days that are closed."""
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
        months: Indices = clock.months + np.minimum(numbers * self.size, MOST_GENERATED_STEPS).astype(np.int64)
        days = np.column_stack([day.days_in(months) for day in self.month_days]).ravel()
        return from_local(days[days > clock.days][:count] * DAY + clock.seconds % DAY, self.zone)

    def _closed_among(self, holidays: str | Sequence[str], clock: Clock) -> tuple[int, ...]:
        """Return the days of the holidays that mostly have no reading. One not met yet goes with the majority."""
        first = int(clock.days[0])
        last = int(clock.days[-1])
        weekdays = np.unique(clock.weekdays)
        by_name = days_off(holidays, first, last)
        votes = {}
        for name, days in by_name.items():
            met = np.array([day for day in days if first < day < last], np.int64)
            votes[name] = int(np.where(np.isin(met[np.isin(weekday_of(met), weekdays)], clock.days), -1, 1).sum())
        closing = [name for name, vote in votes.items() if (vote or sum(votes.values())) > 0]
        return tuple(sorted({day for name in closing for day in by_name[name]}))


def usual_step(x: Vector) -> float:
    """Return the median distance between sorted inputs, to ten digits so that rounding does not show, or else 1."""
    gaps = x[1:] - x[:-1]
    gaps = np.sort(gaps[gaps > 0])
    return float(f"{gaps[(len(gaps) - 1) // 2]:.10g}") if len(gaps) else 1.0


def _is_uneven(x: Vector) -> bool:
    """Return whether the steps differ in elapsed time. Even steps through a change of the clocks do not."""
    return len(x) > 2 and bool(np.ptp(np.diff(x)))


def _whole_days(seconds: float, tolerance: float) -> bool:
    return abs(seconds / DAY - round(seconds / DAY)) <= tolerance


def _weekdays(clock: Clock) -> tuple[int, ...]:
    """Return the weekdays that the series is read on. One that is missed once may be chance, unless in a weekend."""
    seen = tuple(np.unique(clock.weekdays).tolist())
    days = np.arange(clock.days[0], clock.days[-1])
    after = np.searchsorted(clock.days, days, "right")
    # An outage of a week or more skips every weekday, and so says nothing of any.
    missed = np.count_nonzero(~np.isin(weekday_of(days), seen) & (clock.days[after] - clock.days[after - 1] <= 7))
    return seen if missed >= 2 * (7 - len(seen)) or (seen == EVERY_DAY[:5] and missed) else EVERY_DAY


def distances(inputs: Vector, x: Vector) -> Vector:
    """Return the distance from each `x` to the nearest of the sorted `inputs`."""
    padded = np.concatenate([[-np.inf], inputs, [np.inf]])
    after = np.searchsorted(padded, x)
    nearest: Vector = np.minimum(x - padded[after - 1], padded[after] - x)
    return nearest
