"""The model with no server: the workers' stages and the service's answers, in this process."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from pairgp.frames import Rows, Style, by_heading
from pairgp.library.answerer import Answerer
from pairgp.library.backtests import backtest_one
from pairgp.library.cores import check_cores, on_every_core, working
from pairgp.model.answers import asking
from pairgp.model.answers.backtesting.holdouts import Holdout, HoldoutKind
from pairgp.model.answers.importance import importance
from pairgp.model.answers.lives import life_accuracy, remaining_life
from pairgp.model.answers.pairs import describe_pair
from pairgp.model.answers.predictions import Prediction
from pairgp.model.answers.rows import Answer
from pairgp.model.answers.suggestions import suggest
from pairgp.model.axis.space import usual_names
from pairgp.model.experts.problem import OutputFit
from pairgp.model.fitting.cleaning import set_aside_notices
from pairgp.model.fitting.outputs import found_choices
from pairgp.model.fitting.sections import Scope
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import (
    Anomalies,
    Combine,
    Crossings,
    Direction,
    Episodes,
    Filled,
    FirstCrossing,
    Forecasts,
    Goal,
    Predictions,
    RemainingLife,
    Suggestions,
    Totals,
    Validation,
    check_subject,
    checked_levels,
)
from pairgp.model.interface.results import (
    Anomaly,
    BacktestResult,
    Crossing,
    CrossingRow,
    Episode,
    FilledRow,
    ForecastRow,
    Importance,
    LifeAccuracyRow,
    LifeRow,
    Suggestion,
    Total,
    ValidationRow,
    column_names,
)
from pairgp.model.stages.in_process import LocalJob
from pairgp.model.storage.saved import Layout, read_model, write_model


class Model:
    """A fitted model. Get one from `fit` or `load`.

    `targets` names what it can forecast, `choices` holds every resolved option, and `warnings` those of the fit. A
    question about another output, or with a bad argument, raises `InvalidInput`.

    `future` is a scenario: drivers' values, for that question only. It is a frame or a path with the time, the keys and
    some of the drivers, or `{name: (x, y)}`. Rows have their series' `warnings`, and `to_frame()`.
    """

    def __init__(
        self,
        fitted: LocalJob,
        series: Sequence[Series],
        asked: ModelOptions | None = None,
        style: Style | None = None,
        layout: Layout | None = None,
        cores: int | None = None,
    ) -> None:
        self._series, self._layout = {one.name: one for one in series}, layout or Layout()
        self._style = style or Style(input_name=self._layout.time, shows_keys=self._layout.shows_keys)
        self._fitted, plan, outputs = fitted, fitted.plan, fitted.read(OutputFit, fitted.plan.outputs)
        self._asked = asked or plan.options
        self._answerer = Answerer(self._fitted, self._series, self._layout, self._style, cores)
        self.targets = list(plan.targets)
        self.choices = plan.describe() | found_choices(outputs[name] for name in plan.targets)
        cleanings = {name: one.cleaning for name, one in outputs.items()}
        self.warnings = (*plan.warnings, *set_aside_notices(cleanings, max(series, key=len).kind))

    def save(self, path: str | PathLike[str]) -> None:
        """As JSON, with its data. `pairgp.load` reads it, in this release and in later ones."""
        plan = self._fitted.plan
        series = [self._series[name] for name in (self._series if plan.lives else plan.with_drivers(plan.outputs))]
        write_model(path, self._fitted, series, self._asked, self._layout)

    def forecasts(
        self,
        horizon: int,
        *,
        step: float | str | None = None,
        level: float = 0.95,
        targets: Sequence[str] | None = None,
        origin: str | float | date = "own",
        quantiles: Sequence[float] = (),
        future: Any = None,
        by: Sequence[Sequence[str]] | str | None = None,
        every: float | str | None = None,
        combine: Combine = "sum",
    ) -> Rows[ForecastRow]:
        """Every target, `horizon` steps past the `origin`: its "own" last point, the last of the "table", or a time.

        Rows of `output`, `x`, `mean`, `median`, `lower` and `upper`. `step` replaces the series' own: a number, or for
        times an ISO 8601 duration. `level` is the chance that a measurement lies between `lower` and `upper`. `targets`
        defaults to all. `quantiles` are further chances, between 0 and 1.

        `by` lists levels of totals, each by its keys: [[], ["region"]] is the grand total, and then each region. Only
        those come back, from the table's origin. `every` sums over whole periods, such as "P1W" or "P1M". With
        `combine="mean"`, both average.
        """
        if not isinstance(origin, str) or origin not in ("own", "table"):
            origin = self._answerer.time(origin)
        asked = {"horizon": horizon, "step": step, "level": level, "origin": origin, "quantiles": list(quantiles)}
        question = Forecasts.of(**asked, by=checked_levels(by), every=every, combine=combine)
        return self._answerer.rows(question, targets, future, None if question.sums else self._answerer.history)

    def filled(self, *, level: float = 0.95, targets: Sequence[str] | None = None) -> Rows[FilledRow]:
        """Every target at every input of the table, and at the steps that a regular table skips.

        Rows of `output`, `x`, `y`, `filled`, `lower` and `upper`. A gap gets the mean and an interval of the chance
        `level`. A reading is untouched. `targets` defaults to all.
        """
        return self._answerer.rows(Filled.of(level=level), targets)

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
        asked = {"threshold": threshold, "direction": direction, "horizon": horizon, "step": step, "level": level}
        return self._answerer.rows(Crossings.of(**asked), targets)

    def total(
        self,
        target: str,
        x: ArrayLike | None = None,
        *,
        horizon: int | None = None,
        step: float | str | None = None,
        level: float = 0.95,
        seed: int = 0,
        future: Any = None,
    ) -> Total:
        """The sum of the target's measurements at `x`, or over `horizon` steps.

        Its interval allows for errors that go together. `step` replaces the series' own: a number, or for times an ISO
        8601 duration. `level` is the chance that a measurement lies between `lower` and `upper`. The same `seed` gives
        the same answer.
        """
        x = by_heading(x, self._layout.input_names)
        question = Totals.of(x=x, horizon=horizon, step=step, level=level, seed=seed)
        answer, notices = self._answerer.ask(partial(asking.total, question), target, future)
        return answer.model_copy(update={"warnings": [*notices, *answer.warnings]})

    def predict(
        self,
        target: str | None = None,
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
        future: Any = None,
        measurements: bool = False,
        attributes: Mapping[str, object] | None = None,
        variable: str | None = None,
    ) -> Prediction:
        """Forecast `target` at `x`, of shape (m,) or (m, D), or else `horizon` steps past its last point.

        `step` replaces the series' own: a number, or for times an ISO 8601 duration. `level` is the chance that a
        measurement lies between `lower` and `upper`. `quantiles` are further chances, between 0 and 1. `explain` adds
        each expert's forecast and weights, and `components` the parts that add up to the mean. `samples` adds so many
        joint paths of the noise-free curve, which `seed` fixes; with `measurements`, they have the noise too. A frame's
        columns are matched by their headings.

        `attributes`, in place of `target`, describe a series that does not exist yet. `variable` says of which, if
        there are several.
        """
        check_subject(target, attributes, variable)
        place = {"x": by_heading(x, self._layout.input_names), "horizon": horizon, "step": step, "level": level}
        extras = {"explain": explain, "components": components, "quantiles": quantiles, "samples": samples}
        question = Predictions.of(**place, **extras, seed=seed, measurements=measurements)
        subject = target if target is not None else self._answerer.new_unit(attributes, variable)
        answer, notices = self._answerer.ask(partial(asking.prediction, question), subject, future)
        return replace(answer, style=self._style, warnings=(*notices, *answer.warnings))

    def remaining_life(self, level: float = 0.95, within: float | str | None = None) -> Rows[LifeRow]:
        """Each unit that has not failed, soonest first: its `age`, and the `median`, `lower` and `upper` of its life.

        Life is counted from the unit's last reading, in the input's units or in seconds. `level` is the chance of that
        interval, and a quantile that the data cannot bound is None. `within` adds the `probability` of failing so
        soon: a number, or for times an ISO 8601 duration.
        """
        question = RemainingLife.of(level=level, within=within)
        with working():
            return self._rows(remaining_life(question, self._fitted.plan, list(self._series.values())), LifeRow)

    def life_accuracy(self) -> Rows[LifeAccuracyRow]:
        """A backtest of `remaining_life`, on units that failed and were held out, by how much life they had left."""
        return self._rows(life_accuracy(self._fitted.plan), LifeAccuracyRow)

    def suggest(
        self, target: str, *, goal: Goal, count: int = 1, bounds: Any = None, level: float = 0.95
    ) -> Rows[Suggestion]:
        """So many inputs to measure `target` at next, for its "min" or its "max", or to "explore" it.

        `bounds` has a [low, high] for each input, or a category's values to choose from. The default is the data's.
        Each row has the forecast there, with an interval of the chance `level`, and the `gain` that is expected.
        """
        question = Suggestions.of(goal=goal, count=count, bounds=bounds, level=level)
        return self._rows(self._answerer.ask(partial(suggest, question), target, None)[0], Suggestion)

    def importance(self, target: str) -> Rows[Importance]:
        """For each input, the shares of the target's variance that it has by itself (`first`) and in all (`total`)."""
        names = self._layout.input_names or usual_names(self._fitted.plan.dimensions)
        return self._rows(self._answerer.ask(partial(importance, names=names), target, None)[0], Importance)

    def _rows(self, answer: Answer, row_type: type) -> Rows[Any]:
        style = replace(self._style, shows_keys=True) if row_type is LifeRow else self._style
        return Rows(answer.rows, column_names(row_type), style, warnings=answer.warnings)

    def pairs(self, target: str) -> list[dict[str, Any]]:
        """The target's pairs, with the fields of `GET /v1/fits/{id}/pairs`.

        `linked` says that the source informs the target, and `lag` by how much it leads. `correlation` is at that lag,
        and `influence` is the source's share of the forecast.
        """
        fits = self._fitted.of(target)
        return [
            describe_pair(fits.plan, fits.pairs.get(link.source), target, link, fits.target.share)
            for link in fits.target.links
        ]

    def validation(self, targets: Sequence[str] | None = None) -> Rows[ValidationRow]:
        """Each expert's weight where a target is likely to be asked, and its loss on held-out windows like that.

        `targets` defaults to all. A model that a release before 0.3.0 saved has no rows.
        """
        found = (
            asking.validation(self._fitted.plan, self._fitted.of(name).target) for name in self._answerer.names(targets)
        )
        return self._rows(asking.whole(None, found), Validation.row)

    def anomalies(self, target: str, *, level: float = 0.95) -> Rows[Anomaly]:
        """The observations outside their leave-one-out interval.

        That interval is from all the other points, and should hold a share `level` of the readings.
        """
        with working():
            answer = asking.anomalies(Anomalies.of(level=level), self._answerer.forecaster(target))
        return self._rows(answer, Anomaly)

    def episodes(self, targets: Sequence[str] | None = None) -> Rows[Episode]:
        """Stretches in which a target left what the others imply.

        An episode has a `start` and an `end`, where an anomaly is one reading. `targets` defaults to all.
        """
        return self._answerer.rows(Episodes(), targets)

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
        future: Any = None,
    ) -> Crossing:
        """The chance that the target reaches `threshold` between `start` and `end`, and when.

        `direction` is "up" or "down", and `level` is the chance of the interval for when. The answer is from sample
        paths, which `seed` fixes.
        """
        asked: dict[str, Any] = {"threshold": threshold, "direction": direction, "from": start, "to": end}
        question = FirstCrossing.of(**asked, level=level, seed=seed)
        answer, notices = self._answerer.ask(partial(asking.crossing, question), target, future)
        return answer.model_copy(update={"warnings": [*notices, *answer.warnings]})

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
        hidden, plan = Holdout.of(holdout, fraction, windows, horizon, known), self._fitted.of(target).plan
        sources = [
            name for name in plan.with_drivers([target, *plan.sources]) if name != target or name in plan.sources
        ]
        sources = sorted(sources, key=list(self._series).index)
        return backtest_one(list(self._series.values()), target, sources, self._asked, hidden, level)


def fit_series(
    series: Sequence[Series],
    targets: Sequence[str] | None,
    sources: Sequence[str] | None,
    options: ModelOptions,
    style: Style | None = None,
    layout: Layout | None = None,
    cores: int | None = None,
) -> Model:
    check_cores(cores)
    options.check_outputs(names := [one.name for one in series])
    with working():
        fitted = LocalJob(series, Scope(names, targets, sources, options), partial(on_every_core, most=cores)).walk()
        return Model(fitted, series, options, style, layout, cores)


def load(path: str | PathLike[str], *, cores: int | None = None) -> Model:
    """A model from `Model.save`, of this release or an earlier one. It gives the answers that it gave then.

    `cores` is as for `fit`.
    """
    check_cores(cores)
    fitted, series, asked, layout = read_model(path)
    return Model(fitted, series, asked, layout=layout, cores=cores)
