"""What each fit of a backtest may see, and where it is scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from pairgp.errors import InvalidInput, LimitExceeded, list_names
from pairgp.model.answers.backtesting.holdouts import BacktestSpec
from pairgp.model.answers.sums.levels import TotalNode, nodes_of
from pairgp.model.answers.sums.shocks import SHOCK_HISTORY, Shocks
from pairgp.model.answers.sums.spans import NEARLY_A_STEP, edges_around, shared_inputs, steps_in
from pairgp.model.answers.tables import table_inputs
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.periods import Periods
from pairgp.model.axis.space import InputKind
from pairgp.model.fitting.sections import PlanScope
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Vector
from pairgp.model.plumbing.records import Record
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.notices import Notice

LONGEST_PAST = 4096  # Periods before a window, from which the naive forecast's errors are taken.


@dataclass(frozen=True)
class BacktestWindow(Record):
    """The hidden readings of one `run` of a backtest. Outputs whose future is not known end at the `cut`.

    A whole table is scored by periods. They begin at the `starts`, with one more of the `edges`, and the first `past`
    of them may be seen. `steps` are the table's within the hidden ones, and `history` those before.
    """

    stored_as = "window"
    test: BacktestSpec
    run: int
    kind: InputKind
    meanings: dict[str, Meaning]
    """The meanings of all the backtest's targets, by name."""
    targets: list[str]
    """The targets that have readings both before the window and in it."""
    cut: float | None
    horizon: int | None
    """The steps ahead that its fit is aimed at."""
    seed: int = 0
    starts: Sequence[float] = ()
    edges: Sequence[float] = ()
    past: int = 0
    steps: Sequence[float] = ()
    history: Sequence[float] = ()
    nodes: Sequence[TotalNode] = ()

    @property
    def number(self) -> int:
        """The window's index, from 0."""
        return self.run // self.test.fits_per_window

    @property
    def size(self) -> int:
        """The number of hidden periods."""
        return len(self.starts) - self.past

    @cached_property
    def shocks(self) -> Shocks:
        return Shocks(np.array(self.steps), np.array(self.history if self.test.by else []))

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each target's index among all the backtest's."""
        return {name: number for number, name in enumerate(self.meanings)}

    def scope(self, asked: PlanScope) -> PlanScope:
        """Return the targets, sources and options of this run's fit. A single target's second run has no sources."""
        scope = replace(asked, targets=self.targets, options=asked.options.aimed_at(self.horizon))
        return replace(scope, outputs=self.targets, sources=[]) if self.run % self.test.fits_per_window else scope

    def seen(self, series: Series) -> Series:
        """Return the part of a series that this run's fit and forecasts may read."""
        if series.name == self.test.target:
            return self.test.holdout.split(series, self.number, self.seed)[0]
        is_known = (
            series.role == "known" or series.name in self.test.holdout.known
        ) and series.name not in self.meanings
        if self.cut is None or is_known or not len(series):
            return series
        return series.take(np.flatnonzero(series.x[:, 0] < self.cut))


def target_window(target: Series, options: ModelOptions, test: BacktestSpec, run: int) -> BacktestWindow:
    """Return the window of one run of a single target's backtest. Only "ahead" hides anything of the sources."""
    hidden = test.holdout.split(target, run // test.fits_per_window, options.seed)[1]
    cut = None
    horizon = None
    if test.holdout.kind == "ahead":
        if target.x.shape[1] > 1:
            raise InvalidInput('The holdout "ahead" needs one input, such as time. Use "scatter".')
        cut = float(hidden.x[0, 0])
        horizon = len(np.unique(hidden.x))
    return BacktestWindow(
        test, run, target.kind, {target.name: target.meaning}, [target.name], cut, horizon, options.seed
    )


def table_window(
    targets: Sequence[Series], options: ModelOptions, test: BacktestSpec, number: int
) -> tuple[BacktestWindow, list[Notice]]:
    """Return a window of a table's backtest, and its warnings. The last ends with the table's last whole period."""
    longest = max(targets, key=len)
    meanings = {target.name: target.meaning for target in targets}
    test.check(meanings, options, longest.kind, longest.x.shape[1])
    test.holdout.check(len(np.unique(longest.x)))
    inputs, cadence = shared_inputs(targets, options)
    steps = table_inputs([Series("", inputs[:, None], inputs, None, longest.kind)], options)[:, 0]
    starts = steps
    edges = edges_around(steps, cadence.length)
    size = test.holdout.check(len(steps))
    if test.every is not None:
        periods = Periods.of("every", test.every, longest.kind, cadence.zone)
        edges = _whole_periods(steps, cadence, periods)
        starts = edges[:-1]
        size = ceil(size * np.diff(steps).mean() / periods.length - (1 - NEARLY_A_STEP)) or 1
    first = len(starts) - (test.holdout.windows - number) * size
    if first < 2 or np.searchsorted(steps, edges[first]) < FEWEST_TO_FIT:
        raise InvalidInput(
            f"The table has {len(starts)} whole period(s): too few to hide {test.holdout.windows} window(s) of {size}. "
            "Lower `horizon` or `windows`, or give a shorter `every`."
        )
    earliest = max(first - LONGEST_PAST, 0)
    cut, end = edges[[first, first + size]]
    counts = {target.name: np.searchsorted(np.unique(target.x), [cut, end]) for target in targets}
    tested = [name for name, (before, upto) in counts.items() if 0 < before < upto]
    if not tested:
        raise InvalidInput(f"No series has readings both before window {number} and in it. Lower `windows`.")
    most = max(upto - before for before, upto in counts.values())
    if test.sums and test.most_summed and most > test.most_summed:
        raise LimitExceeded(
            f"A window has {most:,} points to sum; the limit is {test.most_summed:,}. "
            "Lower `horizon`, or raise PAIRGP_MAX_SAMPLE_POINTS."
        )
    nodes, warnings = nodes_of(meanings, test.by) if test.by else ([], [])
    notices = [Notice(warning.code, warning.message) for warning in warnings]
    if new := [name for name, (before, upto) in counts.items() if upto and not before]:
        message = f"These series begin within window {number}, and are not scored there: {list_names(new)}."
        notices.append(Notice("not_tested", message))
    hidden_steps = steps[(steps >= cut) & (steps < end)].tolist()
    window = BacktestWindow(
        test,
        number,
        longest.kind,
        meanings,
        tested,
        float(cut),
        len(hidden_steps),
        starts=starts[earliest : first + size].tolist(),
        edges=edges[earliest : first + size + 1].tolist(),
        past=first - earliest,
        steps=hidden_steps,
        history=steps[steps < cut][-SHOCK_HISTORY:].tolist(),
        nodes=nodes,
    )
    return window, notices


def _whole_periods(steps: Vector, cadence: Cadence, periods: Periods) -> Vector:
    """Return the edges of the whole periods. The first is left out if the table starts a step or more into it."""
    steps_in(periods, cadence, "the table")
    starts = np.unique(periods.starts(steps))
    following = float(cadence.after(steps[-1], 1)[0])
    end = periods.end_of(starts[-1])
    edges = np.append(starts, end) if end <= following + 1e-6 * cadence.length else starts
    return edges[int(steps[0] - edges[0] > NEARLY_A_STEP * cadence.length) :]
