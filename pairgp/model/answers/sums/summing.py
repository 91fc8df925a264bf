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
from pairgp.model.answers.sums.levels import Node, nodes_of
from pairgp.model.answers.sums.reconciliation import Reconciliation, Trace
from pairgp.model.answers.sums.shocks import Shocks
from pairgp.model.answers.sums.spans import Span, shared_inputs
from pairgp.model.axis.periods import Periods
from pairgp.model.axis.space import InputKind
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import Forecasts
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector
from pairgp.notices import Notice, OutputNotice

Check = Callable[[int], object]


class Limits(NamedTuple):
    """They hear how many rows there will be, and how many measurements of a series are drawn together."""

    rows: Check = int
    steps: Check = int
    """It can be pickled."""


@dataclass(frozen=True, eq=False)
class Share:
    """What one series gives. `own` is its own summary, as a `Tally` has it. It has values in the periods `held`."""

    name: str
    kind: InputKind
    starts: Vector
    held: Flags
    own: Matrix | None
    draws: Draws | None
    trace: Trace | None
    warnings: Sequence[Notice]


@dataclass(frozen=True, eq=False)
class ShareAsker:
    """With no `span`, each series has its own. Those that are `alone` are a total by themselves."""

    question: Forecasts
    span: Span | None
    history: Vector
    future: Sequence[Series]
    alone: frozenset[str]
    summed: frozenset[str]
    check_steps: Check

    def __call__(self, forecaster: Forecaster) -> Share:
        name, chances, forecaster = forecaster.stored.name, chances_of(self.question), forecaster.given(self.future)
        if gone := withdrawal(forecaster):
            return Share(name, forecaster.kind, np.empty(0), np.empty(0, bool), None, None, None, gone)
        span = self.span or span_of(
            self.question, Origin.own(forecaster.calendar), np.unique(forecaster.stored.x), repr(name)
        )
        silent, own, draws = silence_notices(forecaster, self.history), None, None
        terms = span.terms_of(forecaster, self.question.combine, "series_ended" in codes_of(silent))
        self.check_steps(len(terms.x))
        is_plain = span.every is None and np.array_equal(terms.periods, np.arange(len(span.starts)))
        forecast, shocks = terms.forecast_by(forecaster), Shocks.of(span.steps, self.history)
        if name in self.summed or not is_plain:
            draws = Draws.of(forecaster, terms, forecast, shocks)
        if name in self.alone and is_plain and forecast:
            own = forecaster.folded(terms.x[:, None], np.vstack([forecast.mean, forecast.quantiles(ndtri(chances))]))
            require_finite(own := own + terms.known)
        elif name in self.alone and draws:
            own = Tally([(name, draws)]).summary(chances)
        warnings = [*cautions(forecaster, terms.x[:, None], forecast), *seen_notices(forecaster, span.origin), *silent]
        if terms.combine == "sum" and (name in self.summed or span.every is not None):
            warnings += sum_notices(forecaster)
        trace = Trace.of(forecaster, terms, forecast, shocks) if forecast else None
        draws = draws if name in self.summed else None
        return Share(name, forecaster.kind, span.starts, terms.counts > 0, own, draws, trace, warnings)


@dataclass(frozen=True, eq=False)
class Round:
    """Put `ask` to each of the `targets`, in any order, and give each share to `keep`. Then call `end`."""

    targets: list[str]
    ask: ShareAsker
    keep: Callable[[str, Share], None]
    end: Callable[[], None]


class Summing:
    """Do its `rounds`, and then take its `answers`."""

    def __init__(
        self,
        question: Forecasts,
        plan: Plan,
        targets: Sequence[str],
        origin: tuple[Origin, Vector] | None,
        future: Sequence[Series],
        limits: Limits,
    ) -> None:
        """`origin` comes with the table's inputs. With none, each series starts from its own last point."""
        if question.every is not None and question.step is not None:
            raise InvalidInput("`every` sums all the steps of a period, so it takes no `step`. Leave that out.")
        self._question, self._future, self._limits, self._rows = question, future, limits, 0
        self._chances, self._span = chances_of(question), origin and span_of(question, *origin)
        self._history = origin[1][origin[1] <= origin[0].time] if origin and question.by else np.empty(0)
        self._meanings = {name: plan.meaning_of(name) for name in targets}
        self._nodes = [Node(name, self._meanings[name].keys, (name,)) for name in targets]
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
        """At most."""
        return len(self._span.starts) if self._span else self._question.horizon

    def rounds(self, failed: Sequence[str] = ()) -> Iterator[Round]:
        """The `failed` targets cannot be asked."""
        order = {name: place for place, name in enumerate(self._meanings)}
        alone = frozenset(one.members[0] for one in self._nodes if len(one.members) == 1)
        for numbers in in_rounds(self._nodes, self.periods) or [[]]:
            tallies, owners = {number: Tally() for number in numbers}, defaultdict[str, list[Tally]](list)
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
        self._summaries |= {number: one.summary(self._chances) for number, one in tallies.items() if len(one)}

    def answers(self) -> Iterator[Answer]:
        yield Answer([], self._notices)
        traces = {name: one.trace for name, one in self._shares.items() if one.trace}
        reconciliation = Reconciliation(traces, self._meanings, self._history)
        for number, node in enumerate(self._nodes):
            shares = [self._shares[name] for name in node.members if name in self._shares]
            if first := next((one for one in shares if len(one.starts)), None):
                codes = codes_of(warning for one in shares for warning in one.warnings)
                codes += ["target_failed"] * (len(shares) < len(node.members))
                numbers = self._summaries[number] if len(node.members) > 1 else first.own
                assert numbers is not None
                numbers, starts = reconciliation.applied(numbers, node.members), first.starts
                if self._question.combine == "mean":  # A period that holds nothing has none.
                    counts = np.sum([one.held for one in shares if len(one.starts)], axis=0)
                    numbers, starts = numbers[:, counts > 0] / counts[counts > 0], starts[counts > 0]
                yield Answer(ForecastRows(node.name, node.keys, codes, first.kind, starts[:, None], numbers.T), [])
        for name in dict.fromkeys(name for node in self._nodes for name in node.members if name in self._shares):
            yield Answer.of(name, [], self._shares[name].warnings)


def in_rounds(nodes: Sequence[Node], periods: int) -> list[list[int]]:
    """The places of the totals that have several members, as many at a time as there is room for."""
    numbers, size = [at for at, one in enumerate(nodes) if len(one.members) > 1], series_at_once(periods)
    return [numbers[first : first + size] for first in range(0, len(numbers), size)]


def table_origin(series: Sequence[Series], time: float | None, plan: Plan) -> tuple[Origin, Vector]:
    """With the table's inputs."""
    origin = Origin.of(series, time, plan.options)
    inputs, cadence = shared_inputs(series, plan.options)
    return Origin.on(inputs, origin.time, cadence, origin.kind), inputs


def span_of(question: Forecasts, origin: Origin, inputs: Vector, whose: str = "the table") -> Span:
    every = question.every
    periods = None if every is None else Periods.of("every", every, origin.kind, origin.cadence.zone)
    return Span.of(origin, inputs, question.horizon, question.step, periods, whose)


def chances_of(question: Forecasts) -> list[float]:
    """Of a row's median, its interval and its quantiles."""
    for chance in question.quantiles:
        check_probability("A quantile", chance)
    return [0.5, tail := tail_of(question.level), 1 - tail, *question.quantiles]
