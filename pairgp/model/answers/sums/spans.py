"""The stretch of time that a question sums over, and what each series has in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.origins import OTHER_STEP, Origin, own_cadence
from pairgp.model.answers.places import check_horizon
from pairgp.model.axis.cadence import RECENT, Cadence, distances, usual_step
from pairgp.model.axis.periods import Periods
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import Combine
from pairgp.model.plumbing.arrays import Indices, Vector, sums_at

NEARLY = 0.9  # Of a step. Months differ in length, and loggers wobble.
MOST_STEPS = 10**6


@dataclass(frozen=True, eq=False)
class Terms:
    """One series' sum in each period: the readings that are `known`, and its measurements at the sorted `x`."""

    x: Vector
    periods: Indices
    """That each `x` lies in."""
    known: Vector
    counts: Vector
    """Of both kinds, in each period."""
    combine: Combine = "sum"

    @property
    def divisors(self) -> Vector:
        """They make each period's sum into what was asked for."""
        return np.maximum(self.counts, 1) if self.combine == "mean" else np.ones(len(self.counts))

    def forecast_by(self, forecaster: Forecaster) -> Distribution | None:
        return forecaster.forecast(forecaster.checked(self.x)) if len(self.x) else None


@dataclass(frozen=True, eq=False)
class Span:
    """Periods that begin at the `starts`, with one more of the `edges`. With no `every`, each is one step.

    `steps` are all the table's within them, also those up to the origin.
    """

    origin: Origin
    starts: Vector
    edges: Vector
    steps: Vector
    every: float | str | None = None
    is_stepped: bool = False
    """The user named a step, which every series takes."""

    @classmethod
    def of(
        cls, origin: Origin, past: Vector, horizon: int, step: float | str | None, periods: Periods | None, whose: str
    ) -> "Span":
        """`past` has the sorted inputs of the table or the series, which is named in `whose`."""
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

    def terms_of(self, forecaster: Forecaster, combine: Combine, has_ended: bool = False) -> Terms:
        """A series keeps to its own steps, so a shop that shuts on Sundays sells nothing then."""
        (x, y), time = forecaster.stored.averaged() if len(forecaster.stored) else np.empty((2, 0)), self.origin.time
        x, y, cadence = x[x <= time], y[x <= time], own_cadence(forecaster, self.origin.cadence)
        size = len(self.starts)
        if has_ended:
            return Terms(np.empty(0), np.empty(0, np.int64), np.zeros(size), np.zeros(size), combine)
        if cadence and not (self.is_stepped and combine == "mean"):
            self._check_steps(forecaster.stored.name, cadence)
        if self.is_stepped:
            return Terms(self.steps, np.arange(size), np.zeros(size), np.ones(size), combine)
        steps = self.steps if not cadence or not len(x) else steps_between(x, cadence, *self.edges[[0, -1]])
        is_open = (steps > (x[0] if len(x) else time)) & (steps < self.edges[-1])
        steps = steps[is_open & (distances(x, steps) > NEARLY / 2 * (cadence or self.origin.cadence).length)]
        periods, read = self.period_of(steps), self.period_of(x[x >= self.edges[0]])
        known, counts = sums_at(read, y[x >= self.edges[0]], size), sums_at(np.append(read, periods), None, size)
        return Terms(steps, periods, known, counts, combine)

    def _check_steps(self, name: str, cadence: Cadence) -> None:
        if self.every is not None:
            steps_in(Periods.of("every", self.every, self.origin.kind, cadence.zone), cadence, repr(name))
        elif not 1 / OTHER_STEP < cadence.length / self.origin.cadence.length < OTHER_STEP:
            raise InvalidInput(
                f"by: {name!r} has other steps than the table, so its values cover other lengths of time. "
                "Give `every`, or leave it out of `targets`."
            )


def shared_inputs(series: Sequence[Series], options: ModelOptions) -> tuple[Vector, Cadence]:
    """The table's inputs and steps: those of all its series, unless they have timestamps of their own."""
    longest = max(series, key=len)
    own, last = np.unique(longest.x), max(float(one.x.max(initial=-np.inf)) for one in series)
    every = np.unique(np.concatenate([one.x.ravel() for one in series]))
    inputs = every if usual_step(every[-RECENT:]) > NEARLY * usual_step(own[-RECENT:]) else own
    cadence = Cadence.of(inputs, longest.kind, options.time_zone, options.holidays)
    return np.append(inputs, steps_between(inputs, cadence, inputs[-1], last)[1:]), cadence


def steps_between(inputs: Vector, cadence: Cadence, start: float, end: float) -> Vector:
    """Both included. They carry on from the last of the sorted `inputs` up to the start, or else from the first."""
    if not len(inputs):
        return inputs
    anchor = float(inputs[max(int(np.searchsorted(inputs, start, "right")) - 1, 0)])
    if (count := cadence.steps_within(max(end - anchor, 0))) > MOST_STEPS:
        raise InvalidInput(f"A series ends over {MOST_STEPS:,} steps before the others. Leave it out of `targets`.")
    steps, dust = np.append(anchor, cadence.after(anchor, count)), 1e-6 * cadence.length
    return steps[(steps >= start - dust) & (steps <= end + dust)]


def steps_in(periods: Periods, cadence: Cadence, whose: str) -> int:
    """At least as many as a period has."""
    if periods.length < NEARLY * cadence.length:
        raise InvalidInput(f"every: {periods.option!r} is shorter than a step of {whose}. Give a longer period.")
    if (count := cadence.steps_within(periods.length / NEARLY)) > MOST_STEPS:
        raise InvalidInput(f"every: {periods.option!r} holds over {MOST_STEPS:,} steps. Give a shorter period.")
    return count + 1


def edges_around(steps: Vector, length: float) -> Vector:
    return np.concatenate([steps[:1] - length / 2, (steps[1:] + steps[:-1]) / 2, steps[-1:] + length / 2])
