"""Readings that are hidden from a forecast, so that it can be scored. Validation and backtests both use them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pairgp.model.axis.cadence import usual_step
from pairgp.model.experts.presence import reach_of
from pairgp.model.experts.problem import Problem
from pairgp.model.inputs.series import Series, distinct
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Indices, Vector
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.process.solvers.neighbours import Neighbours, evenly

FEWEST_TO_SPARE = 12  # Inputs. A shorter series has none to hide.
HIDDEN_SHARE = 0.25  # Of a series' inputs at most, for each shape of window.
MOST_WINDOWS = 4
MOST_SCORED = 256  # Points of one window.
MOST_KEPT = 3072  # Points that a long target keeps before its windows ahead. Earlier ones would only cost time.
MOST_PEERS, PEER_POINTS = 6, 64  # A target of more points than this can speak for itself,
MOST_YOUNG = 256  # or than this, if its sources have been much further than it has.
OTHER_UNITS = 20.0  # A source whose deviation is this many times off the others' is no peer of the target.


@dataclass(frozen=True, eq=False)
class Window:
    """A forecast of the `hidden` readings may read the series that are `seen`, and nothing else."""

    seen: Mapping[str, Series]
    hidden: Series

    @classmethod
    def of(cls, series: Mapping[str, Series], name: str, kept: Indices, hidden: Indices) -> "Window":
        """The rows are those of the series `name`, and all the others stay whole."""
        return cls({**series, name: series[name].take(kept)}, series[name].take(hidden))

    def before(self, ends: Mapping[str, float]) -> "Window":
        """Without the readings of those series from their `ends` on."""
        cut = {name: self.seen[name].take(np.flatnonzero(self.seen[name].x[:, 0] < end)) for name, end in ends.items()}
        return replace(self, seen={**self.seen, **cut})


@dataclass(frozen=True, eq=False)
class Fold:
    """Windows that share one fit. It is made on `training`, which holds none of their hidden readings."""

    training: Mapping[str, Series]
    windows: list[Window]

    def between(self, start: float, end: float) -> "Fold":
        """Without other readings, except in a series that would have too few left."""

        @cache
        def cut(series: Series) -> Series:
            rows = np.flatnonzero((series.x[:, 0] >= start) & (series.x[:, 0] <= end))
            return series.take(rows) if PEER_POINTS < len(rows) < len(series) else series

        windows = [replace(one, seen={name: cut(own) for name, own in one.seen.items()}) for one in self.windows]
        return Fold({name: cut(one) for name, one in self.training.items()}, windows)


def first_held_out(plan: Plan, series: Series) -> float:
    """The input from which a series' end is hidden, for its windows ahead. Infinite if it has none."""
    inputs = np.unique(series.x[:, 0])
    if plan.dimensions > 1 or len(inputs) < FEWEST_TO_SPARE:
        return np.inf
    return float(inputs[-min(int(HIDDEN_SHARE * len(inputs)), MOST_WINDOWS * plan.horizon_for(len(inputs)))])


def own_folds(problem: Problem) -> Iterator[Fold]:
    """The target's end, and gaps like its own. Sources reach as far past each origin as they do past the target."""
    name, target, plan = problem.name, problem.target, problem.plan
    series = {name: target} | {rank.source: problem.series[rank.source] for rank in problem.ranking}
    if len(distinct(target.x)[0]) < FEWEST_TO_SPARE:
        return
    x = target.x[:, 0]
    early = np.flatnonzero(x < first_held_out(plan, target))
    windows, start = list(windows_ahead(plan, name, series)), -np.inf
    if len(early) > (most := max(MOST_KEPT, MOST_WINDOWS * (len(x) - len(early)))):
        early = early[x[early] >= (start := x[early[-most]])]
    if plan.dimensions > 1:
        inputs = distinct(target.x)[1]
        in_gaps = inputs % round(1 / HIDDEN_SHARE) == 1
    else:
        in_gaps = np.isin(x, () if plan.options.horizon else _gaps_like(np.unique(x), np.unique(x[early])))
    if len(hidden := np.flatnonzero(in_gaps & (x >= start))):
        windows.append(Window.of(series, name, np.flatnonzero(~in_gaps), hidden[evenly(len(hidden), MOST_SCORED)]))
    fold = Fold({**series, name: target.take(early[~in_gaps[early]])}, windows)
    yield fold.between(start, x[-1] + (x[-1] - start))


def windows_ahead(plan: Plan, target: str, series: Mapping[str, Series]) -> Iterator[Window]:
    """The target's own series is in order."""
    x = series[target].x[:, 0]
    if not len(inputs := np.unique(x[x >= first_held_out(plan, series[target])])):
        return
    horizon = min(plan.horizon_for(len(np.unique(x))), len(inputs))
    leads = {name: float(one.x.max()) - x[-1] for name, one in series.items() if name != target}
    count = min(-(-len(inputs) // horizon), MOST_WINDOWS)
    for origin in np.linspace(0, len(inputs) - horizon, count).astype(np.int64):
        start, end = np.searchsorted(x, inputs[origin]), np.searchsorted(x, inputs[origin + horizon - 1], "right")
        window = Window.of(series, target, np.arange(start), start + evenly(end - start, MOST_SCORED))
        last, half_step = x[start - 1], usual_step(x) / 2
        # A source that is known to the end of the window is left whole, which is quicker and changes little.
        yield window.before(
            {
                name: max(last + lead + half_step, series[name].x.min() + half_step)
                for name, lead in leads.items()
                if last + lead + half_step < x[end - 1]
            }
        )


def _gaps_like(inputs: Vector, early: Vector) -> Vector:
    """Runs of the `early` inputs, evenly spread, as long as the gap that a typical missing reading lies in."""
    steps = np.sort(np.diff(inputs))
    missing = np.rint(steps[steps > 2 * reach_of(inputs)] / usual_step(inputs)) - 1
    if not missing.any():
        return np.empty(0)
    room = HIDDEN_SHARE * len(early)
    length = int(np.clip(missing[np.searchsorted(np.cumsum(missing), missing.sum() / 2)], 1, max(room / 2, 1)))
    count = max(int(min(room, max(MOST_SCORED, MOST_WINDOWS * length)) // length), 1)
    starts = (np.arange(1, count + 1) * (len(early) - length) / (count + 1)).astype(np.int64)
    runs: Vector = early[starts[:, None] + np.arange(length)].ravel()
    return runs


def peer_folds(problem: Problem) -> Iterator[Fold]:
    """For a short target: sources that are cut to look like it, each forecast from the other sources."""
    plan, drivers = problem.plan, problem.plan.own_drivers(problem.name)
    names = [rank.source for rank in problem.ranking if rank.source not in drivers]
    if not FEWEST_TO_FIT <= len(problem.target) <= (MOST_YOUNG if problem.is_young else PEER_POINTS) or len(names) < 2:
        return
    series, own = {name: problem.series[name] for name in names}, plan.points(problem.series[problem.name])
    sizes = np.log([plan.scale_like(problem.name, name).deviation for name in names])
    found = 0
    for name, size in zip(names, sizes - np.median(sizes), strict=True):
        peer = series[name].in_order()
        kept = np.unique(Neighbours(plan.points(series[name]).x).nearest(own.x))
        hidden = np.setdiff1d(np.arange(len(peer)), kept, assume_unique=True)
        if abs(size) < np.log(OTHER_UNITS) and len(hidden) and len(kept) >= FEWEST_TO_FIT and np.ptp(peer.y[kept]):
            window = Window.of({**series, name: peer}, name, kept, hidden[evenly(len(hidden), PEER_POINTS)])
            yield Fold(window.seen, [window])
            if (found := found + 1) == MOST_PEERS:
                return
