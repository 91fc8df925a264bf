"""Hides readings from a forecast, so that it can be scored on them."""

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

FEWEST_TO_HOLD_OUT = 12  # Inputs. A shorter series has none to hide.
HIDDEN_SHARE = 0.25  # Of a series' inputs at most, for each shape of window.
MOST_WINDOWS_AHEAD = 4
MOST_WINDOW_POINTS = 256  # A longer window is scored on an even sample.
MOST_TRAINING_POINTS = 3072  # Kept before a long target's windows ahead. Earlier ones would only cost time.
MOST_PEER_FOLDS = 6
PEER_POINTS = 64  # A target with more points needs no peers. It is also the most points that a peer is scored on.
YOUNG_PEER_POINTS = 256  # The same limit for a target whose sources reach well past its end.
MOST_PEER_SCALE_RATIO = 20.0  # A source whose deviation is this many times off the others' is no peer of the target.


@dataclass(frozen=True, eq=False)
class Window:
    """A forecast of the `hidden` readings may read the series that are `seen`, and nothing else."""

    seen: Mapping[str, Series]
    hidden: Series

    @classmethod
    def of(cls, series: Mapping[str, Series], name: str, kept: Indices, hidden: Indices) -> "Window":
        """Keep and hide those rows of the series `name`. All the other series stay whole."""
        return cls({**series, name: series[name].take(kept)}, series[name].take(hidden))

    def before(self, ends: Mapping[str, float]) -> "Window":
        """Return the window with each series in `ends` cut off before its end."""
        cut = {name: self.seen[name].take(np.flatnonzero(self.seen[name].x[:, 0] < end)) for name, end in ends.items()}
        return replace(self, seen={**self.seen, **cut})


@dataclass(frozen=True, eq=False)
class Fold:
    """Windows that share one fit. It is made on `training`, which holds none of their hidden readings."""

    training: Mapping[str, Series]
    windows: list[Window]

    def between(self, start: float, end: float) -> "Fold":
        """Return the fold cut to the inputs from `start` to `end`, except in a series that would have too few left."""

        @cache
        def cut(series: Series) -> Series:
            rows = np.flatnonzero((series.x[:, 0] >= start) & (series.x[:, 0] <= end))
            return series.take(rows) if PEER_POINTS < len(rows) < len(series) else series

        windows = [
            replace(window, seen={name: cut(series) for name, series in window.seen.items()}) for window in self.windows
        ]
        return Fold({name: cut(series) for name, series in self.training.items()}, windows)


def first_held_out(plan: Plan, series: Series) -> float:
    """Return the input from which a series' end is hidden for its windows ahead, or infinity if it has none."""
    inputs = np.unique(series.x[:, 0])
    if plan.dimensions > 1 or len(inputs) < FEWEST_TO_HOLD_OUT:
        return np.inf
    return float(inputs[-min(int(HIDDEN_SHARE * len(inputs)), MOST_WINDOWS_AHEAD * plan.horizon_for(len(inputs)))])


def target_folds(problem: Problem) -> Iterator[Fold]:
    """Yield the fold that hides the target's end, and gaps like its own, unless the target is too short."""
    name = problem.name
    target = problem.target
    plan = problem.plan
    series = {name: target} | {rank.source: problem.series[rank.source] for rank in problem.ranking}
    if len(distinct(target.x)[0]) < FEWEST_TO_HOLD_OUT:
        return
    x = target.x[:, 0]
    early = np.flatnonzero(x < first_held_out(plan, target))
    windows = list(windows_ahead(plan, name, series))
    start = -np.inf
    most = max(MOST_TRAINING_POINTS, MOST_WINDOWS_AHEAD * (len(x) - len(early)))
    if len(early) > most:
        start = x[early[-most]]
        early = early[x[early] >= start]
    if plan.dimensions > 1:
        inputs = distinct(target.x)[1]
        in_gaps = inputs % round(1 / HIDDEN_SHARE) == 1
    else:
        in_gaps = np.isin(x, () if plan.options.horizon else _gaps_like(np.unique(x), np.unique(x[early])))
    hidden = np.flatnonzero(in_gaps & (x >= start))
    if len(hidden):
        windows.append(
            Window.of(series, name, np.flatnonzero(~in_gaps), hidden[evenly(len(hidden), MOST_WINDOW_POINTS)])
        )
    fold = Fold({**series, name: target.take(early[~in_gaps[early]])}, windows)
    yield fold.between(start, x[-1] + (x[-1] - start))


def windows_ahead(plan: Plan, target: str, series: Mapping[str, Series]) -> Iterator[Window]:
    """Yield rolling-origin windows over the end of the target, whose series must be in order.

    Each source reaches as far past a window's origin as it does past the target's end.
    """
    x = series[target].x[:, 0]
    inputs = np.unique(x[x >= first_held_out(plan, series[target])])
    if not len(inputs):
        return
    horizon = min(plan.horizon_for(len(np.unique(x))), len(inputs))
    leads = {name: float(source.x.max()) - x[-1] for name, source in series.items() if name != target}
    count = min(-(-len(inputs) // horizon), MOST_WINDOWS_AHEAD)
    for origin in np.linspace(0, len(inputs) - horizon, count).astype(np.int64):
        start = np.searchsorted(x, inputs[origin])
        end = np.searchsorted(x, inputs[origin + horizon - 1], "right")
        window = Window.of(series, target, np.arange(start), start + evenly(end - start, MOST_WINDOW_POINTS))
        last = x[start - 1]
        half_step = usual_step(x) / 2
        # A source that is known to the end of the window is left whole, which is quicker and changes little.
        yield window.before(
            {
                name: max(last + lead + half_step, series[name].x.min() + half_step)
                for name, lead in leads.items()
                if last + lead + half_step < x[end - 1]
            }
        )


def _gaps_like(inputs: Vector, early: Vector) -> Vector:
    """Return evenly spread runs of the `early` inputs, each as long as the gap that a typical missing reading is in."""
    steps = np.sort(np.diff(inputs))
    missing = np.rint(steps[steps > 2 * reach_of(inputs)] / usual_step(inputs)) - 1
    if not missing.any():
        return np.empty(0)
    room = HIDDEN_SHARE * len(early)
    length = int(np.clip(missing[np.searchsorted(np.cumsum(missing), missing.sum() / 2)], 1, max(room / 2, 1)))
    count = max(int(min(room, max(MOST_WINDOW_POINTS, MOST_WINDOWS_AHEAD * length)) // length), 1)
    starts = (np.arange(1, count + 1) * (len(early) - length) / (count + 1)).astype(np.int64)
    runs: Vector = early[starts[:, None] + np.arange(length)].ravel()
    return runs


def peer_folds(problem: Problem) -> Iterator[Fold]:
    """Yield folds for a short target: sources that are cut to look like it, each forecast from the other sources."""
    plan = problem.plan
    drivers = problem.plan.own_drivers(problem.name)
    names = [rank.source for rank in problem.ranking if rank.source not in drivers]
    if (
        not FEWEST_TO_FIT <= len(problem.target) <= (YOUNG_PEER_POINTS if problem.is_young else PEER_POINTS)
        or len(names) < 2
    ):
        return
    series = {name: problem.series[name] for name in names}
    target_points = plan.points(problem.series[problem.name])
    log_deviations = np.log([plan.scale_like(problem.name, name).deviation for name in names])
    count = 0
    for name, log_ratio in zip(names, log_deviations - np.median(log_deviations), strict=True):
        peer = series[name].in_order()
        kept = np.unique(Neighbours(plan.points(series[name]).x).nearest(target_points.x))
        hidden = np.setdiff1d(np.arange(len(peer)), kept, assume_unique=True)
        if (
            abs(log_ratio) < np.log(MOST_PEER_SCALE_RATIO)
            and len(hidden)
            and len(kept) >= FEWEST_TO_FIT
            and np.ptp(peer.y[kept])
        ):
            window = Window.of({**series, name: peer}, name, kept, hidden[evenly(len(hidden), PEER_POINTS)])
            yield Fold(window.seen, [window])
            count += 1
            if count == MOST_PEER_FOLDS:
                return
