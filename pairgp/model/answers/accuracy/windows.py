"""Where a whole table is cut for each window of a backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil

import numpy as np

from pairgp.errors import InvalidInput, LimitExceeded, list_names, unknown_output
from pairgp.model.answers.backtests import Holdout
from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.sums.levels import Node, nodes_of
from pairgp.model.answers.sums.shocks import HISTORY, Shocks
from pairgp.model.answers.sums.spans import NEARLY, edges_around, shared_inputs, steps_in
from pairgp.model.answers.tables import table_inputs
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.periods import Periods
from pairgp.model.axis.space import InputKind
from pairgp.model.fitting.drivers import default_targets
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Vector
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.notices import Notice

LONGEST_PAST = 4096  # Periods, from which the naive forecast's errors are taken.


@dataclass(frozen=True)
class TableTest:
    """What was asked. A series may have `most_summed` readings in a window, if they are to be added up."""

    holdout: Holdout
    level: float = 0.95
    by: list[list[str]] = field(default_factory=list)
    every: float | str | None = None
    most_summed: int | None = None

    @property
    def sums(self) -> bool:
        return bool(self.by) or self.every is not None

    def targets_among(
        self, meanings: Mapping[str, Meaning], named: Sequence[str] | None, options: ModelOptions
    ) -> list[str]:
        """Those `named`, or else every output that is no driver and whose future is not known."""
        known = self.holdout.known
        for name in (name for name in (*known, *(named or ())) if name not in meanings):
            raise unknown_output(name, meanings)
        for name in set(known).intersection(named or ()):
            self.holdout.check_known(name, meanings)
        if not (
            found := [name for name in dict.fromkeys(default_targets(meanings, named, options)) if name not in known]
        ):
            raise InvalidInput("There is no series to test. Name one in `targets`, or fewer in `known`.")
        return found

    def check(self, targets: Mapping[str, Meaning], options: ModelOptions, kind: InputKind, dimensions: int) -> None:
        """What needs no readings."""
        tail_of(self.level)
        if self.holdout.kind != "ahead":
            raise InvalidInput('A whole table is tested "ahead". Leave `holdout` out, or name one `target`.')
        if dimensions > 1:
            raise InvalidInput(
                'A whole table\'s backtest needs one input, such as time. Name a `target`, with "scatter".'
            )
        if self.every is not None:
            Periods.of("every", self.every, kind, "UTC")
        if self.by:
            nodes_of(targets, self.by)
        if self.sums and (odd := [one for one in targets if options.scale_of(one).kind in ("angle", "counter")]):
            raise InvalidInput(f"Angles and counters have no sum: {list_names(odd)}. Leave them out of `targets`.")


@dataclass(frozen=True)
class TableWindow:
    """Its periods begin at the `starts`, with one more of the `edges`. The first `past` of them may be seen.

    `steps` are the table's within the hidden ones, and `history` those before.
    """

    test: TableTest
    number: int
    kind: InputKind
    starts: list[float]
    edges: list[float]
    past: int
    steps: list[float]
    history: list[float]
    meanings: dict[str, Meaning]
    """Of all the backtest's targets."""
    targets: list[str]
    """Those with readings both before the window and in it."""
    nodes: list[Node]
    warnings: list[Notice]

    @property
    def cut(self) -> float:
        return self.edges[self.past]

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

    def aimed(self, options: ModelOptions) -> ModelOptions:
        return options.aimed_at(len(self.steps))

    def seen(self, series: Mapping[str, Series]) -> dict[str, Series]:
        """All that its fit and its forecasts may read."""

        def before(name: str, one: Series) -> Series:
            is_known = (one.role == "known" or name in self.test.holdout.known) and name not in self.meanings
            return one if is_known or not len(one) else one.take(np.flatnonzero(one.x[:, 0] < self.cut))

        return {name: before(name, one) for name, one in series.items()}


def window_of(targets: Sequence[Series], options: ModelOptions, test: TableTest, number: int) -> TableWindow:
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
    return TableWindow(
        test,
        number,
        longest.kind,
        starts[kept : first + size].tolist(),
        edges[kept : first + size + 1].tolist(),
        first - kept,
        steps[(steps >= cut) & (steps < end)].tolist(),
        steps[steps < cut][-HISTORY:].tolist(),
        meanings,
        tested,
        nodes,
        notices,
    )


def _whole_periods(steps: Vector, cadence: Cadence, periods: Periods) -> Vector:
    """Their edges. The first is left out if the table starts a step or more into it."""
    steps_in(periods, cadence, "the table")
    starts, following = np.unique(periods.starts(steps)), float(cadence.after(steps[-1], 1)[0])
    edges = (
        np.append(starts, end) if (end := periods.end_of(starts[-1])) <= following + 1e-6 * cadence.length else starts
    )
    return edges[int(steps[0] - edges[0] > NEARLY * cadence.length) :]
