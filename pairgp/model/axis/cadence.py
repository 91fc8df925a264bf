"""A series' own steps: a fixed distance, days on the wall clock, or months."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.arrays import Indices, Vector
from pairgp.model.axis.clock import DAY, UTC_ZONE, Clock, first_day_of, from_local, weekday_of, zone_for
from pairgp.model.axis.durations import MONTH, seconds_in, whole_months
from pairgp.model.axis.space import InputKind

RECENT = 2000  # The steps are read from this many of the last inputs.
EVERY_DAY = (0, 1, 2, 3, 4, 5, 6)


@dataclass(frozen=True)
class Cadence:
    """Steps of `size` units. Days that are not among the `weekdays` are skipped, or for months, moved off."""

    size: float
    unit: Literal["plain", "day", "month"] = "plain"
    zone: str = UTC_ZONE
    weekdays: tuple[int, ...] = EVERY_DAY
    day_of_month: int = 0  # Days before it in its month. Any month that is too short gives its last day.

    @classmethod
    def of(cls, x: Vector, kind: InputKind, zone: str | None = None) -> "Cadence":
        x = np.unique(x)[-RECENT:]
        step = usual_step(x)
        if kind == "number":
            return cls(step)
        zone = zone_for(x, zone)
        clock = Clock(x, zone)
        weekdays = _weekdays(clock) if step < 2 * DAY else EVERY_DAY
        if step < 0.9 * DAY:
            return cls(step, "plain", zone, weekdays)
        months, dates = round(step / MONTH), clock.days_before
        at_ends, together = (clock.days_after <= 3).all() and np.ptp(dates) > 0, np.ptp(dates) <= 3
        if months and abs(step - months * MONTH) <= 3.5 * DAY and (at_ends or together):
            exact = not clock.days_after.any() or np.ptp(dates) == 0
            workdays = EVERY_DAY if exact or clock.on_weekend.any() else EVERY_DAY[:5]
            last = not clock.days_after.any() or (at_ends and not (dates[clock.days_after > 0] == dates.max()).all())
            return cls(months, "month", zone, workdays, 30 if last else int(dates.max() if at_ends else dates.min()))
        return cls(round(step / DAY), "day", zone, weekdays) if _whole_days(step, 0.05) else cls(step, "plain", zone)

    @property
    def length(self) -> float:
        """Of a step, in the input's units."""
        return self.size * {"plain": 1.0, "day": DAY, "month": MONTH}[self.unit]

    def every(self, step: float | str, kind: InputKind, start: float) -> "Cadence":
        """With the step that a user names. For times, a number counts the series' own steps."""
        if not isinstance(step, str):
            if not 0 < step < np.inf:
                raise InvalidInput(f"step is {step}. Give a number above zero, or a duration such as P1D.")
            if kind == "number" or self.unit == "plain" or not step % 1:
                return replace(self, size=step if kind == "number" else step * self.size)
            return Cadence(step * self.length)
        if kind == "number":
            raise InvalidInput(f"step is {step!r}, but the inputs are numbers. Give a number in their units.")
        try:
            seconds = seconds_in(step)
        except ValueError as error:
            raise InvalidInput(f"step is {step!r}: {error}.") from None
        if months := whole_months(seconds):
            clock = Clock(np.array([start]), self.zone)
            return Cadence(months, "month", self.zone, EVERY_DAY, int(clock.days_before[0]) if clock.days_after else 30)
        return Cadence(seconds / DAY, "day", self.zone) if "T" not in step and not seconds % DAY else Cadence(seconds)

    def after(self, last: float, count: int) -> Vector:
        """The next `count` inputs."""
        if self.unit == "month":
            return self._months_after(last, count)
        skips = len(self.weekdays) < 7 and self.length < 2 * DAY
        numbers = np.arange(1, 1 + (7 * count + min(int(7 * DAY / self.length), 10**6) if skips else count))
        if self.unit == "plain":
            x = last + numbers * self.size
        else:
            x = from_local(Clock(np.array([last]), self.zone).seconds + numbers * self.length, self.zone)
        kept = x[np.isin(Clock(x, self.zone).weekdays, self.weekdays)] if skips else x
        return (kept if len(kept) >= count else x)[:count]

    def _months_after(self, last: float, count: int) -> Vector:
        clock = Clock(np.array([last]), self.zone)
        months: Indices = clock.months + np.minimum(np.arange(1, count + 1) * self.size, 10**6).astype(np.int64)
        days = np.minimum(first_day_of(months) + self.day_of_month, first_day_of(months + 1) - 1)
        for _ in range(2):
            days += ~np.isin(weekday_of(days), self.weekdays) * (-1 if self.day_of_month > 15 else 1)
        return from_local(days * DAY + clock.seconds % DAY, self.zone)


def usual_step(x: Vector) -> float:
    """The median distance between sorted inputs, without the dust of their rounding. 1 if there is none."""
    gaps = np.diff(x)
    gaps = np.sort(gaps[gaps > 0])
    return float(f"{gaps[(len(gaps) - 1) // 2]:.10g}") if len(gaps) else 1.0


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
