"""Where a whole table's horizon starts, so that its series are forecast for the same dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.places import cadence_of, check_horizon
from pairgp.model.arrays import Matrix, Vector
from pairgp.model.axis.cadence import Cadence
from pairgp.model.options import ModelOptions
from pairgp.model.series import Series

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

    @classmethod
    def of(cls, series: Sequence[Series], time: float | None, options: ModelOptions) -> "Origin":
        """With no `time`, it is the last input of the `series`. The longest of them sets the steps."""
        longest = max(series, key=len)
        if longest.x.shape[1] > 1 or not len(longest):
            raise InvalidInput("origin: Steps need readings on one input, such as time. Name the points instead.")
        if longest.kind == "datetime" and not np.ptp(longest.x):
            raise InvalidInput("origin: No series has two dates, so the table shows no step. Name the points instead.")
        time = max(float(one.x.max()) for one in series if len(one)) if time is None else time
        return cls(time, _anchor(longest.x[:, 0], time), cadence_of(longest, options))

    def steps(self, forecaster: Forecaster, horizon: int, step: float | str | None) -> Matrix:
        check_horizon(horizon)
        x, anchor, cadence = np.unique(forecaster.stored.x), self.anchor, self.cadence
        if len(x) > 2:
            own = cadence_of(forecaster.stored, forecaster.fits.plan.options)
            is_other = not 1 / OTHER_STEP < own.length / cadence.length < OTHER_STEP
            if is_other and np.mean(np.isclose(np.diff(x), own.length, rtol=0.15)) > KEEPS_TO:
                anchor, cadence = _anchor(x, self.time), own
        if step is not None:
            anchor, cadence = self.time, cadence.every(step, forecaster.kind, self.time)
        if (skipped := cadence.steps_within(self.time - anchor)) > MOST_SKIPPED:
            raise InvalidInput(f"origin: It lies over {MOST_SKIPPED:,} steps past the data. Give an earlier one.")
        x = cadence.after(anchor, skipped + 1 + horizon)
        return forecaster.checked(x[x > self.time + ON_THE_STEP * cadence.length][:horizon])


def _anchor(x: Vector, time: float) -> float:
    return float(x[x <= time].max()) if x.min() <= time else time
