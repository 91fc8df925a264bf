"""Forecasts of totals. The series are asked one at a time, and only the totals' running sums are kept."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pairgp.errors import InvalidInput
from pairgp.model.answers.cautions import cautions, withdrawal
from pairgp.model.answers.chances import check_probability, tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.origins import Origin, seen_notices
from pairgp.model.answers.predictions import require_finite
from pairgp.model.answers.rows import Answer, ForecastRows, codes_of
from pairgp.model.answers.sums.cautions import silence_notices, sum_notices
from pairgp.model.answers.sums.draws import Draws, Tally, series_at_once
from pairgp.model.answers.sums.levels import TotalNode, nodes_of
from pairgp.model.answers.sums.reconciliation import Reconciliation, SeriesTrace
from pairgp.model.answers.sums.shocks import Shocks
from pairgp.model.answers.sums.spans import SummedSpan, shared_inputs
from pairgp.model.axis.periods import Periods
from pairgp.model.axis.space import InputKind
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import Forecasts
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector
from pairgp.notices import Notice, OutputNotice

CountCheck = Callable[[int], object]


class SumLimits(NamedTuple):
    """Checks that raise if a question is too large."""

    rows: CountCheck = int
    """Is called with the number of rows in the answer."""
    steps: CountCheck = int
    """Is called with the number of a series' measurements that are drawn together. It can be pickled."""


@dataclass(frozen=True, eq=False)
class Share:
    """What one series contributes to the totals, in the periods that begin at the `starts`."""

    name: str
    kind: InputKind
    starts: Vector
    held: Flags
    """Whether it has values in each period."""
    own: Matrix | None
    """The series' summary as `Tally.summary` gives it, if it is a total by itself."""
    draws: Draws | None
    trace: SeriesTrace | None
    warnings: Sequence[Notice]


@dataclass(frozen=True, eq=False)
class ShareAsker:
    """Computes a series' `Share`. With no `span`, each series has its own periods.

    The series named in `alone` are each a total by themselves, and those in `summed` are added to others.
    """

    question: Forecasts
    span: SummedSpan | None
    history: Vector
    future: Sequence[Series]
    alone: frozenset[str]
    summed: frozenset[str]
    check_steps: CountCheck

    def __call__(self, forecaster: Forecaster) -> Share:
        name = forecaster.stored.name
        chances = chances_of(self.question)
        forecaster = forecaster.given(self.future)
        if withdrawn := withdrawal(forecaster):
            return Share(name, forecaster.kind, np.empty(0), np.empty(0, bool), None, None, None, withdrawn)
        span = self.span or span_of(
            self.question, Origin.at_last_reading(forecaster.calendar), np.unique(forecaster.stored.x), repr(name)
        )
        silent = silence_notices(forecaster, self.history)
        summary = None
        draws = None
        terms = span.terms_of(forecaster, self.question.combine, "series_ended" in codes_of(silent))
        self.check_steps(len(terms.x))
        is_step_by_step = span.every is None and np.array_equal(terms.periods, np.arange(len(span.starts)))
        forecast = terms.forecast_by(forecaster)
        shocks = Shocks.of(span.steps, self.history)
        if name in self.summed or not is_step_by_step:
            draws = Draws.of(forecaster, terms, forecast, shocks)
        if name in self.alone and is_step_by_step and forecast:
            summary = forecaster.folded(
                terms.x[:, None], np.vstack([forecast.mean, forecast.quantiles(ndtri(chances))])
            )
            summary = summary + terms.known
            require_finite(summary)
        elif name in self.alone and draws:
            summary = Tally([(name, draws)]).summary(chances)
        warnings = [*cautions(forecaster, terms.x[:, None], forecast), *seen_notices(forecaster, span.origin), *silent]
        if terms.combine == "sum" and (name in self.summed or span.every is not None):
            warnings += sum_notices(forecaster)
        trace = SeriesTrace.of(forecaster, terms, forecast, shocks) if forecast else None
        draws = draws if name in self.summed else None
        return Share(name, forecaster.kind, span.starts, terms.counts > 0, summary, draws, trace, warnings)


@dataclass(frozen=True, eq=False)
class Round:
    """One pass over some series. Put `ask` to the `targets` in any order, give each share to `keep`, and call `end`."""

    targets: list[str]
    ask: ShareAsker
    keep: Callable[[str, Share], None]
    end: Callable[[], None]


class Summing:
    """The answer to a question about totals, as it is built up. Do its `rounds`, and then take its `answers`."""

    def __init__(
        self,
        question: Forecasts,
        plan: Plan,
        targets: Sequence[str],
        origin: tuple[Origin, Vector] | None,
        future: Sequence[Series],
        limits: SumLimits,
    ) -> None:
        """Lay out the totals. `origin` has the table's inputs too. With None, each series has its own."""
        if question.every is not None and question.step is not None:
            raise InvalidInput("`every` sums all the steps of a period, so it takes no `step`. Leave that out.")
        self._question = question
        self._future = future
        self._limits = limits
        self._rows = 0
        self._chances = chances_of(question)
        self._span = origin and span_of(question, *origin)
        self._history = origin[1][origin[1] <= origin[0].time] if origin and question.by else np.empty(0)
        self._meanings = {name: plan.meaning_of(name) for name in targets}
        self._nodes = [TotalNode(name, self._meanings[name].keys, (name,)) for name in targets]
        self._notices: list[OutputNotice] = []
        if question.by:
            self._nodes, self._notices = nodes_of(self._meanings, question.by)
        self._shares: dict[str, Share] = {}
        self._summaries: dict[int, Matrix] = {}
        if self._span:
            limits.steps(len(self._span.steps))
            limits.rows(len(self._nodes) * self.periods)

    @property
    def periods(self) -> int:
        """An upper bound on the number of periods."""
        return len(self._span.starts) if self._span else self._question.horizon

    def rounds(self, failed: Sequence[str] = ()) -> Iterator[Round]:
        """Yield the rounds, each with as many totals as fit in memory. The `failed` targets are not asked."""
        order = {name: place for place, name in enumerate(self._meanings)}
        alone = frozenset(node.members[0] for node in self._nodes if len(node.members) == 1)
        for numbers in in_rounds(self._nodes, self.periods) or [[]]:
            tallies = {number: Tally() for number in numbers}
            owners = defaultdict[str, list[Tally]](list)
            for number, tally in tallies.items():
                for name in self._nodes[number].members:
                    owners[name].append(tally)
            ask = ShareAsker(
                self._question, self._span, self._history, self._future, alone, frozenset(owners), self._limits.steps
            )
            targets = sorted({*alone, *owners}.difference(failed), key=order.__getitem__)
            yield Round(targets, ask, partial(self._keep, owners), partial(self._end, tallies))
            alone = frozenset()

    def _keep(self, owners: dict[str, list[Tally]], name: str, share: Share) -> None:
        if share.draws:
            for tally in owners[name]:
                tally.add(name, share.draws)
        self._shares.setdefault(name, replace(share, draws=None))
        self._rows += 0 if self._span else len(share.starts)
        self._limits.rows(self._rows)

    def _end(self, tallies: dict[int, Tally]) -> None:
        self._summaries |= {number: tally.summary(self._chances) for number, tally in tallies.items() if len(tally)}

    def answers(self) -> Iterator[Answer]:
        """Yield the levels' warnings, then each total's reconciled rows, and then each series' warnings."""
        yield Answer([], self._notices)
        traces = {name: share.trace for name, share in self._shares.items() if share.trace}
        reconciliation = Reconciliation(traces, self._meanings, self._history)
        for number, node in enumerate(self._nodes):
            shares = [self._shares[name] for name in node.members if name in self._shares]
            answered = [share for share in shares if len(share.starts)]
            if not answered:
                continue
            first = answered[0]
            codes = codes_of(warning for share in shares for warning in share.warnings)
            if len(shares) < len(node.members):
                codes.append("target_failed")
            numbers = self._summaries[number] if len(node.members) > 1 else first.own
            assert numbers is not None
            numbers = reconciliation.applied(numbers, node.members)
            starts = first.starts
            if self._question.combine == "mean":  # A period without values has no mean, and so no row.
                counts = np.sum([share.held for share in answered], axis=0)
                numbers = numbers[:, counts > 0] / counts[counts > 0]
                starts = starts[counts > 0]
            yield Answer(ForecastRows(node.name, node.keys, codes, first.kind, starts[:, None], numbers.T), [])
        for name in dict.fromkeys(name for node in self._nodes for name in node.members if name in self._shares):
            yield Answer.of(name, [], self._shares[name].warnings)


def in_rounds(nodes: Sequence[TotalNode], periods: int) -> list[list[int]]:
    """Return the indices of the totals that have several members, in batches that fit in memory."""
    numbers = [at for at, node in enumerate(nodes) if len(node.members) > 1]
    size = series_at_once(periods)
    return [numbers[first : first + size] for first in range(0, len(numbers), size)]


def table_origin(series: Sequence[Series], time: float | None, plan: Plan) -> tuple[Origin, Vector]:
    """Return the origin on the steps that the table's series share, and the table's inputs."""
    origin = Origin.of(series, time, plan.options)
    inputs, cadence = shared_inputs(series, plan.options)
    return Origin.on(inputs, origin.time, cadence, origin.kind), inputs


def span_of(question: Forecasts, origin: Origin, inputs: Vector, whose: str = "the table") -> SummedSpan:
    every = question.every
    periods = None if every is None else Periods.of("every", every, origin.kind, origin.cadence.zone)
    return SummedSpan.of(origin, inputs, question.horizon, question.step, periods, whose)


def chances_of(question: Forecasts) -> list[float]:
    """Return the chances of a row's median, of its interval's ends and of its quantiles."""
    for chance in question.quantiles:
        check_probability("A quantile", chance)
    tail = tail_of(question.level)
    return [0.5, tail, 1 - tail, *question.quantiles]
