"""Puts questions to a fit in this process: it keeps the forecasters, reads scenarios, and spreads the work."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

from pairgp.errors import InvalidInput
from pairgp.frames import Rows, Style
from pairgp.library.cores import on_every_core, working
from pairgp.library.sheets import content_of, series_of
from pairgp.model.answers import asking
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.new_units import new_unit
from pairgp.model.answers.sums.draws import series_at_once
from pairgp.model.answers.sums.summing import SumLimits, Summing
from pairgp.model.experts.problem import OutputFit
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import Forecasts, TableQuestion
from pairgp.model.interface.results import as_points, column_names
from pairgp.model.plumbing.postponing import together
from pairgp.model.stages.in_process import LocalJob
from pairgp.model.storage.saved import Layout
from pairgp.notices import Notice, OutputNotice
from pairgp.tables.formats.frames import is_frame
from pairgp.tables.options import read_options
from pairgp.tables.scenarios import read_scenario

AnswerT = TypeVar("AnswerT")
FORECASTERS_KEPT = 16  # For each model: those of the targets that were last asked about.
_CACHE_LOCK = Lock()


class Answerer:
    """The part of a `Model` that conditions its fit on the data and on a scenario, and asks the questions."""

    def __init__(
        self, fitted: LocalJob, series: Mapping[str, Series], layout: Layout, style: Style, cores: int | None
    ) -> None:
        self._fitted, self._series, self._layout, self._style = fitted, series, layout, style
        self._spread = partial(on_every_core, most=cores)
        self._forecasters: LRUCache[str, Forecaster] = LRUCache(FORECASTERS_KEPT)

    def names(self, targets: Sequence[str] | None) -> list[str]:
        """Return the names of the targets that were asked for, or else of all the fit's."""
        targets = self._fitted.plan.targets if targets is None else targets
        return [targets] if isinstance(targets, str) else list(targets)

    def rows(
        self, question: TableQuestion, targets: Sequence[str] | None, future: Any = None, history: Any = None
    ) -> Rows[Any]:
        """Answer a question about the whole table. `history` gives the readings that the rows' chart shows."""
        scenario, notices = self._scenario(future)
        names = self.names(targets)
        plan, style = self._fitted.plan, self._style
        with working():
            if isinstance(question, Forecasts) and question.sums:
                answers = self._summed(asking.summing(question, plan, self._table, scenario, names, SumLimits()))
                style = replace(style, shows_keys=True, labels=None) if question.by else style
            else:
                blanks = partial(np.array, self._layout.blanks)
                ask = asking.asker(question, plan, self._table, scenario, len(names), load_blanks=blanks)
                answers = self._ask_each(ask, names)
        answer = asking.whole(question, answers)
        warnings = [*(OutputNotice(notice.code, notice.message) for notice in notices), *answer.warnings]
        return Rows(answer.rows, column_names(question.row), style, history, warnings, question.chances)

    def ask(
        self, question: Callable[[Forecaster], AnswerT], target: str | Forecaster, future: Any
    ) -> tuple[AnswerT, list[Notice]]:
        """Answer a question about one target. Also return the warnings from reading the scenario."""
        scenario, notices = self._scenario(future)
        asking.check_scenario(self._fitted.plan, scenario)
        with working():
            forecaster = target if isinstance(target, Forecaster) else self.forecaster(target)
            return question(forecaster.given(scenario)), notices

    def new_unit(self, attributes: object, variable: str | None) -> Forecaster:
        """Return the forecaster of a series that has these attributes and no readings yet."""
        fitted = self._fitted
        return new_unit(fitted.plan, attributes, variable, partial(fitted.read, OutputFit), fitted.load)

    def time(self, origin: Any) -> float:
        """Return an origin as the model's input: a number, or epoch seconds."""
        self._fitted.plan.require_targets()
        try:
            return float(self.forecaster(self._fitted.plan.targets[0]).checked([origin]).item())
        except InvalidInput:
            raise InvalidInput(f"origin is {origin!r}. Give 'own', 'table', or an input like the data's.") from None

    def history(self, name: str) -> tuple[Sequence[Any], Sequence[float]]:
        """Return a series' inputs and readings, in order."""
        series = self._series[name].in_order()
        return as_points(series.x, series.kind), series.y.tolist()

    def forecaster(self, target: str) -> Forecaster:
        """Return a target's forecaster, from the cache if it is there."""
        with _CACHE_LOCK:
            forecaster = self._forecasters.get(target)
        if forecaster is None:
            forecaster = Forecaster(self._fitted.of(target), self._series)
            with _CACHE_LOCK:
                self._forecasters[target] = forecaster
        return forecaster

    def _table(self, names: Sequence[str]) -> list[Series]:
        return [self._series[name] for name in names]

    def _ask_each(self, ask: Callable[[Forecaster], AnswerT], names: Sequence[str]) -> list[AnswerT]:
        return together(lambda name: ask(self.forecaster(name)), names, self._spread)

    def _summed(self, summing: Summing) -> list[Any]:
        """Return the totals. Each round asks its targets in batches, which bounds the memory that is needed."""
        size = series_at_once(summing.periods)
        for round_ in summing.rounds():
            for first in range(0, len(round_.targets), size):
                for share in self._ask_each(round_.ask, round_.targets[first : first + size]):
                    round_.keep(share.name, share)
            round_.end()
        return list(summing.answers())

    def _scenario(self, future: Any) -> tuple[list[Series], list[Notice]]:
        """Return the drivers' series in a `future` of any form, and the reader's warnings."""
        future = content_of(future)
        if not (is_frame(future) or isinstance(future, bytes)):
            return [] if future is None else series_of(future, "known"), []
        layout = self._layout
        meanings = {name: output.meaning for name, output in self._series.items()}
        like = read_options({"date_order": layout.date_order, "decimal": layout.decimal})
        series, notices = read_scenario(future, meanings, layout.input_names, layout.time_zone, like)
        used = {name for drivers in self._fitted.plan.drivers_of.values() for name in drivers}
        # A scenario may cover series that this model was not fitted to.
        return [driver for driver in series if driver.name in used] or series, notices
