"""The ways in which a source can act on the target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pairgp.model.arrays import Matrix, quantiles
from pairgp.model.experts.structured.feeds import Feed
from pairgp.model.experts.structured.parts.part import Scene, Timeline
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.process.markov.laws import Coefficients, Knob, Law

Shape = Literal["value", "steps", "slow", "curve", "in season", "product", "unknown"]
SLOW_STEPS = (3, 10, 30, 100, 300)
KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True)
class Effect:
    """Of the source as it was `lag` earlier. What `at` holds depends on the shape:

    value: nothing. unknown: the memory of the error in `value`, where the source has no readings.
    steps: further lags. slow: the length of an average. curve: knots. in season: the length of `season`.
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
        """Over the target's points, with its columns there. A column that hardly moves is not blown up."""
        raw = self._raw(at, timeline)
        apart = raw - (centres := raw.sum(axis=0) / len(raw))
        factors = 1 / np.maximum(np.sqrt(np.einsum("ij,ij->j", apart, apart) / len(raw)), 0.02)
        columns = apart * factors
        seen = tuple(columns.min(axis=0).tolist()), tuple(columns.max(axis=0).tolist())
        return replace(self, centres=tuple(centres.tolist()), factors=tuple(factors.tolist()), seen=seen), columns

    def priors(self, timeline: Timeline) -> list[Coefficients]:
        name = f"{self.name!r} {self.shape} {self.lag} {self.at[:2]} {self.other!r}"
        if self.shape == "unknown":
            return [Coefficients(1, Law.of(Knob(name, 0.3, 1.0)), Law(factor=self.at[0] / timeline.step))]
        size = Knob(name, 0.2 if self.shape in ("value", "slow") else 0.08, 1.5)
        return [Coefficients(len(self.centres), Law.of(size))]

    def _raw(self, at: Scene, timeline: Timeline) -> Matrix:
        feed, x = at.feeds[self.source], at.x - self.lag
        match self.shape:
            case "unknown":
                return feed.doubt(x)[:, None]
            case "steps":
                return feed.value(x[:, None] - self.at)
            case "slow":
                return feed.average(x, self.at[0])[:, None]
        value = feed.value(x)[:, None]
        if self.shape == "curve":
            return np.abs(value - self.at)
        if self.season:
            return value * self.season.columns(at, timeline)
        if self.other:
            other, (lag, length) = at.feeds[self.other], self.at
            return value * (other.average(at.x - lag, length) if length else other.value(at.x - lag))[:, None]
        return value


def simple_effects(feed: Feed, lag: float) -> Iterator[Effect]:
    """Those that can show a source to matter: its value, a curve of it, and its averages."""
    name, step = feed.driver.name, feed.driver.step
    yield Effect(name, "value", lag)
    knots = np.unique(quantiles(feed.y, KNOTS))
    if len(inner := knots[(knots > feed.y.min()) & (knots < feed.y.max())]):
        yield Effect(name, "curve", lag, tuple(inner.tolist()))
    for steps in SLOW_STEPS:
        if steps <= len(feed.x) / 4:
            yield Effect(name, "slow", max(lag, 0.0), (steps * step,))


def further_effects(feed: Feed, lag: float, seasons: Sequence[Season], others: dict[str, float]) -> Iterator[Effect]:
    """For a source that is known to matter. `others` are the strongest sources, with their lags."""
    name, step = feed.driver.name, feed.driver.step
    yield Effect(name, "steps", lag, (step, 2 * step, 3 * step))
    if lag - step >= 0 or lag <= 0:
        yield Effect(name, "steps", lag, (-step,))
    for season in seasons[:2]:
        waves = replace(season, harmonics=season.harmonics[:2], passing=0)
        yield Effect(name, "in season", lag, (season.length,), waves)
    for other, other_lag in others.items():
        if other < name:
            yield Effect(name, "product", lag, (other_lag, 0.0), other=other)
    for steps in SLOW_STEPS[1:3]:  # Rain does more on wet ground.
        if steps <= len(feed.x) / 4:
            yield Effect(name, "product", lag, (lag + step, steps * step), other=name)


def unknown_effect(feed: Feed, lag: float) -> Effect:
    return Effect(feed.driver.name, "unknown", lag, (feed.driver.memory,))
