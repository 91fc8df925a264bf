"""The model with no server: the workers' stages and the service's answers, in this process."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from pairgp.errors import InvalidInput
from pairgp.frames import Rows, Style
from pairgp.model.answers.anomalies import find_anomalies
from pairgp.model.answers.backtests import Holdout, HoldoutKind, run_window, summarise
from pairgp.model.answers.crossings import Direction, first_crossing
from pairgp.model.answers.episodes import find_episodes
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.pairs import describe_pair
from pairgp.model.answers.places import check_place
from pairgp.model.answers.predictions import Prediction, predict
from pairgp.model.answers.tables import crossing_row, filled_rows, forecast_rows, soonest_first, table_inputs
from pairgp.model.answers.totals import total_of
from pairgp.model.fitting.cores import on_every_core
from pairgp.model.fitting.in_process import WholeFit, run_stages
from pairgp.model.fitting.outputs import cleaning_notices, found_choices
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.options import ModelOptions
from pairgp.model.plan import Plan
from pairgp.model.results import (
    Anomaly,
    BacktestResult,
    Crossing,
    CrossingRow,
    Episode,
    FilledRow,
    ForecastRow,
    Total,
    ValidationRow,
    as_points,
    column_names,
)
from pairgp.model.saved import read_model, write_model
from pairgp.model.series import Series

Row = TypeVar("Row")
FORECASTERS_KEPT = 16
_THREAD_POOLS = ThreadpoolController()


def _one_thread() -> AbstractContextManager[object]:
    """Matrices this small are slower on several threads, and one thread gives the workers' very answer."""
    limit: AbstractContextManager[object] = _THREAD_POOLS.limit(limits=1, user_api="blas")
    return limit


class Model:
    """A fitted model. Get one from `fit` or `load`.

    `targets` names what it can forecast, `choices` holds every resolved option, and `warnings` those of the fit. A
    question about another output, or with a bad argument, raises `InvalidInput`.
    """

    def __init__(
        self,
        plan: Plan | WholeFit,
        series: Sequence[Series],
        asked: ModelOptions | None = None,
        style: Style | None = None,
    ) -> None:
        """A plan is fitted here."""
        self._series, self._style = {one.name: one for one in series}, style or Style()
        self._fitted = run_stages(plan, self._series, on_every_core) if isinstance(plan, Plan) else plan
        plan, outputs = self._fitted.plan, self._fitted.outputs
        self._asked = asked or plan.options
        self._forecasters: LRUCache[str, Forecaster] = LRUCache(FORECASTERS_KEPT)
        self.targets = list(plan.targets)
        self.choices = plan.describe() | found_choices(outputs[name] for name in plan.targets)
        self.warnings = (*plan.warnings, *cleaning_notices(outputs.values()))

    def save(self, path: str | PathLike[str]) -> None:
        """As JSON, with its data. `pairgp.load` reads it, in this release and in later ones."""
        write_model(path, self._fitted, [self._series[name] for name in self._fitted.plan.outputs], self._asked)

    def forecasts(
        self,
        horizon: int,
        *,
        step: float | str | None = None,
        level: float = 0.95,
        targets: Sequence[str] | None = None,
    ) -> Rows[ForecastRow]:
        """Every target, `horizon` steps past its last point.

        Rows of `output`, `x`, `mean`, `median`, `lower` and `upper`. `step` replaces the series' own: a number, or for
        times an ISO 8601 duration. `level` is the chance that a measurement lies between `lower` and `upper`. `targets`
        defaults to all.
        """
        rows = self._each(targets, lambda one: forecast_rows(one, one.ahead(horizon, step), level))
        return Rows(rows, column_names(ForecastRow), self._style, self._history)

    def filled(self, *, level: float = 0.95, targets: Sequence[str] | None = None) -> Rows[FilledRow]:
        """Every target at every input of the table, and at the steps that a regular table skips.

        Rows of `output`, `x`, `y`, `filled`, `lower` and `upper`. A gap gets the mean and an interval of the chance
        `level`. A reading is untouched. `targets` defaults to all.
        """
        plan = self._fitted.plan
        inputs = table_inputs((self._series[name] for name in plan.outputs), plan.options.time_zone)
        return Rows(
            self._each(targets, lambda one: filled_rows(one, inputs, level)), column_names(FilledRow), self._style
        )

    def crossings(
        self,
        threshold: float,
        horizon: int,
        *,
        direction: Direction = "up",
        step: float | str | None = None,
        level: float = 0.95,
        targets: Sequence[str] | None = None,
    ) -> Rows[CrossingRow]:
        """When each target reaches `threshold`, soonest first.

        It looks `horizon` steps past each target's last point, in the `direction` "up" or "down". `step` replaces the
        series' own: a number, or for times an ISO 8601 duration. A row has the `probability` of a crossing, its
        `median` input with an interval of the chance `level`, and what is `remaining` until then. `targets` defaults to
        all.
        """
        rows = self._each(targets, lambda one: [crossing_row(one, threshold, direction, horizon, step, level)])
        return Rows(soonest_first(rows), column_names(CrossingRow))

    def total(
        self,
        target: str,
        x: ArrayLike | None = None,
        *,
        horizon: int | None = None,
        step: float | str | None = None,
        level: float = 0.95,
        seed: int = 0,
    ) -> Total:
        """The sum of the target's measurements at `x`, or over `horizon` steps.

        Its interval allows for errors that go together. `step` replaces the series' own: a number, or for times an ISO
        8601 duration. `level` is the chance that a measurement lies between `lower` and `upper`. The same `seed` gives
        the same answer.
        """
        check_place(x, horizon, step)
        with _one_thread():
            forecaster = self._forecaster(target)
            return total_of(forecaster, forecaster.ahead(horizon or 0, step) if x is None else x, level, seed)

    def predict(
        self,
        target: str,
        x: ArrayLike | None = None,
        *,
        horizon: int | None = None,
        step: float | str | None = None,
        level: float = 0.95,
        explain: bool = False,
        components: bool = False,
        quantiles: Sequence[float] = (),
        samples: int | None = None,
        seed: int = 0,
    ) -> Prediction:
        """Forecast `target` at `x`, of shape (m,) or (m, D), or else `horizon` steps past its last point.

        `step` replaces the series' own: a number, or for times an ISO 8601 duration. `level` is the chance that a
        measurement lies between `lower` and `upper`. `quantiles` are further chances, between 0 and 1. `explain` adds
        each expert's forecast and weights, and `components` the parts that add up to the mean. `samples` adds so many
        joint paths of the noise-free curve, which `seed` fixes.
        """
        check_place(x, horizon, step)
        with _one_thread():
            forecaster = self._forecaster(target)
            x = forecaster.ahead(horizon or 0, step) if x is None else x
            answer = predict(
                forecaster,
                x,
                level,
                explain=explain,
                components=components,
                quantiles=quantiles,
                samples=samples,
                seed=seed,
            )
        return replace(answer, style=self._style)

    def pairs(self, target: str) -> list[dict[str, Any]]:
        """The target's pairs, with the fields of `GET /v1/fits/{id}/pairs`.

        `linked` says that the source informs the target, and `lag` by how much it leads. `correlation` is at that lag,
        and `influence` is the source's share of the forecast.
        """
        fits = self._fitted.of(target)
        return [
            describe_pair(fits.plan, fits.pairs[link.source], target, link, fits.target.share)
            for link in fits.target.links
        ]

    def validation(self, targets: Sequence[str] | None = None) -> Rows[ValidationRow]:
        """Each expert's weight where a target is likely to be asked, and its loss on held-out windows like that.

        `targets` defaults to all. A model that a release before 0.3.0 saved has no rows.
        """
        rows = [row for name in self._names(targets) for row in self._fitted.of(name).target.validation]
        return Rows(rows, column_names(ValidationRow), self._style)

    def anomalies(self, target: str, *, level: float = 0.95) -> list[Anomaly]:
        """The observations outside their leave-one-out interval.

        That interval is from all the other points, and should hold a share `level` of the readings.
        """
        with _one_thread():
            return find_anomalies(self._forecaster(target), level)

    def episodes(self, targets: Sequence[str] | None = None) -> Rows[Episode]:
        """Stretches in which a target left what the others imply.

        An episode has a `start` and an `end`, where an anomaly is one reading. `targets` defaults to all.
        """
        return Rows(self._each(targets, find_episodes), column_names(Episode), self._style)

    def crossing(
        self,
        target: str,
        threshold: float,
        *,
        start: float | str | date,
        end: float | str | date,
        direction: Direction = "up",
        level: float = 0.95,
        seed: int = 0,
    ) -> Crossing:
        """The chance that the target reaches `threshold` between `start` and `end`, and when.

        `direction` is "up" or "down", and `level` is the chance of the interval for when. The answer is from sample
        paths, which `seed` fixes.
        """
        ends: Any = [start, end]
        with _one_thread():
            return first_crossing(self._forecaster(target), threshold, direction, ends, level, seed)

    def backtest(
        self,
        target: str,
        *,
        holdout: HoldoutKind = "tail",
        fraction: float | None = None,
        windows: int = 1,
        horizon: int | None = None,
        known: Sequence[str] = (),
        level: float = 0.95,
    ) -> BacktestResult:
        """Hides some of the target's points, refits, and scores the forecasts with the sources and without.

        `holdout` is the shape of what is hidden, and `fraction` or `horizon` its size. `windows` repeats that at
        several places. In a backtest "ahead", the sources end where the target does, apart from those that are `known`.
        Coverage is that of the interval of the chance `level`.
        """
        hidden, sources = Holdout.of(holdout, fraction, windows, horizon, known), self._fitted.of(target).plan.sources
        return _backtest(list(self._series.values()), target, sources, self._asked, hidden, level)

    def _names(self, targets: Sequence[str] | None) -> list[str]:
        return self.targets if targets is None else [targets] if isinstance(targets, str) else list(targets)

    def _each(self, targets: Sequence[str] | None, question: Callable[[Forecaster], list[Row]]) -> list[Row]:
        names = self._names(targets)
        with _one_thread():
            return [row for rows in on_every_core(lambda name: question(self._forecaster(name)), names) for row in rows]

    def _history(self, name: str) -> tuple[Sequence[Any], Sequence[float]]:
        series = self._series[name].in_order()
        return as_points(series.x, series.kind), series.y.tolist()

    def _forecaster(self, target: str) -> Forecaster:
        if (forecaster := self._forecasters.get(target)) is None:
            forecaster = self._forecasters[target] = Forecaster(self._fitted.of(target), self._series)
        return forecaster


def fit_series(
    series: Sequence[Series],
    targets: Sequence[str] | None,
    sources: Sequence[str] | None,
    options: ModelOptions,
    style: Style | None = None,
) -> Model:
    options.check_outputs([one.name for one in series])
    with _one_thread():
        return Model(make_plan(series, targets, sources, options), series, options, style)


def load(path: str | PathLike[str]) -> Model:
    """A model from `Model.save`, of this release or an earlier one. It gives the answers that it gave then."""
    return Model(*read_model(path))


def backtest_each(
    series: Sequence[Series],
    targets: Sequence[str],
    sources: Sequence[str] | None,
    options: ModelOptions,
    holdout: Holdout,
    level: float,
) -> dict[str, BacktestResult]:
    """Targets that are too short are left out, unless all are."""
    counts, long_enough = {one.name: len(np.unique(one.x, axis=0)) for one in series}, []
    for name in targets:
        with suppress(InvalidInput):
            long_enough += [name] * bool(holdout.check(counts[name]))
    names = long_enough or targets
    results = on_every_core(lambda name: _backtest(series, name, sources, options, holdout, level), names)
    return dict(zip(names, results, strict=True))


def _backtest(
    series: Sequence[Series],
    target: str,
    sources: Sequence[str] | None,
    options: ModelOptions,
    holdout: Holdout,
    level: float,
) -> BacktestResult:
    holdout.check_known(target, [one.name for one in series])
    with _one_thread():
        model, alone = (
            [run_window(series, target, own, options, holdout, number, level) for number in range(holdout.windows)]
            for own in (sources, ())
        )
    return summarise(model, alone, next(one.kind for one in series if one.name == target))
