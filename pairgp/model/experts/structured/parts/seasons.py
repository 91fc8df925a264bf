"""Seasons: sums of harmonics on the local clock, whose sizes and phases may drift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt
from typing import Literal

import numpy as np

from pairgp.model.axis.clock import DAY, WEEKEND, Clock, Weekend
from pairgp.model.axis.durations import WEEK, YEAR, as_duration, whole_months
from pairgp.model.experts.priors import LARGE, NEAR_ONE, SMALL, TINY
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.algebra.waves import waves_at
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law

MOST_HARMONICS = 24  # A structure costs the square of its columns. Days off get half as many.
BLUNT_HARMONICS = 8  # What a season of more than half the most starts with.
FEWEST_CYCLES = 0.9
OFTEN, PASSING = 20, 4  # With this many cycles, this many harmonics may also change their shape in passing.
FALLOFF = (2.2, 0.4)  # The prior of e to the power by which the harmonics' sizes fall.
LASTING = 100  # Cycles that a season is expected to keep its shape for.
DAYS_OFF = 2 * DAY / WEEK
ROUNDING = 0.05  # Of a step. Months and years are not all of one length.


@dataclass(frozen=True)
class Season:
    """`length` is in the input's units. With `days_off`, it is how weekends and those days differ from the rest."""

    length: float
    label: str | float
    harmonics: tuple[int, ...]
    days_off: tuple[int, ...] | None = None
    passing: int = 0
    """So many of the first harmonics come a second time, for changes of shape that pass within a few cycles."""
    weekend: Weekend = WEEKEND
    kind: Literal["season"] = "season"

    @property
    def name(self) -> str:
        return f"season {self.label}" if isinstance(self.label, str) else f"season {self.label:g}"

    def blunt(self) -> "Season":
        """Without the high harmonics that only a sharp season needs."""
        if self.harmonics[-1] <= MOST_HARMONICS // 2 and self.days_off is None:
            return self
        kept = tuple(k for k in self.harmonics if k <= BLUNT_HARMONICS) or self.harmonics
        return replace(self, harmonics=kept, passing=min(self.passing, len(kept)))

    def phase(self, at: Clock, timeline: Timeline) -> Vector:
        """In cycles."""
        if timeline.kind == "number":
            return (at.x - timeline.first) / self.length
        if not (months := whole_months(self.length)):
            return (at.seconds if self.length % DAY == 0 else at.x) / self.length
        return at.month_position / months

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        waves = waves_at(self.phase(at, timeline), np.array(self.harmonics), self.passing * (self.days_off is None))
        if self.days_off is None:
            return waves
        off = at.on_weekend(self.weekend) | np.isin(at.days, self.days_off)
        contrasts: Matrix = np.column_stack([np.ones(len(off)), waves]) * (off[:, None] - DAYS_OFF)
        return contrasts

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        """The harmonics' sizes fall as a power of their number, so that a season can be smooth or sharp."""
        own = f"{self.name} {'off' if self.days_off is not None else ''}"
        orders = np.log([*[1] * (self.days_off is not None), *self.harmonics, *self.harmonics])
        size, falloff = Hyperparameter(f"{own} size", *SMALL), Hyperparameter(f"{own} falloff", *FALLOFF)
        first, hurry = Hyperparameter(f"{own} first", *NEAR_ONE), Hyperparameter(f"{own} hurry", *NEAR_ONE)
        drift = Hyperparameter(f"{own} length", LASTING * self.length / timeline.step, LARGE[1])
        deviation = Law({size: 1.0, falloff: -orders, first: 1.0 * (orders == 0)})
        lasting = Coefficients(len(orders), deviation, Law({drift: 1.0, hurry: -orders}))
        if not self.passing:
            return [lasting]
        size, falloff = Hyperparameter(f"{own} passing", *TINY), Hyperparameter(f"{own} passing falloff", *FALLOFF)
        length = Hyperparameter(f"{own} passing length", self.length / timeline.step, LARGE[1])
        deviation = Law({size: 1.0, falloff: -np.log(2 * self.harmonics[: self.passing])})
        return [lasting, Coefficients(2 * self.passing, deviation, Law.of(length))]


def calendar_lengths(timeline: Timeline) -> list[float]:
    """The day, the week and the year, where the data is fine enough and long enough to show them."""
    lengths = (DAY, WEEK, YEAR) if timeline.kind == "datetime" else ()
    return [one for one in lengths if 2 - 2 * ROUNDING <= one / timeline.step <= timeline.span / FEWEST_CYCLES]


def seasons_of(lengths: Sequence[float], timeline: Timeline, days_off: Sequence[int], weekend: Weekend) -> list[Season]:
    """A longer season leaves out the harmonics that a shorter one has."""
    seasons: list[Season] = []
    for length in sorted(lengths):
        most = min(int(length / timeline.step / 2 + ROUNDING), MOST_HARMONICS)
        ratios = [length / shorter.length for shorter in seasons]
        harmonics = tuple(
            k for k in range(1, max(most, 1) + 1) if all(k % ratio > sqrt(TINY_VARIANCE) for ratio in ratios)
        )
        label = as_duration(length) if timeline.kind == "datetime" else float(f"{length:.6g}")
        often = not seasons and timeline.extent >= OFTEN * length
        seasons += [Season(length, label, harmonics, None, min(PASSING, len(harmonics)) * often)] if harmonics else []
    if timeline.kind == "datetime" and {DAY, WEEK} <= set(lengths):
        day = next(one for one in seasons if one.length == DAY)
        harmonics = day.harmonics[: MOST_HARMONICS // 2]
        seasons.append(Season(DAY, as_duration(WEEK), harmonics, tuple(days_off), weekend=weekend))
    return seasons
