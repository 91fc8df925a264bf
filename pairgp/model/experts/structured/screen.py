"""What each source explains of the target, beyond the target's own level and seasons.

Candidate columns are whitened by the target's own filter, so each test is a small regression on white noise.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from math import log

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.experts.structured.feeds import Feed
from pairgp.model.experts.structured.parts.effects import Effect, simple_effects
from pairgp.model.experts.structured.trials import Trial, Trials

MOST_LEAD, MOST_LAG = 120, 24  # In the source's steps.
RATIOS = np.geomspace(1e-2, 1e8, 21)[:, None]  # Of a group's prior variance to the noise's, for a column of length 1.


@dataclass(frozen=True)
class Lead:
    """A source's best effect by itself. `gain` is in nats, less the price of the search."""

    source: str
    lag: float
    gain: float
    best: Effect


class Regression:
    """Groups of whitened columns, of which some are taken in as Bayesian ridge regressions."""

    def __init__(self, surprises: Vector, groups: Sequence[Matrix]) -> None:
        table = np.column_stack([surprises, *(one / (np.linalg.norm(one) + 1e-30) for one in groups)])
        edges = np.cumsum([1, *(one.shape[1] for one in groups)])
        self._gram, self._count = table.T @ table, len(surprises)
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
        left = 1 - (RATIOS * along**2 / spread).sum(axis=1) / max(self._gram[0, 0], 1e-30)
        gains: Vector = -0.5 * (self._count * np.log(np.maximum(left, 1e-9)) + np.log(spread).sum(axis=1))
        return gains


class Screen:
    def __init__(self, trials: Trials, trial: Trial) -> None:
        self._trials, self._estimate = trials, trial.estimate

    def regression(self, effects: Sequence[Effect]) -> Regression:
        groups = [self._trials.columns_of(effect) for effect in effects]
        edges = np.cumsum([one.shape[1] for one in groups])[:-1]
        return Regression(self._estimate.surprises, np.split(self._estimate.whiten(np.hstack(groups)), edges, axis=1))

    def standardised(self, effects: Iterable[Effect]) -> list[Effect]:
        return list(map(self._trials.standardised, effects))

    def lead_of(self, feed: Feed) -> Lead:
        lag, lag_price = self._lag_of(feed)
        effects = self.standardised(one for at in {0.0, lag} for one in simple_effects(feed, at))
        regression, shape_price = self.regression(effects), log(len(effects)) + 1
        gains = [
            regression.gain(index) - lag_price * bool(one.lag) - shape_price * (one.shape != "value")
            for index, one in enumerate(effects)
        ]
        self._trials.forget(effects)
        best = effects[int(np.argmax(gains))]
        return Lead(best.source, best.lag, max(gains), best)

    def _lag_of(self, feed: Feed) -> tuple[float, float]:
        """The lag that explains most, and the price of the search. Lags put the source's readings on the target's."""
        x, step, most = self._trials.scene.x, feed.driver.step, len(feed.x) // 5
        after = np.clip(np.searchsorted(feed.x, x), 1, len(feed.x) - 1)
        offsets = np.where(feed.x[after] - x <= x - feed.x[after - 1], x - feed.x[after], x - feed.x[after - 1])
        offset = float(np.sort(offsets)[len(x) // 2])
        offset *= np.mean(np.abs(offsets - offset) < 0.01 * step) > 0.5 and abs(offset) < step
        lags = offset + step * np.arange(-min(MOST_LAG, most), min(MOST_LEAD, most) + 1)
        explained = self._estimate.explained_by(feed.value(x[:, None] - lags))
        return float(lags[explained.argmax()]), log(len(lags)) + 1.0

    def direct(self, leads: Sequence[Lead], price: float) -> set[str]:
        """The sources that no others can stand in for: chosen one by one, and then each tested given the rest."""
        effects = [lead.best for lead in leads]
        if len(effects) < 2:
            return {lead.source for lead in leads}
        whole, chosen = self.regression(effects), list[int]()

        def given(others: Iterable[int]) -> Regression:
            regression = copy(whole)
            for other in others:
                regression.take(other)
            return regression

        regression = given([])
        while rest := [index for index in range(len(effects)) if index not in chosen]:
            best = max(rest, key=regression.gain)
            if chosen and regression.gain(best) < price:
                break
            regression.take(best)
            chosen.append(best)
        for index in list(chosen):
            if len(chosen) > 1 and given(one for one in chosen if one != index).gain(index) < price:
                chosen.remove(index)
        return {leads[index].source for index in chosen}
