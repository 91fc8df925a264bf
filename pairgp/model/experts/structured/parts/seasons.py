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
BLUNT_HARMONICS = 8  # A season that could have over half of `MOST_HARMONICS` starts with only these.
FEWEST_SEASON_CYCLES = 0.9  # The cycles of a season that the data must span.
MANY_CYCLES = 20  # A season that was seen so many times may also change its shape for a few cycles.
PASSING_HARMONICS = 4  # The harmonics that may change so.
FALLOFF_PRIOR = (2.2, 0.4)  # For exp(p), where the size of the k-th harmonic falls as k to the power −p.
LASTING_CYCLES = 100  # Cycles that a season is expected to keep its shape for.
DAYS_OFF_SHARE = 2 * DAY / WEEK  # The weekend's share of a week, which centres the contrast with workdays.
STEP_ROUNDING = 0.05  # A tolerance, as a share of a step. Months and years are not all of one length.


@dataclass(frozen=True)
class Season:
    """A season of that `length`, in the input's units.

    If `days_off` is set, it is the contrast of weekends and those days with the rest.
    """

    length: float
    label: str | float
    harmonics: tuple[int, ...]
    days_off: tuple[int, ...] | None = None
    passing: int = 0
    """How many of the first harmonics come a second time, for changes of shape that pass within a few cycles."""
    weekend: Weekend = WEEKEND
    kind: Literal["season"] = "season"

    @property
    def name(self) -> str:
        return f"season {self.label}" if isinstance(self.label, str) else f"season {self.label:g}"

    def blunt(self) -> "Season":
        """Return the season without the high harmonics that only a sharp one needs."""
        if self.harmonics[-1] <= MOST_HARMONICS // 2 and self.days_off is None:
            return self
        kept = tuple(k for k in self.harmonics if k <= BLUNT_HARMONICS) or self.harmonics
        return replace(self, harmonics=kept, passing=min(self.passing, len(kept)))

    def phase(self, at: Clock, timeline: Timeline) -> Vector:
        """Return each input's phase, in cycles."""
        if timeline.kind == "number":
            return (at.x - timeline.first) / self.length
        if not (months := whole_months(self.length)):
            return (at.seconds if self.length % DAY == 0 else at.x) / self.length
        return at.month_position / months

    def columns(self, at: Clock, timeline: Timeline) -> Matrix:
        waves = waves_at(
            self.phase(at, timeline), np.array(self.harmonics), self.passing if self.days_off is None else 0
        )
        if self.days_off is None:
            return waves
        off = at.on_weekend(self.weekend) | np.isin(at.days, self.days_off)
        contrasts: Matrix = np.column_stack([np.ones(len(off)), waves]) * (off[:, None] - DAYS_OFF_SHARE)
        return contrasts

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        """Return priors under which the harmonics' sizes fall as a power of their order.

        The power is fitted, so a season can be smooth or sharp.
        """
        is_contrast = self.days_off is not None
        prefix = f"{self.name} {'off' if is_contrast else ''}"
        log_orders = np.log([*([1] if is_contrast else []), *self.harmonics, *self.harmonics])
        size = Hyperparameter(f"{prefix} size", *SMALL)
        falloff = Hyperparameter(f"{prefix} falloff", *FALLOFF_PRIOR)
        first = Hyperparameter(f"{prefix} first", *NEAR_ONE)
        drift_falloff = Hyperparameter(f"{prefix} hurry", *NEAR_ONE)
        drift = Hyperparameter(f"{prefix} length", LASTING_CYCLES * self.length / timeline.step, LARGE[1])
        deviation = Law({size: 1.0, falloff: -log_orders, first: 1.0 * (log_orders == 0)})
        lasting = Coefficients(len(log_orders), deviation, Law({drift: 1.0, drift_falloff: -log_orders}))
        if not self.passing:
            return [lasting]
        size = Hyperparameter(f"{prefix} passing", *TINY)
        falloff = Hyperparameter(f"{prefix} passing falloff", *FALLOFF_PRIOR)
        length = Hyperparameter(f"{prefix} passing length", self.length / timeline.step, LARGE[1])
        deviation = Law({size: 1.0, falloff: -np.log(2 * self.harmonics[: self.passing])})
        return [lasting, Coefficients(2 * self.passing, deviation, Law.of(length))]


def calendar_lengths(timeline: Timeline) -> list[float]:
    """Return the day, the week and the year, where the data is fine enough and long enough to show them."""
    lengths = (DAY, WEEK, YEAR) if timeline.kind == "datetime" else ()
    return [
        length
        for length in lengths
        if 2 - 2 * STEP_ROUNDING <= length / timeline.step <= timeline.span / FEWEST_SEASON_CYCLES
    ]


def seasons_of(lengths: Sequence[float], timeline: Timeline, days_off: Sequence[int], weekend: Weekend) -> list[Season]:
    """Return the seasons of these lengths. A longer season leaves out the harmonics that a shorter one has.

    A day and a week together also get a contrast, so that days off can have a daily shape of their own.
    """
    seasons: list[Season] = []
    for length in sorted(lengths):
        most = min(int(length / timeline.step / 2 + STEP_ROUNDING), MOST_HARMONICS)
        ratios = [length / shorter.length for shorter in seasons]
        harmonics = tuple(
            k for k in range(1, max(most, 1) + 1) if all(k % ratio > sqrt(TINY_VARIANCE) for ratio in ratios)
        )
        label = as_duration(length) if timeline.kind == "datetime" else float(f"{length:.6g}")
        may_pass = not seasons and timeline.extent >= MANY_CYCLES * length
        if harmonics:
            seasons.append(
                Season(length, label, harmonics, passing=min(PASSING_HARMONICS, len(harmonics)) if may_pass else 0)
            )
    if timeline.kind == "datetime" and {DAY, WEEK} <= set(lengths):
        day = next(season for season in seasons if season.length == DAY)
        harmonics = day.harmonics[: MOST_HARMONICS // 2]
        seasons.append(Season(DAY, as_duration(WEEK), harmonics, tuple(days_off), weekend=weekend))
    return seasons
