"""The one ranking of a target's sources: what each explains beyond the target's own level and seasons, and at what lag.

Columns are whitened by the target's own filter, so each test is a small regression on white noise.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise
from math import log, sqrt

import numpy as np
from scipy.spatial import KDTree

from pairgp.model.experts.effort import FULL, Effort
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.structured.drivers import Driver, DriverSeries
from pairgp.model.experts.structured.parts.effects import curve_effects, plain_effects, simple_effects
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS, FEWEST_INPUTS
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.structured.trials import Trials
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.readings.spells import telling_share

MOST_LEAD, MOST_LAG = 120, 24  # In the source's steps.
LAG_SHARE = 0.2  # Of a source's length. A longer lag leaves too little of it beside the target.
MOST_DIRECT = 24  # Sources that are tested against each other.
LAGS_WHITENED = 8
ON_ONE_GRID = 0.01  # Of a step.
RATIOS = np.logspace(-2, 8, 21)[:, None]  # Of a group's prior variance to the noise's, for a column of length 1.


@dataclass(frozen=True)
class Rank:
    """A source by itself. It leads the target by `lag`, and `gain` is in nats, less a penalty for the search."""

    source: str
    gain: float = 0.0
    lag: float = 0.0
    correlation: float | None = None
    """Of their values, at that lag."""
    screened: bool = False
    """The gain is beyond the target's own structure. Without one, or with few points, it is that of the values."""
    direct: bool = True
    """No other sources can stand in for it."""
    present: float = 1.0
    """At what share of the places where the target is likely to be asked."""


def rank_sources(
    target: Series, own: Structure | None, sources: Sequence[Series], penalty: float, effort: Effort = FULL
) -> list[Rank]:
    """The most telling first. `target` is in order. A source that is screened pays the further `penalty`."""
    usable = [one for one in sources if own and len(target) >= FEWEST_FOR_PATTERNS and _can_drive(one)]
    screened = _Ranker(target, own, usable, effort).ranks(penalty) if own and usable else ()
    ranks = {rank.source: rank for rank in screened}
    found = [ranks.get(one.name) or _by_values(target, one) for one in sources]
    return sorted(found, key=lambda rank: (not rank.screened, -rank.gain))


def lags_within(count: int) -> range:
    """The lags that are sought, in steps, for a source of so many points."""
    most = int(LAG_SHARE * count)
    return range(-min(MOST_LAG, most), min(MOST_LEAD, most) + 1)


def _can_drive(source: Series) -> bool:
    return len(source) >= FEWEST_INPUTS and source.x.min() < source.x.max() and source.y.min() < source.y.max()


def _by_values(target: Series, source: Series) -> Rank:
    if min(len(target), len(source)) < FEWEST_TO_FIT:
        return Rank(source.name)
    if target.x.shape[1] == 1:
        values = np.interp(target.x[:, 0], *source.averaged())
    else:
        unit = source.x.std(axis=0) + SMALLEST_DEVIATION
        values = source.y[KDTree(source.x / unit).query(target.x / unit)[1]]
    correlation = correlation_of(target.y, values)
    gain = -(len(target) - 2) / 2 * log(1 - (correlation or 0.0) ** 2 + TINY_VARIANCE) - PENALTY
    return Rank(source.name, gain, correlation=correlation)


def correlation_of(first: Vector, second: Vector) -> float | None:
    if (count := len(first)) < FEWEST_TO_FIT:
        return None
    first, second = first - first.sum() / count, second - second.sum() / count
    if min(sizes := (sqrt(first @ first / count), sqrt(second @ second / count))) < SMALLEST_DEVIATION:
        return None
    return min(max(float(first @ second) / count / sizes[0] / sizes[1], -1.0), 1.0)


class Regression:
    """Groups of whitened columns, of which some are taken in as Bayesian ridge regressions."""

    def __init__(self, innovations: Vector, groups: Sequence[Matrix]) -> None:
        table = np.column_stack([innovations, *(one / (np.linalg.norm(one) + SMALLEST_DEVIATION) for one in groups)])
        edges = np.cumsum([1, *(one.shape[1] for one in groups)])
        self._gram, self._count = table.T @ table, len(innovations)
        self._places = [slice(first, end) for first, end in pairwise(edges)]

    def gain(self, group: int) -> float:
        """In log evidence, given the groups taken in, with the noise's size left free."""
        return float(self._gains(group).max())

    def take(self, group: int) -> None:
        place, ratio = self._places[group], RATIOS[self._gains(group).argmax()]
        inner = self._gram[place, place] + np.eye(place.stop - place.start) / ratio
        self._gram = self._gram - self._gram[:, place] @ np.linalg.solve(inner, self._gram[place])

    def _gains(self, group: int) -> Vector:
        place = self._places[group]
        sizes, along = self._gram[place, place], self._gram[0, place]
        if len(along) > 1:
            sizes, axes = np.linalg.eigh(sizes)
            along = along @ axes
        spread = 1 + RATIOS * np.maximum(sizes, 0)
        left = 1 - (RATIOS * along**2 / spread).sum(axis=1) / max(self._gram[0, 0], SMALLEST_DEVIATION)
        gains: Vector = (self._count * np.log(np.maximum(left, TINY_VARIANCE)) + np.log(spread).sum(axis=1)) / -2
        return gains


class _Ranker:
    def __init__(self, target: Series, own: Structure, sources: Sequence[Series], effort: Effort) -> None:
        self._drivers, self._effort = {one.name: DriverSeries(Driver.of(one, target), one) for one in sources}, effort
        self._trials = Trials(target, own.timeline, False, self._drivers, effort if effort.is_aimed else FULL)
        self._estimate = self._trials.run(own.parts, own.scale, own.hyperparameters, iterations=0).estimate
        self._telling = telling_share(self._trials.sample.y)

    def ranks(self, penalty: float) -> list[Rank]:
        ranks, columns = zip(*(self._best_effect(one, penalty) for one in self._drivers.values()), strict=True)
        shown = sorted((index for index, rank in enumerate(ranks) if rank.gain > 0), key=lambda one: -ranks[one].gain)
        shown = shown[:MOST_DIRECT]
        direct = {shown[index] for index in self._direct([columns[index] for index in shown])}
        return [replace(rank, direct=index in direct) for index, rank in enumerate(ranks)]

    def _best_effect(self, driver: DriverSeries, penalty: float) -> tuple[Rank, Matrix]:
        """With that effect's whitened columns."""
        (lag, tried), scene, sample = self._lag_of(driver), self._trials.scene, self._trials.sample
        effort, step = self._effort.for_source(driver.record.name), self._trials.timeline.step
        shapes = simple_effects if effort.searches else plain_effects
        effects = [one for at in dict.fromkeys((0.0, lag)) for one in shapes(driver, at, step)]
        for_a_lag = log(tried) + 1
        if not effort.searches:  # A lead would cost further fits, so it must be clear.
            effects += curve_effects(driver, 0.0)
            for_a_lag += effort.least_gain * len(sample)
        groups = [one.standardised(scene, self._trials.timeline)[1] for one in effects]
        edges = np.cumsum([one.shape[1] for one in groups])[:-1]
        whitened = np.split(self._estimate.whiten(np.hstack(groups)), edges, axis=1)
        regression = Regression(self._estimate.innovations, whitened)
        gains = [
            self._telling * regression.gain(index)
            - for_a_lag * bool(one.lag)
            - (log(len(effects)) + 1) * (one.shape != "value")
            for index, one in enumerate(effects)
        ]
        best = int(np.argmax(gains))
        x = driver.record.week.working(scene.x) - effects[best].lag
        known = driver.uncertainty(x) == 0
        correlation = correlation_of(sample.y[known], driver.value(x[known]))
        return Rank(driver.record.name, gains[best] - penalty, effects[best].lag, correlation, True), whitened[best]

    def _lag_of(self, driver: DriverSeries) -> tuple[float, int]:
        """The lag that explains most, and how many were tried. Lags put the source's readings on the target's."""
        x, step = driver.record.week.working(self._trials.scene.x), driver.record.step
        after = np.clip(np.searchsorted(driver.x, x), 1, len(driver.x) - 1)
        early, late = x - driver.x[after], x - driver.x[after - 1]
        offset = float(np.sort(offsets := np.where(-early <= late, early, late))[len(x) // 2])
        offset *= 2 * np.count_nonzero(np.abs(offsets - offset) < ON_ONE_GRID * step) > len(x) and abs(offset) < step
        steps = lags_within(len(driver.x))
        # Whitened, a source is of about one size at every lag. So only those of the largest products are tried in full.
        products = driver.products(x - offset, self._estimate.residuals.weights, steps)
        lags = offset + step * (steps[0] + np.argsort(-np.abs(products), kind="stable")[:LAGS_WHITENED])
        return float(lags[self._estimate.explained_by(driver.value(x[:, None] - lags)).argmax()]), len(steps)

    def _direct(self, groups: Sequence[Matrix]) -> list[int]:
        """Those that no others can stand in for: chosen one by one, and then each tested given the rest."""
        whole, chosen = Regression(self._estimate.innovations, groups), list[int]()

        def given(others: Iterable[int]) -> Regression:
            regression = copy(whole)
            for other in others:
                regression.take(other)
            return regression

        regression = given([])
        while rest := [index for index in range(len(groups)) if index not in chosen]:
            best = max(rest, key=regression.gain)
            if chosen and regression.gain(best) < PENALTY:
                break
            regression.take(best)
            chosen.append(best)
        for index in list(chosen):
            if len(chosen) > 1 and given(one for one in chosen if one != index).gain(index) < PENALTY:
                chosen.remove(index)
        return chosen
