"""Where a whole table's horizon starts, so that its series are forecast for the same dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.places import Calendar, cadence_of, check_horizon
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.space import InputKind
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.notices import Notice

OTHER_STEP = 1.5  # Times the table's. A series that keeps to steps so much longer or shorter is forecast on its own.
KEEPS_TO = 0.8  # Of its steps.
MOST_SKIPPED = 10**6
ON_THE_STEP = 1e-6


@dataclass(frozen=True)
class Origin:
    """The table's steps are those of `cadence` from `anchor`, which is the last of them up to `time`."""

    time: float
    anchor: float
    cadence: Cadence
    kind: InputKind

    @classmethod
    def of(cls, series: Sequence[Series], time: float | None, options: ModelOptions) -> "Origin":
        """With no `time`, it is the last input of the `series`. The longest of them sets the steps."""
        longest = max(series, key=len)
        if longest.x.shape[1] > 1 or not len(longest):
            raise InvalidInput("origin: Steps need readings on one input, such as time. Name the points instead.")
        if longest.kind == "datetime" and not np.ptp(longest.x):
            raise InvalidInput("origin: No series has two dates, so the table shows no step. Name the points instead.")
        time = max(float(one.x.max()) for one in series if len(one)) if time is None else time
        return cls.on(longest.x[:, 0], time, cadence_of(longest, options), longest.kind)

    @classmethod
    def on(cls, inputs: Vector, time: float, cadence: Cadence, kind: InputKind) -> "Origin":
        return cls(time, _anchor(inputs, time), cadence, kind)

    @classmethod
    def own(cls, calendar: Calendar) -> "Origin":
        """After one series' last point."""
        return cls(calendar.last, calendar.last, calendar.cadence(None, calendar.last), calendar.kind)

    def steps(self, forecaster: Forecaster, horizon: int, step: float | str | None) -> Matrix:
        check_horizon(horizon)
        own, origin = own_cadence(forecaster, self.cadence), self
        if own and not 1 / OTHER_STEP < own.length / self.cadence.length < OTHER_STEP:
            origin = self.on(forecaster.stored.x[:, 0], self.time, own, self.kind)
        return forecaster.checked(origin.after(horizon, step))

    def after(self, count: int, step: float | str | None = None) -> Vector:
        anchor, cadence = self.anchor, self.cadence
        if step is not None:
            anchor, cadence = self.time, cadence.every(step, self.kind, self.time)
            if cadence.length < 4 * np.spacing(abs(self.time)):
                raise InvalidInput(f"step: {step!r} is too short to tell one input from the next. Give a longer one.")
        if (skipped := cadence.steps_within(self.time - anchor)) > MOST_SKIPPED:
            raise InvalidInput(f"origin: It lies over {MOST_SKIPPED:,} steps past the data. Give an earlier one.")
        x = cadence.after(anchor, skipped + 1 + count)
        return x[x > self.time + ON_THE_STEP * cadence.length][:count]


def own_cadence(forecaster: Forecaster, table: Cadence) -> Cadence | None:
    """None for a series that is too short to show one, or whose steps are only uneven gaps among the table's."""
    if len(x := np.unique(forecaster.stored.x)) <= 2:
        return None
    own = cadence_of(forecaster.stored, forecaster.fits.plan.options)
    is_like = 1 / OTHER_STEP < own.length / table.length < OTHER_STEP
    return own if is_like or np.mean(np.isclose(np.diff(x), own.length, rtol=0.15)) > KEEPS_TO else None


def seen_notices(forecaster: Forecaster, origin: Origin | None) -> list[Notice]:
    own = forecaster.stored
    message = f"{own.name!r} has readings after the origin, and its forecast has seen them. To test it, run a backtest."
    return [Notice("origin_within_data", message)] if origin and len(own) and own.x.max() > origin.time else []


def _anchor(x: Vector, time: float) -> float:
    return float(x[x <= time].max()) if x.min() <= time else time
