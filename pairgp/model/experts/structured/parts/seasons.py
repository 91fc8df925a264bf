"""Seasons: sums of harmonics on the local clock, whose sizes and phases may drift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import tau
from typing import Literal

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.axis.durations import MONTH, as_duration, whole_months
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.process.markov.laws import Coefficients, Knob, Law

WEEK, YEAR = 7 * DAY, 12 * MONTH
MOST_HARMONICS = 24
MOST_WEEKEND_HARMONICS = 12
BLUNT_HARMONICS, ALWAYS_SHARP = 8, 12  # A season with no more harmonics than the latter keeps them all.
FEWEST_CYCLES = 0.9
OFTEN, PASSING = 20, 4  # With this many cycles, this many harmonics may also change their shape in passing.


@dataclass(frozen=True)
class Season:
    """`length` is in the input's units. With `days_off`, it is how weekends and those days differ from the rest."""

    length: float
    label: str | float
    harmonics: tuple[int, ...]
    days_off: tuple[int, ...] | None = None
    passing: int = 0
    """So many of the first harmonics come a second time, for changes of shape that pass within a few cycles."""
    kind: Literal["season"] = "season"

    @property
    def name(self) -> str:
        return f"season {self.label}" if isinstance(self.label, str) else f"season {self.label:g}"

    def blunt(self) -> "Season":
        """Without the high harmonics that only a sharp season needs. A structure costs the square of its columns."""
        if self.harmonics[-1] <= ALWAYS_SHARP and self.days_off is None:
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
        angles = np.outer(tau * (self.phase(at, timeline) % 1), self.harmonics)
        waves = np.hstack([np.cos(angles), np.sin(angles)])
        if self.days_off is None:
            return np.hstack([waves, np.cos(angles[:, : self.passing]), np.sin(angles[:, : self.passing])])
        off = at.on_weekend | np.isin(at.days, self.days_off)
        contrasts: Matrix = np.column_stack([np.ones(len(off)), waves]) * (off[:, None] - 2 / 7)
        return contrasts

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        """The harmonics' sizes fall as a power of their number, so that a season can be smooth or sharp."""
        own = f"{self.name} {'off' if self.days_off is not None else ''}"
        orders = np.log([*[1] * (self.days_off is not None), *self.harmonics, *self.harmonics])
        size, falloff = (
            Knob(f"{own} size", 0.2, 1.5),
            Knob(f"{own} falloff", np.exp(0.8), 0.4),
        )
        drift = Knob(f"{own} length", 100 * self.length / timeline.step, 1.2)
        first, hurry = (
            Knob(f"{own} first", 1.0, 0.7),
            Knob(f"{own} hurry", 1.0, 0.5),
        )
        deviation = Law({size: 1.0, falloff: -orders, first: 1.0 * (orders == 0)})
        lasting = Coefficients(len(orders), deviation, Law({drift: 1.0, hurry: -orders}))
        if not self.passing:
            return [lasting]
        size, falloff = Knob(f"{own} passing", 0.1, 1.5), Knob(f"{own} passing falloff", np.exp(0.7), 0.6)
        length = Knob(f"{own} passing length", 1.0 * self.length / timeline.step, 1.0)
        deviation = Law({size: 1.0, falloff: -np.log(2 * self.harmonics[: self.passing])})
        return [lasting, Coefficients(2 * self.passing, deviation, Law.of(length))]


def calendar_lengths(timeline: Timeline) -> list[float]:
    """The day, the week and the year, where the data is fine enough and long enough to show them."""
    lengths = (DAY, WEEK, YEAR) if timeline.kind == "datetime" else ()
    return [one for one in lengths if 1.9 <= one / timeline.step <= timeline.span / FEWEST_CYCLES]


def seasons_of(lengths: Sequence[float], timeline: Timeline, days_off: Sequence[int] = ()) -> list[Season]:
    """A longer season leaves out the harmonics that a shorter one has."""
    seasons: list[Season] = []
    for length in sorted(lengths):
        most = min(int(length / timeline.step / 2 + 0.05), MOST_HARMONICS)
        ratios = [length / shorter.length for shorter in seasons]
        harmonics = tuple(k for k in range(1, max(most, 1) + 1) if all(k % ratio > 1e-6 for ratio in ratios))
        label = as_duration(length) if timeline.kind == "datetime" else float(f"{length:.6g}")
        often = not seasons and timeline.span * timeline.step >= OFTEN * length
        seasons += [Season(length, label, harmonics, None, min(PASSING, len(harmonics)) * often)] if harmonics else []
    if timeline.kind == "datetime" and {DAY, WEEK} <= set(lengths):
        day = next(one for one in seasons if one.length == DAY)
        seasons.append(Season(DAY, as_duration(WEEK), day.harmonics[:MOST_WEEKEND_HARMONICS], tuple(days_off)))
    return seasons
