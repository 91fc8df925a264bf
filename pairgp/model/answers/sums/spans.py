"""The stretch of time that a question sums over, and what each series has in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.origins import Origin, are_like_steps, own_cadence
from pairgp.model.answers.places import check_horizon
from pairgp.model.axis.cadence import CADENCE_INPUTS, Cadence, distances, usual_step
from pairgp.model.axis.periods import Periods
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import Combine
from pairgp.model.plumbing.arrays import Indices, Vector, sums_at

NEARLY_A_STEP = 0.9  # This share of a step counts as a whole one: months differ in length, and loggers jitter.
MOST_SUMMED_STEPS = 10**6


@dataclass(frozen=True, eq=False)
class PeriodTerms:
    """The terms of one series' sum in each period: its `known` readings, and the measurements to forecast at `x`."""

    x: Vector
    periods: Indices
    """The period that each of the sorted `x` lies in."""
    known: Vector
    counts: Vector
    """The number of terms in each period, known or forecast."""
    combine: Combine = "sum"

    @property
    def divisors(self) -> Vector:
        """What each period's sum is divided by: its count for a mean, and otherwise 1."""
        return np.maximum(self.counts, 1) if self.combine == "mean" else np.ones(len(self.counts))

    def forecast_by(self, forecaster: Forecaster) -> Distribution | None:
        return forecaster.forecast(forecaster.checked(self.x)) if len(self.x) else None


@dataclass(frozen=True, eq=False)
class SummedSpan:
    """The periods that a question sums over. They begin at the `starts`, and `edges` has one more entry.

    With no `every`, each period is one step. `steps` are all the table's within the periods, even those up to the
    origin.
    """

    origin: Origin
    starts: Vector
    edges: Vector
    steps: Vector
    every: float | str | None = None
    is_stepped: bool = False
    """Whether the user named a step, which every series then takes."""

    @classmethod
    def of(
        cls, origin: Origin, past: Vector, horizon: int, step: float | str | None, periods: Periods | None, whose: str
    ) -> "SummedSpan":
        """Return the periods that cover `horizon` steps after the origin.

        `past` has the sorted inputs of the table or of one series, and `whose` names that for error messages.
        """
        check_horizon(horizon)
        if periods is None:
            cadence = origin.cadence if step is None else origin.cadence.every(step, origin.kind, origin.time)
            steps = origin.after(horizon, step)
            return cls(origin, steps, edges_around(steps, cadence.length), steps, None, step is not None)
        ahead = origin.after(horizon + steps_in(periods, origin.cadence, whose))
        starts = np.unique(periods.starts(ahead[:horizon]))
        edges = np.append(starts, periods.end_of(starts[-1]))
        earlier = steps_between(past[past <= origin.time], origin.cadence, edges[0], origin.time)
        return cls(origin, starts, edges, np.append(earlier, ahead[ahead < edges[-1]]), periods.option)

    def period_of(self, x: Vector) -> Indices:
        return np.searchsorted(self.edges, x, "right") - 1

    def terms_of(self, forecaster: Forecaster, combine: Combine, has_ended: bool = False) -> PeriodTerms:
        """Return a series' terms in each period. It keeps to its own steps, so a shop that is shut adds nothing."""
        x, y = forecaster.stored.averaged() if len(forecaster.stored) else np.empty((2, 0))
        time = self.origin.time
        x, y = x[x <= time], y[x <= time]
        cadence = own_cadence(forecaster, self.origin.cadence)
        size = len(self.starts)
        if has_ended:
            return PeriodTerms(np.empty(0), np.empty(0, np.int64), np.zeros(size), np.zeros(size), combine)
        if cadence and not (self.is_stepped and combine == "mean"):
            self._check_steps(forecaster.stored.name, cadence)
        if self.is_stepped:
            return PeriodTerms(self.steps, np.arange(size), np.zeros(size), np.ones(size), combine)
        steps = self.steps if not cadence or not len(x) else steps_between(x, cadence, *self.edges[[0, -1]])
        is_open = (steps > (x[0] if len(x) else time)) & (steps < self.edges[-1])
        steps = steps[is_open & (distances(x, steps) > NEARLY_A_STEP / 2 * (cadence or self.origin.cadence).length)]
        periods = self.period_of(steps)
        read = self.period_of(x[x >= self.edges[0]])
        known = sums_at(read, y[x >= self.edges[0]], size)
        counts = sums_at(np.append(read, periods), None, size)
        return PeriodTerms(steps, periods, known, counts, combine)

    def _check_steps(self, name: str, cadence: Cadence) -> None:
        if self.every is not None:
            steps_in(Periods.of("every", self.every, self.origin.kind, cadence.zone), cadence, repr(name))
        elif not are_like_steps(cadence, self.origin.cadence):
            raise InvalidInput(
                f"by: {name!r} has other steps than the table, so its values cover other lengths of time. "
                "Give `every`, or leave it out of `targets`."
            )


def shared_inputs(series: Sequence[Series], options: ModelOptions) -> tuple[Vector, Cadence]:
    """Return the table's inputs and cadence: those of all its series, or of the longest if their times differ."""
    longest = max(series, key=len)
    longest_inputs = np.unique(longest.x)
    last = max(float(output.x.max(initial=-np.inf)) for output in series)
    all_inputs = np.unique(np.concatenate([output.x.ravel() for output in series]))
    inputs = (
        all_inputs
        if usual_step(all_inputs[-CADENCE_INPUTS:]) > NEARLY_A_STEP * usual_step(longest_inputs[-CADENCE_INPUTS:])
        else longest_inputs
    )
    cadence = Cadence.of(inputs, longest.kind, options.time_zone, options.holidays)
    return np.append(inputs, steps_between(inputs, cadence, inputs[-1], last)[1:]), cadence


def steps_between(inputs: Vector, cadence: Cadence, start: float, end: float) -> Vector:
    """Return the steps from `start` to `end`, both included.

    They carry on from the last of the sorted `inputs` up to the start, or else from the first.
    """
    if not len(inputs):
        return inputs
    anchor = float(inputs[max(int(np.searchsorted(inputs, start, "right")) - 1, 0)])
    if (count := cadence.steps_within(max(end - anchor, 0))) > MOST_SUMMED_STEPS:
        raise InvalidInput(
            f"A series ends over {MOST_SUMMED_STEPS:,} steps before the others. Leave it out of `targets`."
        )
    steps = np.append(anchor, cadence.after(anchor, count))
    tolerance = 1e-6 * cadence.length
    return steps[(steps >= start - tolerance) & (steps <= end + tolerance)]


def steps_in(periods: Periods, cadence: Cadence, whose: str) -> int:
    """Return an upper bound on the number of steps in a period. Raise if a period is too short or too long."""
    if periods.length < NEARLY_A_STEP * cadence.length:
        raise InvalidInput(f"every: {periods.option!r} is shorter than a step of {whose}. Give a longer period.")
    if (count := cadence.steps_within(periods.length / NEARLY_A_STEP)) > MOST_SUMMED_STEPS:
        raise InvalidInput(f"every: {periods.option!r} holds over {MOST_SUMMED_STEPS:,} steps. Give a shorter period.")
    return count + 1


def edges_around(steps: Vector, length: float) -> Vector:
    """Return the midpoints between the `steps`, and an edge half a step's `length` beyond each end."""
    return np.concatenate([steps[:1] - length / 2, (steps[1:] + steps[:-1]) / 2, steps[-1:] + length / 2])
