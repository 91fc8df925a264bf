"""What a stage may ask of the job that it is part of, wherever that keeps its data and its records."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any, TypeVar

from pairgp.model.answers.backtesting.holdouts import BacktestSpec
from pairgp.model.answers.backtesting.windows import BacktestWindow
from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.fits import Fits, TargetFit
from pairgp.model.fitting.sections import PlanScope
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Key, Record
from pairgp.notices import Notice

RecordT = TypeVar("RecordT", bound=Record)
Item = Sequence[str]
"""What one piece of work is about: two outputs for a pair, nothing for the plan, else one name or number."""
Work = Callable[..., Sequence[Record | Notice]]
"""A function that does one item, which it takes as its arguments."""
Each = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""A function like `map`, which is free to use several cores."""


class Job(ABC):
    """A fit, a backtest, or one `run` of a backtest, which is a fit to what its window lets it see."""

    asked: PlanScope
    test: BacktestSpec
    """The backtest's settings. Only a backtest and its runs have them."""
    run: int | None = None
    warnings: Sequence[Notice]
    """The warnings that the stages have given so far."""
    each: Each

    @abstractmethod
    def load(self, names: Sequence[str]) -> Mapping[str, Series]:
        """Return the named series whole, including any readings that a backtest hides."""

    @abstractmethod
    def read(self, kind: type[RecordT], keys: Collection[Key]) -> Mapping[Any, RecordT]:
        """Return the records by their keys, in the order asked. One whose item failed is absent."""

    @abstractmethod
    def every(self, kind: type[RecordT]) -> Iterator[RecordT]:
        """Yield all the job's records of a kind, one at a time."""

    @abstractmethod
    def stored(self, kind: type[Record]) -> Collection[Key]:
        """Return the keys of all the job's records of a kind."""

    @abstractmethod
    def pairs_of(self, target: str) -> Mapping[str, PairFit]:
        """Return the target's pairs, by source."""

    @abstractmethod
    def of_run(self, run: int) -> "Job":
        """Return the job of one run of this backtest."""

    @abstractmethod
    def planner(self) -> Callable[[Sequence[Series], PlanScope], Plan]:
        """Return the function that makes a plan: afresh, or by continuing the parent fit's."""

    def earlier(self, kind: type[RecordT], keys: Collection[Key]) -> Mapping[Any, RecordT]:
        """Return records as `read` does, but from the fit that this one continues."""
        return {}

    def reading(self) -> AbstractContextManager[object]:
        """Return a context to put around several reads that follow each other at once."""
        return nullcontext()

    def only(self, kind: type[RecordT]) -> RecordT:
        """Return the record of a kind that the job has just one of."""
        return self.read(kind, [""])[""]

    @cached_property
    def plan(self) -> Plan:
        return self.only(Plan)

    @property
    def window(self) -> BacktestWindow | None:
        return None if self.run is None else self.only(BacktestWindow)

    @property
    def scope(self) -> PlanScope:
        return window.scope(self.asked) if (window := self.window) else self.asked

    def series(self, names: Iterable[str]) -> Mapping[str, Series]:
        """Return the named series as the fit may see them, without the readings that a backtest hides."""
        whole = self.load(list(dict.fromkeys(names)))
        window = self.window
        return {name: window.seen(series) for name, series in whole.items()} if window else whole

    def fits_of(self, target: str) -> Fits | None:
        """Return the records that a target's answers need, or None if it has no fit."""
        if not (fitted := self.read(TargetFit, [target]).get(target)):
            return None
        outputs = self.read(OutputFit, [target, *self.plan.sources_of(target)])
        return Fits(self.plan, fitted, outputs, self.pairs_of(target))
