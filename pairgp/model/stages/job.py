"""What a stage may ask of the job that it is part of, wherever that keeps its data and its records."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any, TypeVar

from pairgp.model.answers.backtesting.holdouts import Backtest
from pairgp.model.answers.backtesting.windows import BacktestWindow
from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.fits import Fits, TargetFit
from pairgp.model.fitting.sections import Scope
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Key, Record
from pairgp.notices import Notice

Kind = TypeVar("Kind", bound=Record)
Item = Sequence[str]
"""What one piece of work is about: two outputs for a pair, nothing for the plan, else one name or number."""
Work = Callable[..., Sequence[Record | Notice]]
"""Does one item, which it takes as its arguments."""
Each = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`, but free to use several cores."""


class Job(ABC):
    """A fit, a backtest, or one `run` of a backtest, which is a fit to what its window lets it see."""

    asked: Scope
    test: Backtest
    """Only a backtest and its runs have one."""
    run: int | None = None
    warnings: Sequence[Notice]
    """Those that its stages have given so far."""
    each: Each

    @abstractmethod
    def load(self, names: Sequence[str]) -> Mapping[str, Series]:
        """The series whole, with any readings that are hidden."""

    @abstractmethod
    def read(self, kind: type[Kind], keys: Collection[Key]) -> Mapping[Any, Kind]:
        """The records by their keys, in the order asked. One whose item failed is absent."""

    @abstractmethod
    def every(self, kind: type[Kind]) -> Iterator[Kind]:
        """All its records of a kind, one at a time."""

    @abstractmethod
    def stored(self, kind: type[Record]) -> Collection[Key]:
        """The keys of all its records of a kind."""

    @abstractmethod
    def pairs_of(self, target: str) -> Mapping[str, PairFit]:
        """The target's pairs, by source."""

    @abstractmethod
    def of_run(self, run: int) -> "Job": ...

    @abstractmethod
    def planner(self) -> Callable[[Sequence[Series], Scope], Plan]:
        """How it makes a plan: afresh, or by continuing its parent's."""

    def earlier(self, kind: type[Kind], keys: Collection[Key]) -> Mapping[Any, Kind]:
        """As `read`, from the fit that it continues."""
        return {}

    def reading(self) -> AbstractContextManager[object]:
        """Around several reads that follow each other at once."""
        return nullcontext()

    def only(self, kind: type[Kind]) -> Kind:
        """The record of a kind that it has just one of."""
        return self.read(kind, [""])[""]

    @cached_property
    def plan(self) -> Plan:
        return self.only(Plan)

    @property
    def window(self) -> BacktestWindow | None:
        return None if self.run is None else self.only(BacktestWindow)

    @property
    def scope(self) -> Scope:
        return window.scope(self.asked) if (window := self.window) else self.asked

    def series(self, names: Iterable[str]) -> Mapping[str, Series]:
        """All of those outputs that the fit may read."""
        whole, window = self.load(list(dict.fromkeys(names))), self.window
        return {name: window.seen(series) for name, series in whole.items()} if window else whole

    def fits_of(self, target: str) -> Fits | None:
        """The records that a target's answers need. None if it has no fit."""
        if not (fitted := self.read(TargetFit, [target]).get(target)):
            return None
        outputs = self.read(OutputFit, [target, *self.plan.sources_of(target)])
        return Fits(self.plan, fitted, outputs, self.pairs_of(target))
