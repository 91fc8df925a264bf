"""`Model`, which runs the workers' stages and gives the service's answers in this process, with no server."""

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
from pairgp.model.fitting.sections import PlanScope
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
    """A fitted model, which answers questions in this process. Get one from `fit` or `load`.

    A question about an output that is no target, or with a bad argument, raises `InvalidInput`. Most questions return
    `Rows`: a list with `to_frame()`, and with its series' `warnings`. These arguments mean the same in every method:

    - `target`: The name of one of the `targets`.
    - `targets`: The names to answer for. The default is all of the model's.
    - `x`: Inputs like the data's, of shape (m,) or (m, D). For times, a number is epoch seconds. A frame's columns are
      matched to the inputs by their headings.
    - `horizon`: A number of steps past a series' last point.
    - `step`: The length of a step, in place of the series' own: a number, or for times an ISO 8601 duration.
    - `level`: The probability of the interval from `lower` to `upper`. A forecast's interval is for a new measurement.
    - `quantiles`: The probabilities of further quantiles, between 0 and 1.
    - `future`: A scenario: drivers' values, for this question only. It is `{name: (x, y)}`, or a frame or a path with
      the time, the keys and some of the drivers.
    - `seed`: The seed of the random draws. The same seed gives the same answer.

    Attributes:
        targets: The names of the series that it can forecast.
        choices: Every option as it was resolved, with what the fit chose, such as the seasons.
        warnings: The warnings of the reader and the fit, each with a `code` and a `message`.

    Examples:
        >>> import pairgp
        >>> model = pairgp.fit({"sales": (range(12), range(10, 22))})
        >>> model.targets
        ['sales']
        >>> [round(row.mean) for row in model.forecasts(3)]
        [22, 23, 24]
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
        self._series = {output.name: output for output in series}
        self._layout = layout or Layout()
        self._style = style or Style(input_name=self._layout.time, shows_keys=self._layout.shows_keys)
        self._fitted, plan = fitted, fitted.plan
        outputs = fitted.read(OutputFit, plan.outputs)
        self._asked_options = asked or plan.options
        self._answerer = Answerer(self._fitted, self._series, self._layout, self._style, cores)
        self.targets = list(plan.targets)
        self.choices = plan.describe() | found_choices(outputs[name] for name in plan.targets)
        cleanings = {name: output.cleaning for name, output in outputs.items()}
        self.warnings = (*plan.warnings, *set_aside_notices(cleanings, max(series, key=len).kind))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model and its data as one JSON file, which `pairgp.load` reads in this release and in later ones.

        Args:
            path: The file to create or overwrite.
        """
        plan = self._fitted.plan
        series = [self._series[name] for name in (self._series if plan.lives else plan.with_drivers(plan.outputs))]
        write_model(path, self._fitted, series, self._asked_options, self._layout)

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
        """Forecast every target, or totals of them, for the next steps.

        Args:
            horizon: How many steps to forecast past the `origin`.
            origin: Where the steps start: after each series' "own" last point, after the last point of the "table", or
                after a time or a number.
            by: Levels of totals, each a list of keys: `[[], ["region"]]` is the grand total, and then each region. Only
                those totals come back, from the table's origin.
            every: Sum over whole periods, such as "P1W" or "P1M". For numeric inputs it is a length.
            combine: "mean" makes `by` and `every` average, and not add.
            step, level, targets, quantiles, future: See `Model`.

        Returns:
            A row for each target and step, with `output`, `x`, `mean`, `median`, `lower`, `upper`, `keys`, `warnings`
            and any `quantiles`.

        Examples:
            >>> import pairgp
            >>> model = pairgp.fit({"sales": (range(12), range(10, 22))})
            >>> list(model.forecasts(2, quantiles=[0.9]).to_frame())
            ['output', 'x', 'mean', 'median', 'lower', 'upper', 'q0.9']
        """
        if not isinstance(origin, str) or origin not in ("own", "table"):
            origin = self._answerer.time(origin)
        asked = {"horizon": horizon, "step": step, "level": level, "origin": origin, "quantiles": list(quantiles)}
        question = Forecasts.of(**asked, by=checked_levels(by), every=every, combine=combine)
        return self._answerer.rows(question, targets, future, None if question.sums else self._answerer.history)

    def filled(self, *, level: float = 0.95, targets: Sequence[str] | None = None) -> Rows[FilledRow]:
        """Return every target at every input of the table, and at the steps that a regular table skips.

        Args:
            level, targets: See `Model`.

        Returns:
            Rows of `output`, `x`, `y`, `filled`, `lower`, `upper`, `keys` and `warnings`. In a gap, `filled` is true
            and `y` is the mean. A reading is untouched, and is both ends of its interval.

        Examples:
            >>> import pairgp
            >>> model = pairgp.fit({"sales": (range(12), [10, 11, 12, None, *range(14, 22)])})
            >>> [(row.x, round(row.y)) for row in model.filled() if row.filled]
            [(3.0, 13)]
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
        """Return when each target reaches a threshold, soonest first.

        Args:
            threshold: The limit, in the targets' units.
            horizon: How many steps to look past each target's last point.
            direction: "up" to rise to the threshold, or "down" to fall to it.
            step, level, targets: See `Model`.

        Returns:
            A row for each target, with its `output`, `keys` and `warnings`, and the `probability` of a crossing.
            `median`, `lower` and `upper` are the input at which it crosses, or None beyond the horizon. `remaining` is
            `median` less `last_read`, in seconds for times. `crossed` says that it is past the threshold already, and
            `overdue` that its readings have stopped.

        Examples:
            >>> import pairgp
            >>> model = pairgp.fit({"sales": (range(12), range(10, 22))})
            >>> round(model.crossings(25, horizon=10)[0].median)
            15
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
        """Forecast the sum of one target's measurements. Its interval allows for errors that are correlated.

        Args:
            x: The inputs to sum over. Give this or `horizon`.
            target, horizon, step, level, seed, future: See `Model`.

        Returns:
            A `Total`, with the numbers `mean`, `median`, `lower` and `upper`, and `warnings`.

        Examples:
            >>> import pairgp
            >>> model = pairgp.fit({"sales": (range(12), range(10, 22))})
            >>> round(model.total("sales", horizon=3).mean)
            69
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
        """Forecast one target at the inputs `x`, or else for `horizon` steps past its last point.

        Args:
            explain: Add `experts`: each expert's forecast and weights.
            components: Add `components`: the parts that add up to the mean.
            samples: Add so many joint paths of the noise-free curve.
            measurements: Make the `samples` paths of measurements, with their noise.
            attributes: In place of `target`, the attributes of a series that does not exist yet.
            variable: The variable of that new series, if the table has several.
            target, x, horizon, step, level, quantiles, seed, future: See `Model`.

        Returns:
            A `Prediction` at m inputs `x`. Its `mean`, `median`, `variance`, `latent_variance`, `lower` and `upper`
            have the shape (m,), its `quantiles` (len(quantiles), m), and its `samples` (samples, m).

        Examples:
            >>> import pairgp
            >>> model = pairgp.fit({"sales": (range(12), range(10, 22))})
            >>> prediction = model.predict("sales", [12, 15], samples=5)
            >>> prediction.mean.round(), prediction.samples.shape
            (array([22., 25.]), (5, 2))
        """
        check_subject(target, attributes, variable)
        place = {"x": by_heading(x, self._layout.input_names), "horizon": horizon, "step": step, "level": level}
        extras = {"explain": explain, "components": components, "quantiles": quantiles, "samples": samples}
        question = Predictions.of(**place, **extras, seed=seed, measurements=measurements)
        subject = target if target is not None else self._answerer.new_unit(attributes, variable)
        answer, notices = self._answerer.ask(partial(asking.prediction, question), subject, future)
        return replace(answer, style=self._style, warnings=(*notices, *answer.warnings))

    def remaining_life(self, level: float = 0.95, within: float | str | None = None) -> Rows[LifeRow]:
        """Forecast the life left in each unit that has not failed, soonest first. The fit needs an `event` column.

        Args:
            level: See `Model`.
            within: Add the `probability` of failing so soon: a number, or for times an ISO 8601 duration.

        Returns:
            A row for each unit, with `keys`, `age`, `median`, `lower`, `upper`, `probability` and `warnings`. Life is
            counted from the unit's last reading, in the input's units or in seconds. A quantile that the data cannot
            bound is None.
        """
        question = RemainingLife.of(level=level, within=within)
        with working():
            return self._rows(remaining_life(question, self._fitted.plan, list(self._series.values())), LifeRow)

    def life_accuracy(self) -> Rows[LifeAccuracyRow]:
        """Return a backtest of `remaining_life`, on units that failed, each forecast by a model that never saw it.

        Returns:
            A row for each range of true remaining life, from `least` to `most`. It has the number of `units`, the
            median's `mae` and `bias`, the `mae_by_age` of a forecast from age alone, the `coverage` of the 95%
            interval, and the share of forecasts that were `unbounded`.
        """
        return self._rows(life_accuracy(self._fitted.plan), LifeAccuracyRow)

    def suggest(
        self, target: str, *, goal: Goal, count: int = 1, bounds: Any = None, level: float = 0.95
    ) -> Rows[Suggestion]:
        """Suggest the inputs at which to measure a target next.

        Args:
            goal: "min" or "max" to find the target's extreme, or "explore" to learn it everywhere.
            count: How many inputs to suggest.
            bounds: A `[low, high]` for each input, or a category's values to choose from. The default is the data's.
            target, level: See `Model`.

        Returns:
            A row for each suggestion, with its `x`, the forecast there as `mean`, `lower` and `upper`, and the `gain`
            that is expected, in the target's units.
        """
        question = Suggestions.of(goal=goal, count=count, bounds=bounds, level=level)
        return self._rows(self._answerer.ask(partial(suggest, question), target, None)[0], Suggestion)

    def importance(self, target: str) -> Rows[Importance]:
        """Return how much each input matters to a target, as Sobol's indices of the forecast's mean.

        Args:
            target: See `Model`.

        Returns:
            A row for each `input`, with its share of the variance by itself (`first`) and with its interactions
            (`total`).
        """
        names = self._layout.input_names or usual_names(self._fitted.plan.dimensions)
        return self._rows(self._answerer.ask(partial(importance, names=names), target, None)[0], Importance)

    def _rows(self, answer: Answer, row_type: type) -> Rows[Any]:
        style = replace(self._style, shows_keys=True) if row_type is LifeRow else self._style
        return Rows(answer.rows, column_names(row_type), style, warnings=answer.warnings)

    def pairs(self, target: str) -> list[dict[str, Any]]:
        """Return what the fit learned about a target and each of its sources.

        Args:
            target: See `Model`.

        Returns:
            A dictionary for each `source`, with the fields of `GET /v1/fits/{id}/pairs`. `linked` says that the source
            informs the target, and `direct` that no other source explains that. `lag` is how far it leads,
            `correlation` is at that lag, and `influence` is its share of the forecast.
        """
        fits = self._fitted.of(target)
        return [
            describe_pair(fits.plan, fits.pairs.get(link.source), target, link, fits.target.share)
            for link in fits.target.links
        ]

    def validation(self, targets: Sequence[str] | None = None) -> Rows[ValidationRow]:
        """Return each expert's weight where a target is likely to be asked, and its loss on held-out windows there.

        Args:
            targets: See `Model`.

        Returns:
            A row for each target and expert, with `output`, `expert`, `weight`, `loss`, `windows` and `keys`. `loss` is
            the mean quantile loss, or None if no window scored it. A model saved before release 0.3.0 has no rows.
        """
        names = self._answerer.names(targets)
        answers = (asking.validation(self._fitted.plan, self._fitted.of(name).target) for name in names)
        return self._rows(asking.whole(None, answers), Validation.row)

    def anomalies(self, target: str, *, level: float = 0.95) -> Rows[Anomaly]:
        """Return a target's readings that lie outside their leave-one-out interval, which is from all other points.

        Args:
            target: See `Model`.
            level: The share of sound readings that the interval should hold. The rest are listed by chance.

        Returns:
            A row for each such reading, with `x`, `y`, `expected`, `lower` and `upper`.
        """
        with working():
            answer = asking.anomalies(Anomalies.of(level=level), self._answerer.forecaster(target))
        return self._rows(answer, Anomaly)

    def episodes(self, targets: Sequence[str] | None = None) -> Rows[Episode]:
        """Return the stretches in which a target left what the other series imply. An anomaly is only one reading.

        Args:
            targets: See `Model`.

        Returns:
            A row for each episode, with `output`, `start`, `end`, `kind` ("spike", "shift", "drift" or "stuck"), `size`
            in the target's units, and `keys`.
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
        """Return the probability that one target reaches a threshold in a range of inputs, and when, from sample paths.

        Args:
            threshold: The limit, in the target's units.
            start: The first input of the range.
            end: The last input of the range.
            direction: "up" to rise to the threshold, or "down" to fall to it.
            target, level, seed, future: See `Model`.

        Returns:
            A `Crossing` of the noise-free curve, with its `probability` and `warnings`. `median`, `lower` and `upper`
            are the input at which it first crosses, or None beyond `end`. `crossed` says that it is past the threshold
            at `start`.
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
        """Hide some of one target's readings, refit, and score the forecasts with the fit's sources and without.

        By default the sources see the future: "tail" hides only the target's last points. To test a forecast made
        when no series is known further, pass `holdout="ahead"`, as the command `pairgp backtest` does by default.

        Here `mae` scores the mean. In `pairgp.backtest`, which tests a whole table, it scores the median.

        Args:
            holdout: What to hide: the target's "tail", a "gap" inside it, a random "scatter", or with "ahead" its tail
                and the sources' future too.
            fraction: The share of the target's distinct inputs in each window. The default is 0.2, or less so that all
                the windows hide half at most.
            windows: The number of separate holdouts. Each takes two fits, with this model's options.
            horizon: For "ahead", the number of inputs in each window, in place of `fraction`.
            known: For "ahead", sources that stay whole, such as a plan. Drivers with the role `known` always do.
            level: The probability of the intervals whose `coverage` is scored.
            target: See `Model`.

        Returns:
            A `BacktestResult`. `model` (with the sources), `single_output` (without) and `baseline` (the naive
            forecast) each have `mae`, `rmse`, `crps` and `coverage`. `rows` and `to_frame()` list the hidden readings
            beside their forecasts.

        Examples:
            >>> import pairgp
            >>> model = pairgp.fit({"sales": (range(12), range(10, 22))})
            >>> result = model.backtest("sales", holdout="ahead", horizon=2)
            >>> [row.x for row in result.rows], result.model.mae < result.baseline.mae
            ([10.0, 11.0], True)
        """
        hidden = Holdout.of(holdout, fraction, windows, horizon, known)
        plan = self._fitted.of(target).plan
        sources = [
            name for name in plan.with_drivers([target, *plan.sources]) if name != target or name in plan.sources
        ]
        sources = sorted(sources, key=list(self._series).index)
        return backtest_one(list(self._series.values()), target, sources, self._asked_options, hidden, level)


def fit_series(
    series: Sequence[Series],
    targets: Sequence[str] | None,
    sources: Sequence[str] | None,
    options: ModelOptions,
    style: Style | None = None,
    layout: Layout | None = None,
    cores: int | None = None,
) -> Model:
    """Run every stage of a fit in this process, and return the model."""
    check_cores(cores)
    names = [output.name for output in series]
    options.check_outputs(names)
    with working():
        fitted = LocalJob(
            series, PlanScope(names, targets, sources, options), partial(on_every_core, most=cores)
        ).walk()
        return Model(fitted, series, options, style, layout, cores)


def load(path: str | PathLike[str], *, cores: int | None = None) -> Model:
    """Read a model that `Model.save` wrote, in this release or an earlier one.

    Args:
        path: The saved file.
        cores: See `fit`.

    Returns:
        A `Model` that gives the answers that it gave then. Its frames are pandas frames, with times in UTC and keys as
        text.

    Examples:
        >>> import tempfile, pairgp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pairgp.fit({"sales": (range(12), range(10, 22))}).save(f"{folder}/model.json")
        ...     model = pairgp.load(f"{folder}/model.json")
        >>> model.targets
        ['sales']
    """
    check_cores(cores)
    fitted, series, asked, layout = read_model(path)
    return Model(fitted, series, asked, layout=layout, cores=cores)
