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

OTHER_STEP_RATIO = 1.5  # A series whose step is this many times the table's, or as much shorter, keeps its own steps,
OWN_STEP_SHARE = 0.8  # provided that this share of its gaps is of that step.
MOST_STEPS_TO_ORIGIN = 10**6
ORIGIN_TOLERANCE = 1e-6  # In steps. An input this close to the origin is not after it.


@dataclass(frozen=True)
class Origin:
    """The `time` at which a horizon starts. Steps follow `cadence` from `anchor`, the last step up to that time."""

    time: float
    anchor: float
    cadence: Cadence
    kind: InputKind

    @classmethod
    def of(cls, series: Sequence[Series], time: float | None, options: ModelOptions) -> "Origin":
        """Return the origin at `time`, or else at the last input of the `series`. The longest sets the steps."""
        longest = max(series, key=len)
        if longest.x.shape[1] > 1 or not len(longest):
            raise InvalidInput("origin: Steps need readings on one input, such as time. Name the points instead.")
        if longest.kind == "datetime" and not np.ptp(longest.x):
            raise InvalidInput("origin: No series has two dates, so the table shows no step. Name the points instead.")
        time = max(float(output.x.max()) for output in series if len(output)) if time is None else time
        return cls.on(longest.x[:, 0], time, cadence_of(longest, options), longest.kind)

    @classmethod
    def on(cls, inputs: Vector, time: float, cadence: Cadence, kind: InputKind) -> "Origin":
        """Return the origin at `time`, anchored at the last of the `inputs` up to then."""
        return cls(time, _anchor(inputs, time), cadence, kind)

    @classmethod
    def at_last_reading(cls, calendar: Calendar) -> "Origin":
        """Return the origin at one series' last point."""
        return cls(calendar.last, calendar.last, calendar.cadence(None, calendar.last), calendar.kind)

    def steps(self, forecaster: Forecaster, horizon: int, step: float | str | None) -> Matrix:
        """Return a target's next inputs after the origin: the table's, unless its own step is very different."""
        check_horizon(horizon)
        cadence = own_cadence(forecaster, self.cadence)
        origin = self
        if cadence and not are_like_steps(cadence, self.cadence):
            origin = self.on(forecaster.stored.x[:, 0], self.time, cadence, self.kind)
        return forecaster.checked(origin.after(horizon, step))

    def after(self, count: int, step: float | str | None = None) -> Vector:
        """Return the next `count` inputs after the origin. A named `step` counts from the origin itself."""
        anchor, cadence = self.anchor, self.cadence
        if step is not None:
            anchor = self.time
            cadence = cadence.every(step, self.kind, self.time)
            if cadence.length < 4 * np.spacing(abs(self.time)):
                raise InvalidInput(f"step: {step!r} is too short to tell one input from the next. Give a longer one.")
        if (skipped := cadence.steps_within(self.time - anchor)) > MOST_STEPS_TO_ORIGIN:
            raise InvalidInput(
                f"origin: It lies over {MOST_STEPS_TO_ORIGIN:,} steps past the data. Give an earlier one."
            )
        x = cadence.after(anchor, skipped + 1 + count)
        return x[x > self.time + ORIGIN_TOLERANCE * cadence.length][:count]


def own_cadence(forecaster: Forecaster, table: Cadence) -> Cadence | None:
    """Return the target's cadence, or None if it is too short to show one or only has gaps in the `table`'s steps."""
    x = np.unique(forecaster.stored.x)
    if len(x) <= 2:
        return None
    cadence = cadence_of(forecaster.stored, forecaster.fits.plan.options)
    is_regular = np.mean(np.isclose(np.diff(x), cadence.length, rtol=0.15)) > OWN_STEP_SHARE
    return cadence if are_like_steps(cadence, table) or is_regular else None


def are_like_steps(cadence: Cadence, table: Cadence) -> bool:
    return 1 / OTHER_STEP_RATIO < cadence.length / table.length < OTHER_STEP_RATIO


def seen_notices(forecaster: Forecaster, origin: Origin | None) -> list[Notice]:
    """Warn if the target has readings after the origin."""
    stored = forecaster.stored
    message = (
        f"{stored.name!r} has readings after the origin, and its forecast has seen them. To test it, run a backtest."
    )
    return [Notice("origin_within_data", message)] if origin and len(stored) and stored.x.max() > origin.time else []


def _anchor(x: Vector, time: float) -> float:
    return float(x[x <= time].max()) if x.min() <= time else time
