"""The ways in which a source can act on the target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pairgp.model.axis.periods import period_at
from pairgp.model.experts.priors import MEDIUM, SMALL
from pairgp.model.experts.structured.drivers import DriverSeries
from pairgp.model.experts.structured.parts.part import Scene, Timeline
from pairgp.model.experts.structured.parts.seasons import LASTING_CYCLES, Season
from pairgp.model.plumbing.arrays import Matrix, quantiles
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law

EffectShape = Literal["value", "steps", "slow", "curve", "in season", "product", "unknown", "period"]
SLOW_STEPS = np.geomspace(3, 300, 5).round().tolist()  # The lengths of averages, in the source's steps.
FEWEST_LENGTHS = 4  # A source must span so many lengths of an average to get it.
LEAST_COLUMN_DEVIATION = 0.02  # A column that varies less is not scaled up any further.
REFINEMENT_PRIOR = (0.01, 2.0)  # For any effect but the value itself. There are many, and few of them matter.
CURVE_KNOTS = ((np.arange(5) + 1 / 2) / 5).tolist()  # The quantiles at which a curve may bend.


@dataclass(frozen=True)
class Effect:
    """One effect of a source, as the source was `lag` earlier. Columns are less `centres`, and times `factors`.

    What `at` holds depends on the shape:
        value: Nothing.
        unknown: The memory of the error in `value`, where the source has no readings.
        steps: Further lags.
        slow: The length of an average.
        curve: The knots.
        in season: The length of `season`.
        period: 1 for a finer source's mean over the target's step from there on, and -1 for the step up to there.
        product: The lag of the `other` source, and the length of its average, or zero for its value.
    """

    source: str
    shape: EffectShape
    lag: float = 0.0
    at: tuple[float, ...] = ()
    season: Season | None = None
    other: str = ""
    centres: tuple[float, ...] = (0.0,)
    factors: tuple[float, ...] = (1.0,)
    seen: tuple[tuple[float, ...], ...] = ()
    """Each column's lowest and highest at the target's points. Beyond them, roots or logs would blow a line up."""
    lasts: float = 0.0
    """The fewest steps over which the effect may change, as wind's on prices does. Zero means that it never does."""
    kind: Literal["effect"] = "effect"

    @property
    def name(self) -> str:
        return f"source {self.source}"

    def columns(self, at: Scene, timeline: Timeline) -> Matrix:
        columns: Matrix = (self._raw(at, timeline) - self.centres) * self.factors
        if at.curved and self.seen:
            inside: Matrix = np.clip(columns, self.seen[0], self.seen[1])
            columns = inside + np.sign(columns - inside) * np.log1p(np.abs(columns - inside))
        return columns

    def standardised(self, at: Scene, timeline: Timeline) -> tuple["Effect", Matrix]:
        """Return the effect standardised over the target's points, and its columns there."""
        raw = self._raw(at, timeline)
        centres = raw.sum(axis=0) / len(raw)
        centred = raw - centres
        factors = 1 / np.maximum(np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(raw)), LEAST_COLUMN_DEVIATION)
        columns = centred * factors
        seen = tuple(columns.min(axis=0).tolist()), tuple(columns.max(axis=0).tolist())
        return replace(self, centres=tuple(centres.tolist()), factors=tuple(factors.tolist()), seen=seen), columns

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        name = f"{self.name!r} {self.shape} {self.lag} {self.at[:2]} {self.other!r}"
        if self.shape == "unknown":
            return [Coefficients(1, Law.of(Hyperparameter(name, *MEDIUM)), Law(factor=self.at[0] / timeline.step))]
        size = Hyperparameter(name, *(SMALL if self.shape in ("value", "period") else REFINEMENT_PRIOR))
        if not self.lasts:
            return [Coefficients(len(self.centres), Law.of(size))]
        length = Hyperparameter("effects length", LASTING_CYCLES * self.lasts, REFINEMENT_PRIOR[1], self.lasts)
        return [Coefficients(len(self.centres), Law.of(size), Law.of(length))]

    def _raw(self, at: Scene, timeline: Timeline) -> Matrix:
        driver = at.drivers[self.source]
        x = driver.record.week.working(at.x) - self.lag
        match self.shape:
            case "unknown":
                return driver.uncertainty(x)[:, None]
            case "steps":
                return driver.value(x[:, None] - self.at)
            case "period":
                return driver.mean_over(period_at(x, timeline.step, timeline.zone, self.at[0] > 0))[:, None]
            case "slow":
                return driver.average(x, self.at[0])[:, None]
        value = driver.value(x)[:, None]
        if self.shape == "curve":
            return np.abs(value - self.at)
        if self.season:
            return value * self.season.columns(at, timeline)
        if self.other:
            other = at.drivers[self.other]
            lag, length = self.at
            x = other.record.week.working(at.x) - lag
            return value * (other.average(x, length) if length else other.value(x))[:, None]
        return value


def plain_effects(driver: DriverSeries, lag: float, target_step: float) -> Iterator[Effect]:
    """Yield the source's value. A target's reading may stand for a whole step, so a finer source's means act too."""
    yield Effect(driver.record.name, "value", lag)
    if 2 * driver.record.step <= target_step:
        yield from (Effect(driver.record.name, "period", 0.0, (side,)) for side in (1.0, -1.0))


def curve_effects(driver: DriverSeries, lag: float) -> Iterator[Effect]:
    """Yield a piecewise linear curve of the source, unless it has too few values to bend."""
    knots = np.unique(quantiles(driver.y, CURVE_KNOTS))
    inner = knots[(knots > driver.y.min()) & (knots < driver.y.max())]
    if len(inner):
        yield Effect(driver.record.name, "curve", lag, tuple(inner.tolist()))


def simple_effects(driver: DriverSeries, lag: float, target_step: float) -> Iterator[Effect]:
    """Yield the effects that can show a source to matter: the plain ones, a curve of it, and its averages."""
    name = driver.record.name
    step = driver.record.step
    yield from plain_effects(driver, lag, target_step)
    yield from curve_effects(driver, lag)
    for steps in SLOW_STEPS:
        if steps <= len(driver.x) / FEWEST_LENGTHS:
            yield Effect(name, "slow", max(lag, 0.0), (steps * step,))


def further_effects(
    driver: DriverSeries, lag: float, seasons: Sequence[Season], others: dict[str, float]
) -> Iterator[Effect]:
    """Yield further lags and interactions for a source that matters. `others` has the lags of its possible partners."""
    name = driver.record.name
    step = driver.record.step
    yield Effect(name, "steps", lag, (step, 2 * step, SLOW_STEPS[0] * step))
    if lag - step >= 0 or lag <= 0:
        yield Effect(name, "steps", lag, (-step,))
    for season in seasons[:2]:
        waves = replace(season, harmonics=season.harmonics[:2], passing=0)
        yield Effect(name, "in season", lag, (season.length,), waves)
    for other, other_lag in others.items():
        yield Effect(name, "product", lag, (other_lag, 0.0), other=other)
    for steps in SLOW_STEPS[1:-2]:  # Rain does more on wet ground.
        if steps <= len(driver.x) / FEWEST_LENGTHS:
            yield Effect(name, "product", lag, (lag + step, steps * step), other=name)


def unknown_effect(driver: DriverSeries, lag: float) -> Effect:
    """Return the effect that widens the forecast where the source has no readings."""
    return Effect(driver.record.name, "unknown", lag, (driver.record.memory,))
