"""The ways in which a source can act on the target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pairgp.model.axis.periods import period_at
from pairgp.model.experts.priors import MEDIUM, SMALL
from pairgp.model.experts.structured.drivers import DriverSeries
from pairgp.model.experts.structured.parts.part import Scene, Timeline
from pairgp.model.experts.structured.parts.seasons import LASTING, Season
from pairgp.model.plumbing.arrays import Matrix, quantiles
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law

Shape = Literal["value", "steps", "slow", "curve", "in season", "product", "unknown", "period"]
SLOW_STEPS = np.geomspace(3, 300, 5).round().tolist()  # The lengths of averages, in the source's steps.
FEWEST_LENGTHS = 4  # Of an average, that a source must span.
STILL = 0.02  # A column that moves less than this is not blown up.
REFINEMENT = (0.01, 2.0)  # The prior of any effect but the value itself. There are many, and few of them matter.
KNOTS = ((np.arange(5) + 1 / 2) / 5).tolist()  # The quantiles at which a curve may bend.


@dataclass(frozen=True)
class Effect:
    """Of the source as it was `lag` earlier. What `at` holds depends on the shape:

    value: nothing. unknown: the memory of the error in `value`, where the source has no readings.
    steps: further lags. slow: the length of an average. curve: knots. in season: the length of `season`.
    period: 1 for a finer source's mean over the target's step from there on, and -1 for that over the step up to there.
    product: the lag of the `other` source, and the length of its average, or zero for its value.
    """

    source: str
    shape: Shape
    lag: float = 0.0
    at: tuple[float, ...] = ()
    season: Season | None = None
    other: str = ""
    centres: tuple[float, ...] = (0.0,)
    factors: tuple[float, ...] = (1.0,)
    seen: tuple[tuple[float, ...], ...] = ()
    """Each column's lowest and highest at the target's points. Beyond, a curved scale would blow a straight line up."""
    lasts: float = 0.0
    """It may change, as wind's on prices does when turbines are built, over no fewer steps. Zero is never."""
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
        """Over the target's points, with its columns there."""
        raw = self._raw(at, timeline)
        apart = raw - (centres := raw.sum(axis=0) / len(raw))
        factors = 1 / np.maximum(np.sqrt(np.einsum("ij,ij->j", apart, apart) / len(raw)), STILL)
        columns = apart * factors
        seen = tuple(columns.min(axis=0).tolist()), tuple(columns.max(axis=0).tolist())
        return replace(self, centres=tuple(centres.tolist()), factors=tuple(factors.tolist()), seen=seen), columns

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        name = f"{self.name!r} {self.shape} {self.lag} {self.at[:2]} {self.other!r}"
        if self.shape == "unknown":
            return [Coefficients(1, Law.of(Hyperparameter(name, *MEDIUM)), Law(factor=self.at[0] / timeline.step))]
        size = Hyperparameter(name, *(SMALL if self.shape in ("value", "period") else REFINEMENT))
        if not self.lasts:
            return [Coefficients(len(self.centres), Law.of(size))]
        length = Hyperparameter("effects length", LASTING * self.lasts, REFINEMENT[1], self.lasts)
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
            other, (lag, length) = at.drivers[self.other], self.at
            x = other.record.week.working(at.x) - lag
            return value * (other.average(x, length) if length else other.value(x))[:, None]
        return value


def plain_effects(driver: DriverSeries, lag: float, target_step: float) -> Iterator[Effect]:
    """Its value. A reading of the target may stand for a whole step, so a finer source also acts by its mean there."""
    yield Effect(driver.record.name, "value", lag)
    if 2 * driver.record.step <= target_step:
        yield from (Effect(driver.record.name, "period", 0.0, (side,)) for side in (1.0, -1.0))


def curve_effects(driver: DriverSeries, lag: float) -> Iterator[Effect]:
    """None, if it has too few values to bend."""
    knots = np.unique(quantiles(driver.y, KNOTS))
    if len(inner := knots[(knots > driver.y.min()) & (knots < driver.y.max())]):
        yield Effect(driver.record.name, "curve", lag, tuple(inner.tolist()))


def simple_effects(driver: DriverSeries, lag: float, target_step: float) -> Iterator[Effect]:
    """Those that can show a source to matter: the plain ones, a curve of it, and its averages."""
    name, step = driver.record.name, driver.record.step
    yield from plain_effects(driver, lag, target_step)
    yield from curve_effects(driver, lag)
    for steps in SLOW_STEPS:
        if steps <= len(driver.x) / FEWEST_LENGTHS:
            yield Effect(name, "slow", max(lag, 0.0), (steps * step,))


def further_effects(
    driver: DriverSeries, lag: float, seasons: Sequence[Season], others: dict[str, float]
) -> Iterator[Effect]:
    """For a source that is known to matter. `others` are those that it may act together with, and their lags."""
    name, step = driver.record.name, driver.record.step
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
    return Effect(driver.record.name, "unknown", lag, (driver.record.memory,))
