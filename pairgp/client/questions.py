"""The client's methods that put questions to a fit or a standing model."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, TypedDict, Unpack

from pydantic import TypeAdapter

from pairgp.client.connection import Connection, JsonReply
from pairgp.client.paths import DataChoice, FitOrModel, names_of, path_to, path_to_answers
from pairgp.client.replies import Dataset, Forecast
from pairgp.encoding import as_list, as_outputs, as_query
from pairgp.extras import needing_extra
from pairgp.frames import Rows, Style, by_heading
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
    Importances,
    LifeAccuracy,
    Predictions,
    RemainingLife,
    Suggestions,
    TableQuestion,
    Totals,
    Validation,
    checked_levels,
)
from pairgp.model.interface.results import (
    Anomaly,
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
from pairgp.notices import Notice, OutputNotice


class TableQuestionArguments(TypedDict, total=False):
    """The keyword arguments that the questions about a whole table share."""

    targets: Sequence[str] | None
    level: float
    data: DataChoice


class PredictionArguments(TypedDict, total=False):
    """The keyword arguments that `Client.predict` and `Client.forecast` share."""

    horizon: int
    step: float | str
    components: bool
    level: float
    quantiles: Sequence[float]
    samples: int
    measurements: bool
    seed: int
    explain: bool
    attributes: Mapping[str, object]
    variable: str


class Questions:
    """The part of `AsyncClient` that asks questions. `Client` describes the arguments that they share."""

    _connection: Connection
    _send: Callable[..., Awaitable[Any]]

    async def predict(
        self,
        fit: FitOrModel,
        target: str | None = None,
        x: Any = None,
        *,
        data: DataChoice = None,
        future: Any = None,
        **question: Unpack[PredictionArguments],
    ) -> Forecast:
        """Forecast one target at the inputs `x`, or else for `horizon` steps past its last point.

        Args:
            fit, target, x, data, future: See `Client`.
            **question: `horizon`, `step`, `level`, `quantiles` and `seed`, for which see `Client`, and any of these:

                - `explain`: add `experts`, with each expert's forecast and weights.
                - `components`: add the parts that add up to the mean.
                - `samples`: add so many joint paths of the noise-free curve, or with `measurements=True` of readings.
                - `attributes`: in place of `target`, those of a series that does not exist yet.
                - `variable`: the variable of that new series, if the table has several.

        Returns:
            A `Forecast` at m inputs `x`. Its `mean`, `median`, `variance`, `latent_variance`, `lower` and `upper` have
            the shape (m,), and its `samples` (samples, m). Each of its `quantiles` has a `q` and m `values`.

        Example::

            forecast = client.predict(fit, "sales", [12, 15], level=0.8)
            print(forecast.mean, forecast.lower, forecast.upper)
        """
        reply = await self._post(
            fit, Predictions, future, target=target, x=await self._inputs(fit, x), data=data, **question
        )
        return Forecast(**reply, **reply.provenance)

    async def total(
        self,
        fit: FitOrModel,
        target: str,
        x: Any = None,
        *,
        horizon: int | None = None,
        step: float | str | None = None,
        level: float = 0.95,
        seed: int = 0,
        data: DataChoice = None,
        future: Any = None,
    ) -> Total:
        """Forecast the sum of one target's measurements. Its interval allows for errors that are correlated.

        Args:
            x: The inputs to sum over. Give this or `horizon`.
            fit, target, horizon, step, level, seed, data, future: See `Client`.

        Returns:
            A `Total`, with the numbers `mean`, `median`, `lower` and `upper`, and `warnings`.
        """
        place = {"x": await self._inputs(fit, x), "horizon": horizon, "step": step}
        return Total(**await self._post(fit, Totals, future, target=target, level=level, seed=seed, data=data, **place))

    async def crossing(
        self,
        fit: FitOrModel,
        target: str,
        threshold: float,
        *,
        start: float | str | date,
        end: float | str | date,
        direction: Direction = "up",
        level: float = 0.95,
        seed: int = 0,
        data: DataChoice = None,
        future: Any = None,
    ) -> Crossing:
        """Return the probability that one target reaches a threshold in a range of inputs, and when.

        Args:
            threshold: The limit, in the target's units.
            start: The first input of the range.
            end: The last input of the range.
            direction: "up" to rise to the threshold, or "down" to fall to it.
            fit, target, level, seed, data, future: See `Client`.

        Returns:
            A `Crossing`, with its `probability` and `warnings`. `median`, `lower` and `upper` are the input at which it
            first crosses, or None beyond `end`. `crossed` says that it is past the threshold at `start`.
        """
        body = {"target": target, "threshold": threshold, "direction": direction, "from": start, "to": end}
        return Crossing(**await self._post(fit, FirstCrossing, future, level=level, seed=seed, data=data, **body))

    async def anomalies(
        self, fit: FitOrModel, target: str, *, level: float = 0.95, data: DataChoice = None
    ) -> Rows[Anomaly]:
        """Return a target's readings that lie outside their leave-one-out interval, which is from all other points.

        Args:
            level: The share of sound readings that the interval should hold. The rest are listed by chance.
            fit, target, data: See `Client`.

        Returns:
            A row for each such reading, with `x`, `y`, `expected`, `lower` and `upper`.
        """
        return await self._get_rows(fit, Anomalies.name, Anomaly, target=target, level=level, data=data)

    async def forecasts(
        self,
        fit: FitOrModel,
        horizon: int,
        *,
        step: float | str | None = None,
        origin: str | float | date = "own",
        quantiles: Sequence[float] = (),
        future: Any = None,
        by: Sequence[Sequence[str]] | str | None = None,
        every: float | str | None = None,
        combine: Combine | None = None,
        **scope: Unpack[TableQuestionArguments],
    ) -> Rows[ForecastRow]:
        """Forecast every target, or totals of them, for the next steps.

        Args:
            horizon: How many steps to forecast past the `origin`.
            origin: Where the steps start: after each series' "own" last point, after the last point of the "table", or
                after a time or a number.
            by: Levels of totals, each a list of keys: `[[], ["region"]]` is the grand total, and then each region.
            every: Sum over whole periods, such as "P1W" or "P1M". For numeric inputs it is a length.
            combine: "mean" makes `by` and `every` average, and not add.
            fit, step, quantiles, future: See `Client`.
            **scope: `targets`, `level` and `data`. See `Client`.

        Returns:
            A row for each target and step, with `output`, `x`, `mean`, `median`, `lower`, `upper`, `keys`, `warnings`
            and any `quantiles`.

        Example::

            for row in client.forecasts(fit, 3, level=0.8):
                print(row.output, row.x, row.mean)
        """
        body = {"horizon": horizon, "step": step, "origin": as_query(origin), "quantiles": as_list(quantiles)}
        body |= {"by": checked_levels(by) or None, "every": every, "combine": combine}
        reply = await self._post(
            fit, Forecasts, future, **body, **{**scope, "targets": names_of(scope.get("targets")) or None}
        )
        return rows_of(ForecastRow, reply, as_list(quantiles))

    async def filled(self, fit: FitOrModel, **scope: Unpack[TableQuestionArguments]) -> Rows[FilledRow]:
        """Return every target at every input of the table, and at the steps that a regular table skips.

        Args:
            fit: See `Client`.
            **scope: `targets`, `level` and `data`. See `Client`.

        Returns:
            Rows of `output`, `x`, `y`, `filled`, `lower`, `upper`, `keys` and `warnings`. In a gap, `filled` is true
            and `y` is the mean.
        """
        return await self._get_table_rows(fit, Filled, scope)

    async def filled_csv(
        self, fit: FitOrModel, targets: Sequence[str] | None = None, *, data: DataChoice = None
    ) -> str:
        """Return the text of the file that the dataset was made from, with its gaps filled, as `pairgp fill` writes it.

        A dataset that cannot be written back in its own layout gives a column for each target.

        Args:
            fit, targets, data: See `Client`.
        """
        query = {"layout": "original", "target": names_of(targets), "data": data}
        return str(await self._send("GET", f"{path_to_answers(fit)}/{Filled.name}", **query))

    async def crossings(
        self,
        fit: FitOrModel,
        threshold: float,
        horizon: int,
        *,
        direction: Direction = "up",
        step: float | str | None = None,
        **scope: Unpack[TableQuestionArguments],
    ) -> Rows[CrossingRow]:
        """Return when each target reaches a threshold, soonest first.

        Args:
            threshold: The limit, in the targets' units.
            horizon: How many steps to look past each target's last point.
            direction: "up" to rise to the threshold, or "down" to fall to it.
            fit, step: See `Client`.
            **scope: `targets`, `level` and `data`. See `Client`.

        Returns:
            A row for each target, with `output`, `probability`, `median`, `lower`, `upper`, `remaining`, `crossed`,
            `last_read`, `overdue`, `keys` and `warnings`. `median` and its interval are inputs, and `remaining` is
            `median` less `last_read`, in seconds for times.
        """
        return await self._get_table_rows(
            fit, Crossings, scope, threshold=threshold, horizon=horizon, direction=direction, step=step
        )

    async def episodes(
        self, fit: FitOrModel, targets: Sequence[str] | None = None, *, data: DataChoice = None
    ) -> Rows[Episode]:
        """Return the stretches in which a target left what the other series imply.

        Args:
            fit, targets, data: See `Client`.

        Returns:
            A row for each episode, with `output`, `start`, `end`, `kind` ("spike", "shift", "drift" or "stuck"), `size`
            in the target's units, and `keys`.
        """
        return await self._get_table_rows(fit, Episodes, {"targets": targets, "data": data})

    async def validation(self, fit: FitOrModel, targets: Sequence[str] | None = None) -> Rows[ValidationRow]:
        """Return each expert's weight where a target is likely to be asked, and its loss on held-out windows there.

        Args:
            fit, targets: See `Client`.

        Returns:
            A row for each target and expert, with `output`, `expert`, `weight`, `loss`, `windows` and `keys`.
        """
        return await self._get_table_rows(fit, Validation, {"targets": targets})

    async def remaining_life(
        self, fit: FitOrModel, level: float = 0.95, within: float | str | None = None, *, data: DataChoice = None
    ) -> Rows[LifeRow]:
        """Forecast the life left in each unit that has not failed, soonest first. The dataset needs an `event` column.

        Args:
            within: Add the `probability` of failing so soon: a number, or for times an ISO 8601 duration.
            fit, level, data: See `Client`.

        Returns:
            A row for each unit, with `keys`, `age`, `median`, `lower`, `upper`, `probability` and `warnings`. Life is
            counted from the unit's last reading, in the input's units or in seconds.
        """
        return await self._get_rows(fit, RemainingLife.name, LifeRow, level=level, within=within, data=data)

    async def life_accuracy(self, fit: FitOrModel) -> Rows[LifeAccuracyRow]:
        """Return a backtest of `remaining_life`, on units that failed, each forecast by a model that never saw it.

        Args:
            fit: See `Client`.

        Returns:
            A row for each range of true remaining life, with `least`, `most`, `units`, `mae`, `bias`, `mae_by_age`,
            `coverage` and `unbounded`.
        """
        return await self._get_rows(fit, LifeAccuracy.name, LifeAccuracyRow)

    async def suggest(
        self,
        fit: FitOrModel,
        target: str,
        *,
        goal: Goal,
        count: int = 1,
        bounds: Any = None,
        level: float = 0.95,
        data: DataChoice = None,
    ) -> Rows[Suggestion]:
        """Suggest the inputs at which to measure a target next.

        Args:
            goal: "min" or "max" to find the target's extreme, or "explore" to learn it everywhere.
            count: How many inputs to suggest.
            bounds: A `[low, high]` for each input, or a category's values to choose from. The default is the data's.
            fit, target, level, data: See `Client`.

        Returns:
            A row for each suggestion, with `x`, `mean`, `lower`, `upper` and the `gain` that is expected.
        """
        body = {"target": target, "goal": goal, "count": count, "bounds": bounds, "level": level, "data": data}
        return rows_of(
            Suggestion, await self._send("POST", f"{path_to_answers(fit)}/{Suggestions.name}", body, format="full")
        )

    async def importance(self, fit: FitOrModel, target: str, *, data: DataChoice = None) -> Rows[Importance]:
        """Return how much each input matters to a target, as Sobol's indices of the forecast's mean.

        Args:
            fit, target, data: See `Client`.

        Returns:
            A row for each `input`, with its share of the variance by itself (`first`) and with its interactions
            (`total`).
        """
        return await self._get_rows(fit, Importances.name, Importance, target=target, data=data)

    async def _get_rows(self, fit: FitOrModel, name: str, row_type: type, **query: Any) -> Rows[Any]:
        return rows_of(row_type, await self._send("GET", f"{path_to_answers(fit)}/{name}", format="full", **query))

    async def _get_table_rows(
        self, fit: FitOrModel, question: type[TableQuestion], scope: TableQuestionArguments, **query: Any
    ) -> Rows[Any]:
        query |= {"target": names_of(scope.get("targets")), "level": scope.get("level"), "data": scope.get("data")}
        return await self._get_rows(fit, question.name, question.row, **query)

    async def _post(self, fit: FitOrModel, question: Any, future: Any, **body: Any) -> Any:
        """Post a question with its scenario. The reply's warnings then begin with those from reading the scenario."""
        body["future"], notices = await self._scenario(fit, future)
        reply = await self._send("POST", f"{path_to_answers(fit)}/{question.name}", body)
        reply["warnings"] = [*map(vars, notices), *reply["warnings"]]
        return reply

    async def _inputs(self, fit: FitOrModel, x: Any) -> list[Any] | None:
        if hasattr(x, "columns"):
            x = by_heading(x, (await self._dataset_of(fit)).input.names)
        return None if x is None else as_list(x)

    async def _scenario(self, fit: FitOrModel, future: Any) -> tuple[list[dict[str, Any]] | None, list[Notice]]:
        if future is None or isinstance(future, Mapping | list | tuple):
            return None if future is None else as_outputs(future), []
        with needing_extra("frames"):
            from pairgp.client.frames import scenario_body

        return await self._connection.compute(partial(scenario_body, future, await self._dataset_of(fit)))

    async def _dataset_of(self, fit: FitOrModel) -> Dataset:
        dataset_id = (
            (await self._send("GET", path_to("fits", fit)))["dataset_id"] if isinstance(fit, str) else fit.dataset_id
        )
        return Dataset(**await self._send("GET", path_to("datasets", dataset_id)))


def rows_of(row_type: Any, reply: JsonReply, chances: Sequence[float] = ()) -> Rows[Any]:
    """Return a reply of `{rows, warnings}` as typed `Rows`. `chances` are the levels of their quantiles."""
    rows = map(TypeAdapter(row_type).validate_python, reply["rows"])
    notices = [OutputNotice(notice["code"], notice["message"], notice.get("output")) for notice in reply["warnings"]]
    return Rows(rows, column_names(row_type), Style(), warnings=notices, chances=chances, **reply.provenance)
