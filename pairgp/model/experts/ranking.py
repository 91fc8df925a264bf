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

MOST_LEAD = 120  # The most that a source may lead the target by, in the source's steps.
MOST_LAG = 24  # The most that it may follow by.
LAG_SHARE = 0.2  # The longest lag, as a share of the source's length. More leaves too little beside the target.
MOST_DIRECT = 24  # The most sources that are tested against each other.
LAGS_WHITENED = 8  # The most promising lags, which are tested in full.
OFFSET_TOLERANCE = 0.01  # Offsets between two series' inputs are equal if they agree to this share of a step.
# The ratios of a group's prior variance to the noise's that are tried, for columns of norm 1.
VARIANCE_RATIOS = np.logspace(-2, 8, 21)[:, None]


@dataclass(frozen=True)
class Rank:
    """What one source explains by itself. It leads the target by `lag`. `gain` is in nats, less a search penalty."""

    source: str
    gain: float = 0.0
    lag: float = 0.0
    correlation: float | None = None
    """The correlation of the source's values with the target's, at that lag."""
    screened: bool = False
    """Whether the gain is beyond the target's structure. With no structure or few points, it is that of the values."""
    direct: bool = True
    """Whether no other sources can stand in for this one."""
    present: float = 1.0
    """The share of the target's likely questions at which the source is present."""


def rank_sources(
    target: Series, structure: Structure | None, sources: Sequence[Series], penalty: float, effort: Effort = FULL
) -> list[Rank]:
    """Rank the sources, the most informative first.

    Args:
        target: The target, in order.
        structure: The target's best structure, if it has one.
        sources: The sources to rank.
        penalty: Further nats that a source pays if it is tested against the structure.
        effort: Decides the sample, and which sources get only their plainest effects.
    """
    usable = [source for source in sources if structure and len(target) >= FEWEST_FOR_PATTERNS and _can_drive(source)]
    screened = _Ranker(target, structure, usable, effort).ranks(penalty) if structure and usable else ()
    ranks = {rank.source: rank for rank in screened}
    ranking = [ranks.get(source.name) or _rank_by_correlation(target, source) for source in sources]
    return sorted(ranking, key=lambda rank: (not rank.screened, -rank.gain))


def lags_within(count: int) -> range:
    """Return the lags that are searched, in steps, for a source of `count` points."""
    most = int(LAG_SHARE * count)
    return range(-min(MOST_LAG, most), min(MOST_LEAD, most) + 1)


def _can_drive(source: Series) -> bool:
    return len(source) >= FEWEST_INPUTS and source.x.min() < source.x.max() and source.y.min() < source.y.max()


def _rank_by_correlation(target: Series, source: Series) -> Rank:
    """Rank a source by the plain correlation of its values with the target's."""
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
    """Return Pearson's correlation, or None if there are too few values or either side is constant."""
    if (count := len(first)) < FEWEST_TO_FIT:
        return None
    first = first - first.sum() / count
    second = second - second.sum() / count
    deviations = sqrt(first @ first / count), sqrt(second @ second / count)
    if min(deviations) < SMALLEST_DEVIATION:
        return None
    return min(max(float(first @ second) / count / deviations[0] / deviations[1], -1.0), 1.0)


class StepwiseRegression:
    """Forward selection among groups of whitened columns. Each group enters as a Bayesian ridge regression.

    Taking a group subtracts a low-rank term from the columns' Gram matrix. Only its first row, its diagonal blocks and
    the factors of those terms are kept, as the whole would grow as the square of the groups.
    """

    def __init__(self, innovations: Vector, groups: Sequence[Matrix]) -> None:
        table = np.column_stack(
            [innovations, *(group / (np.linalg.norm(group) + SMALLEST_DEVIATION) for group in groups)]
        )
        edges = np.cumsum([1, *(group.shape[1] for group in groups)])
        self._table = table
        self._count = len(innovations)
        self._places = [slice(first, end) for first, end in pairwise(edges)]
        self._first_row = innovations @ table
        self._blocks = [table[:, place].T @ table[:, place] for place in self._places]
        self._taken = self._solved = np.empty((0, table.shape[1]))

    def gain(self, group: int) -> float:
        """Return the log evidence that a group gains, given those already taken, with the noise's size left free."""
        return float(self._gains(group).max())

    def take(self, group: int) -> None:
        """Add a group to the model, at its best prior variance."""
        place = self._places[group]
        ratio = VARIANCE_RATIOS[self._gains(group).argmax()]
        rows = self._table[:, place].T @ self._table - self._taken[:, place].T @ self._solved
        solved = np.linalg.solve(rows[:, place] + np.eye(len(rows)) / ratio, rows)
        self._first_row = self._first_row - rows[:, 0] @ solved
        self._taken = np.vstack([self._taken, rows])
        self._solved = np.vstack([self._solved, solved])

    def _gains(self, group: int) -> Vector:
        """Return the group's gain at each of the `VARIANCE_RATIOS`."""
        place = self._places[group]
        eigenvalues = self._blocks[group] - self._taken[:, place].T @ self._solved[:, place]
        along = self._first_row[place]
        if len(along) > 1:
            eigenvalues, axes = np.linalg.eigh(eigenvalues)
            along = along @ axes
        spread = 1 + VARIANCE_RATIOS * np.maximum(eigenvalues, 0)
        remaining = max(self._first_row[0], SMALLEST_DEVIATION)
        unexplained = 1 - (VARIANCE_RATIOS * along**2 / spread).sum(axis=1) / remaining
        gains: Vector = (self._count * np.log(np.maximum(unexplained, TINY_VARIANCE)) + np.log(spread).sum(axis=1)) / -2
        return gains


class _Ranker:
    """Tests sources against the one-step errors of the target's structure."""

    def __init__(self, target: Series, structure: Structure, sources: Sequence[Series], effort: Effort) -> None:
        self._drivers = {source.name: DriverSeries(Driver.of(source, target), source) for source in sources}
        self._effort = effort
        self._trials = Trials(target, structure.timeline, False, self._drivers, effort if effort.is_aimed else FULL)
        self._estimate = self._trials.run(
            structure.parts, structure.scale, structure.hyperparameters, iterations=0
        ).estimate
        self._informative_share = telling_share(self._trials.sample.y)

    def ranks(self, penalty: float) -> list[Rank]:
        ranks, columns = zip(*(self._best_effect(driver, penalty) for driver in self._drivers.values()), strict=True)
        gaining = sorted(
            (index for index, rank in enumerate(ranks) if rank.gain > 0), key=lambda index: -ranks[index].gain
        )
        gaining = gaining[:MOST_DIRECT]
        direct = {gaining[index] for index in self._direct_groups([columns[index] for index in gaining])}
        return [replace(rank, direct=index in direct) for index, rank in enumerate(ranks)]

    def _best_effect(self, driver: DriverSeries, penalty: float) -> tuple[Rank, Matrix]:
        """Return the rank of the driver's best effect, and that effect's whitened columns."""
        lag, lags_tried = self._lag_of(driver)
        scene = self._trials.scene
        sample = self._trials.sample
        effort = self._effort.for_source(driver.record.name)
        step = self._trials.timeline.step
        shapes = simple_effects if effort.searches else plain_effects
        effects = [effect for each_lag in dict.fromkeys((0.0, lag)) for effect in shapes(driver, each_lag, step)]
        lag_penalty = log(lags_tried) + 1
        if not effort.searches:  # A lead would cost further fits, so it must be clear.
            effects += curve_effects(driver, 0.0)
            lag_penalty += effort.least_gain * len(sample)
        groups = [effect.standardised(scene, self._trials.timeline)[1] for effect in effects]
        edges = np.cumsum([effect.shape[1] for effect in groups])[:-1]
        whitened = np.split(self._estimate.whiten(np.hstack(groups)), edges, axis=1)
        regression = StepwiseRegression(self._estimate.innovations, whitened)
        gains = [
            self._informative_share * regression.gain(index)
            - (lag_penalty if effect.lag else 0.0)
            - (0.0 if effect.shape == "value" else log(len(effects)) + 1)
            for index, effect in enumerate(effects)
        ]
        best = int(np.argmax(gains))
        x = driver.record.week.working(scene.x) - effects[best].lag
        known = driver.uncertainty(x) == 0
        correlation = correlation_of(sample.y[known], driver.value(x[known]))
        return Rank(driver.record.name, gains[best] - penalty, effects[best].lag, correlation, True), whitened[best]

    def _lag_of(self, driver: DriverSeries) -> tuple[float, int]:
        """Return the lag that explains most, and how many were tried.

        Lags are whole steps, plus any common offset that puts the source's readings on the target's.
        """
        x = driver.record.week.working(self._trials.scene.x)
        step = driver.record.step
        after = np.clip(np.searchsorted(driver.x, x), 1, len(driver.x) - 1)
        early = x - driver.x[after]
        late = x - driver.x[after - 1]
        offsets = np.where(-early <= late, early, late)
        offset = float(np.sort(offsets)[len(x) // 2])
        is_shared = 2 * np.count_nonzero(np.abs(offsets - offset) < OFFSET_TOLERANCE * step) > len(x)
        if not (is_shared and abs(offset) < step):
            offset = 0.0
        steps = lags_within(len(driver.x))
        # Whitened, a source is of about one size at every lag. So only those of the largest products are tried in full.
        products = driver.products(x - offset, self._estimate.residuals.weights, steps)
        lags = offset + step * (steps[0] + np.argsort(-np.abs(products), kind="stable")[:LAGS_WHITENED])
        return float(lags[self._estimate.explained_by(driver.value(x[:, None] - lags)).argmax()]), len(steps)

    def _direct_groups(self, groups: Sequence[Matrix]) -> list[int]:
        """Return the groups that no others can stand in for, by forward selection and then backward elimination."""
        whole = StepwiseRegression(self._estimate.innovations, groups)
        chosen = list[int]()

        def given(others: Iterable[int]) -> StepwiseRegression:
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
            if len(chosen) > 1 and given(other for other in chosen if other != index).gain(index) < PENALTY:
                chosen.remove(index)
        return chosen
