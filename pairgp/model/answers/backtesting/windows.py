"""What each fit of a backtest may see, and where it is scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from pairgp.errors import InvalidInput, LimitExceeded, list_names
from pairgp.model.answers.backtesting.holdouts import Backtest
from pairgp.model.answers.sums.levels import Node, nodes_of
from pairgp.model.answers.sums.shocks import HISTORY, Shocks
from pairgp.model.answers.sums.spans import NEARLY, edges_around, shared_inputs, steps_in
from pairgp.model.answers.tables import table_inputs
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.periods import Periods
from pairgp.model.axis.space import InputKind
from pairgp.model.fitting.sections import Scope
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Vector
from pairgp.model.plumbing.records import Record
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.notices import Notice

LONGEST_PAST = 4096  # Periods, from which the naive forecast's errors are taken.


@dataclass(frozen=True)
class BacktestWindow(Record):
    """The hidden readings of one `run` of a backtest. Outputs whose future is not known end at the `cut`.

    A whole table is scored by periods. They begin at the `starts`, with one more of the `edges`, and the first `past`
    of them may be seen. `steps` are the table's within the hidden ones, and `history` those before.
    """

    stored_as = "window"
    test: Backtest
    run: int
    kind: InputKind
    meanings: dict[str, Meaning]
    """Of all the backtest's targets."""
    targets: list[str]
    """Those with readings both before the window and in it."""
    cut: float | None
    horizon: int | None
    """The steps ahead that its fit is aimed at."""
    seed: int = 0
    starts: Sequence[float] = ()
    edges: Sequence[float] = ()
    past: int = 0
    steps: Sequence[float] = ()
    history: Sequence[float] = ()
    nodes: Sequence[Node] = ()

    @property
    def number(self) -> int:
        return self.run // self.test.fits_per_window

    @property
    def size(self) -> int:
        """In periods."""
        return len(self.starts) - self.past

    @cached_property
    def shocks(self) -> Shocks:
        return Shocks(np.array(self.steps), np.array(self.history if self.test.by else []))

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.meanings)}

    def scope(self, asked: Scope) -> Scope:
        """What its fit is made of. A single target's second run has no sources."""
        scope = replace(asked, targets=self.targets, options=asked.options.aimed_at(self.horizon))
        return replace(scope, outputs=self.targets, sources=[]) if self.run % self.test.fits_per_window else scope

    def seen(self, series: Series) -> Series:
        """All of the series that its fit and its forecasts may read."""
        if series.name == self.test.target:
            return self.test.holdout.split(series, self.number, self.seed)[0]
        is_known = (
            series.role == "known" or series.name in self.test.holdout.known
        ) and series.name not in self.meanings
        if self.cut is None or is_known or not len(series):
            return series
        return series.take(np.flatnonzero(series.x[:, 0] < self.cut))


def target_window(target: Series, options: ModelOptions, test: Backtest, run: int) -> BacktestWindow:
    """Only the holdout "ahead" hides anything of the sources."""
    hidden, cut, horizon = test.holdout.split(target, run // test.fits_per_window, options.seed)[1], None, None
    if test.holdout.kind == "ahead":
        if target.x.shape[1] > 1:
            raise InvalidInput('The holdout "ahead" needs one input, such as time. Use "scatter".')
        cut, horizon = float(hidden.x[0, 0]), len(np.unique(hidden.x))
    return BacktestWindow(
        test, run, target.kind, {target.name: target.meaning}, [target.name], cut, horizon, options.seed
    )


def table_window(
    targets: Sequence[Series], options: ModelOptions, test: Backtest, number: int
) -> tuple[BacktestWindow, list[Notice]]:
    """The last window ends with the table, or with its last whole period."""
    longest, meanings = max(targets, key=len), {one.name: one.meaning for one in targets}
    test.check(meanings, options, longest.kind, longest.x.shape[1])
    test.holdout.check(len(np.unique(longest.x)))
    inputs, cadence = shared_inputs(targets, options)
    steps = table_inputs([Series("", inputs[:, None], inputs, None, longest.kind)], options)[:, 0]
    starts, edges, size = steps, edges_around(steps, cadence.length), test.holdout.check(len(steps))
    if test.every is not None:
        periods = Periods.of("every", test.every, longest.kind, cadence.zone)
        edges = _whole_periods(steps, cadence, periods)
        starts, size = edges[:-1], ceil(size * np.diff(steps).mean() / periods.length - (1 - NEARLY)) or 1
    first = len(starts) - (test.holdout.windows - number) * size
    if first < 2 or np.searchsorted(steps, edges[first]) < FEWEST_TO_FIT:
        raise InvalidInput(
            f"The table has {len(starts)} whole period(s): too few to hide {test.holdout.windows} window(s) of {size}. "
            "Lower `horizon` or `windows`, or give a shorter `every`."
        )
    kept, (cut, end) = max(first - LONGEST_PAST, 0), edges[[first, first + size]]
    counts = {one.name: np.searchsorted(np.unique(one.x), [cut, end]) for one in targets}
    tested = [name for name, (before, upto) in counts.items() if 0 < before < upto]
    if not tested:
        raise InvalidInput(f"No series has readings both before window {number} and in it. Lower `windows`.")
    if (
        test.sums
        and test.most_summed
        and (most := max(upto - before for before, upto in counts.values())) > test.most_summed
    ):
        raise LimitExceeded(
            f"A window has {most:,} points to sum; the limit is {test.most_summed:,}. "
            "Lower `horizon`, or raise PAIRGP_MAX_SAMPLE_POINTS."
        )
    nodes, warnings = nodes_of(meanings, test.by) if test.by else ([], [])
    notices = [Notice(one.code, one.message) for one in warnings]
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
        starts=starts[kept : first + size].tolist(),
        edges=edges[kept : first + size + 1].tolist(),
        past=first - kept,
        steps=hidden_steps,
        history=steps[steps < cut][-HISTORY:].tolist(),
        nodes=nodes,
    )
    return window, notices


def _whole_periods(steps: Vector, cadence: Cadence, periods: Periods) -> Vector:
    """Their edges. The first is left out if the table starts a step or more into it."""
    steps_in(periods, cadence, "the table")
    starts, following = np.unique(periods.starts(steps)), float(cadence.after(steps[-1], 1)[0])
    edges = (
        np.append(starts, end) if (end := periods.end_of(starts[-1])) <= following + 1e-6 * cadence.length else starts
    )
    return edges[int(steps[0] - edges[0] > NEARLY * cadence.length) :]
