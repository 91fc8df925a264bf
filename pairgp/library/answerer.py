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
from pairgp.model.answers.sums.summing import Limits, Summing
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

Answer = TypeVar("Answer")
FORECASTERS_KEPT = 16
_CACHE_LOCK = Lock()


class Answerer:
    def __init__(
        self, fitted: LocalJob, series: Mapping[str, Series], layout: Layout, style: Style, cores: int | None
    ) -> None:
        self._fitted, self._series, self._layout, self._style = fitted, series, layout, style
        self._each = partial(on_every_core, most=cores)
        self._forecasters: LRUCache[str, Forecaster] = LRUCache(FORECASTERS_KEPT)

    def names(self, targets: Sequence[str] | None) -> list[str]:
        targets = self._fitted.plan.targets if targets is None else targets
        return [targets] if isinstance(targets, str) else list(targets)

    def rows(
        self, question: TableQuestion, targets: Sequence[str] | None, future: Any = None, history: Any = None
    ) -> Rows[Any]:
        scenario, notices = self._scenario(future)
        names, plan, style = self.names(targets), self._fitted.plan, self._style
        with working():
            if isinstance(question, Forecasts) and question.sums:
                answers = self._summed(asking.summing(question, plan, self._table, scenario, names, Limits()))
                style = replace(style, shows_keys=True, labels=None) if question.by else style
            else:
                blanks = partial(np.array, self._layout.blanks)
                ask = asking.asker(question, plan, self._table, scenario, len(names), load_blanks=blanks)
                answers = self._ask_each(ask, names)
        answer = asking.whole(question, answers)
        warnings = [*(OutputNotice(one.code, one.message) for one in notices), *answer.warnings]
        return Rows(answer.rows, column_names(question.row), style, history, warnings, question.chances)

    def ask(
        self, question: Callable[[Forecaster], Answer], target: str | Forecaster, future: Any
    ) -> tuple[Answer, list[Notice]]:
        """With what the reader of the scenario had to say."""
        scenario, notices = self._scenario(future)
        asking.check_scenario(self._fitted.plan, scenario)
        with working():
            forecaster = target if isinstance(target, Forecaster) else self.forecaster(target)
            return question(forecaster.given(scenario)), notices

    def new_unit(self, attributes: object, variable: str | None) -> Forecaster:
        fitted = self._fitted
        return new_unit(fitted.plan, attributes, variable, partial(fitted.read, OutputFit), fitted.load)

    def time(self, origin: Any) -> float:
        self._fitted.plan.require_targets()
        try:
            return float(self.forecaster(self._fitted.plan.targets[0]).checked([origin]).item())
        except InvalidInput:
            raise InvalidInput(f"origin is {origin!r}. Give 'own', 'table', or an input like the data's.") from None

    def history(self, name: str) -> tuple[Sequence[Any], Sequence[float]]:
        series = self._series[name].in_order()
        return as_points(series.x, series.kind), series.y.tolist()

    def forecaster(self, target: str) -> Forecaster:
        with _CACHE_LOCK:
            forecaster = self._forecasters.get(target)
        if forecaster is None:
            forecaster = Forecaster(self._fitted.of(target), self._series)
            with _CACHE_LOCK:
                self._forecasters[target] = forecaster
        return forecaster

    def _table(self, names: Sequence[str]) -> list[Series]:
        return [self._series[name] for name in names]

    def _ask_each(self, ask: Callable[[Forecaster], Answer], names: Sequence[str]) -> list[Answer]:
        return together(lambda name: ask(self.forecaster(name)), names, self._each)

    def _summed(self, summing: Summing) -> list[Any]:
        size = series_at_once(summing.periods)
        for one in summing.rounds():
            for first in range(0, len(one.targets), size):
                for share in self._ask_each(one.ask, one.targets[first : first + size]):
                    one.keep(share.name, share)
            one.end()
        return list(summing.answers())

    def _scenario(self, future: Any) -> tuple[list[Series], list[Notice]]:
        if not (is_frame(future := content_of(future)) or isinstance(future, bytes)):
            return [] if future is None else series_of(future, "known"), []
        layout, meanings = self._layout, {name: one.meaning for name, one in self._series.items()}
        like = read_options({"date_order": layout.date_order, "decimal": layout.decimal})
        series, notices = read_scenario(future, meanings, layout.input_names, layout.time_zone, like)
        used = {name for own in self._fitted.plan.drivers_of.values() for name in own}
        # A plan may cover series that this model was not fitted to.
        return [one for one in series if one.name in used] or series, notices
