"""A clock that stands still on the days of the week that have no readings. Leads between such series run on it."""

from dataclasses import dataclass

import numpy as np

from pairgp.model.axis.cadence import CADENCE_INPUTS, EVERY_DAY, Cadence
from pairgp.model.axis.clock import DAY
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Vector

_EPOCH = np.datetime64(0, "D")


@dataclass(frozen=True)
class WorkingWeek:
    """A clock for readings at about `time_of_day` seconds in UTC on those `weekdays`. The default skips no time."""

    weekdays: tuple[int, ...] = EVERY_DAY
    time_of_day: float = 0.0

    @classmethod
    def shared_by(cls, target: Series, source: Series) -> "WorkingWeek":
        """Return a clock that skips days only if both series are daily, and skip the same days."""
        if target.kind != "datetime" or not len(target) or not len(source):
            return cls()
        time_of_day = float(target.x[0, 0] % DAY)

        def weekdays(series: Series) -> tuple[int, ...]:
            days = np.rint((series.x[-CADENCE_INPUTS:, 0] - time_of_day) / DAY).astype(np.int64)
            if np.bincount(days % len(EVERY_DAY), minlength=len(EVERY_DAY)).all():
                return EVERY_DAY
            days = np.unique(days)
            return Cadence.of(days.astype(np.float64) * DAY, "datetime").weekdays if 1 in np.diff(days) else EVERY_DAY

        target_days = weekdays(target)
        return cls(target_days, time_of_day) if target_days != EVERY_DAY and target_days == weekdays(source) else cls()

    def working(self, x: Vector) -> Vector:
        """Return the times on this clock. A day off is the same as the next working day."""
        if self.weekdays == EVERY_DAY:
            return x
        days = np.rint((x - self.time_of_day) / DAY).astype(np.int64)
        return np.busday_count(_EPOCH, _EPOCH + days, self._mask).astype(np.float64) * DAY

    def real(self, working: float) -> float:
        """Return the real time at which the last working day up to that time on this clock is over."""
        if self.weekdays == EVERY_DAY:
            return working
        day = np.busday_offset(_EPOCH, int(working // DAY), "forward", self._mask)
        return (float(day.astype(np.int64)) + 1 / 2) * DAY + self.time_of_day

    @property
    def _mask(self) -> list[bool]:
        return [day in self.weekdays for day in EVERY_DAY]
