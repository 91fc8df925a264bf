"""The client's questions to a fit."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, TypedDict, Unpack

from pydantic import TypeAdapter

from pairgp.client.connection import Connection, Reply
from pairgp.client.paths import Answering, Version, names_of, path_to, path_to_answers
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


class Scope(TypedDict, total=False):
    targets: Sequence[str] | None
    level: float
    data: Version


class Question(TypedDict, total=False):
    """The optional fields of a prediction."""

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
    """Each takes a fit, its id, or a standing model. `data="latest"` also uses what was appended since the fit.

    `future` is a scenario: drivers' values, for that question only. It is a frame or a file with the time, the keys and
    some of the drivers, or `{name: (x, y)}`. Rows have their series' `warnings`, and `to_frame()`.
    """

    _connection: Connection
    _send: Callable[..., Awaitable[Any]]

    async def predict(
        self,
        fit: Answering,
        target: str | None = None,
        x: Any = None,
        *,
        data: Version = None,
        future: Any = None,
        **question: Unpack[Question],
    ) -> Forecast:
        """The target at `x`, or `horizon` steps past its last point. A frame's columns go by their headings.

        `attributes`, in place of `target`, describe a series that does not exist yet.
        """
        reply = await self._post(
            fit, Predictions, future, target=target, x=await self._x(fit, x), data=data, **question
        )
        return Forecast(**reply, **reply.provenance)

    async def total(
        self,
        fit: Answering,
        target: str,
        x: Any = None,
        *,
        horizon: int | None = None,
        step: float | str | None = None,
        level: float = 0.95,
        seed: int = 0,
        data: Version = None,
        future: Any = None,
    ) -> Total:
        """The sum of the target's measurements at `x`, or over `horizon` steps."""
        place = {"x": await self._x(fit, x), "horizon": horizon, "step": step}
        return Total(**await self._post(fit, Totals, future, target=target, level=level, seed=seed, data=data, **place))

    async def crossing(
        self,
        fit: Answering,
        target: str,
        threshold: float,
        *,
        start: float | str | date,
        end: float | str | date,
        direction: Direction = "up",
        level: float = 0.95,
        seed: int = 0,
        data: Version = None,
        future: Any = None,
    ) -> Crossing:
        """The chance that the target reaches `threshold` between `start` and `end`, and when."""
        body = {"target": target, "threshold": threshold, "direction": direction, "from": start, "to": end}
        return Crossing(**await self._post(fit, FirstCrossing, future, level=level, seed=seed, data=data, **body))

    async def anomalies(
        self, fit: Answering, target: str, *, level: float = 0.95, data: Version = None
    ) -> Rows[Anomaly]:
        """The observations outside their leave-one-out interval."""
        return await self._listed(fit, Anomalies.name, Anomaly, target=target, level=level, data=data)

    async def forecasts(
        self,
        fit: Answering,
        horizon: int,
        *,
        step: float | str | None = None,
        origin: str | float | date = "own",
        quantiles: Sequence[float] = (),
        future: Any = None,
        by: Sequence[Sequence[str]] | str | None = None,
        every: float | str | None = None,
        combine: Combine | None = None,
        **scope: Unpack[Scope],
    ) -> Rows[ForecastRow]:
        """Every target, `horizon` steps past the `origin`: its "own" last point, the last of the "table", or a time.

        `by` lists levels of totals, such as [[], ["region"]]. `every` sums over whole periods, such as "P1W".
        With `combine="mean"`, both average.
        """
        body = {"horizon": horizon, "step": step, "origin": as_query(origin), "quantiles": as_list(quantiles)}
        body |= {"by": checked_levels(by) or None, "every": every, "combine": combine}
        reply = await self._post(
            fit, Forecasts, future, **body, **{**scope, "targets": names_of(scope.get("targets")) or None}
        )
        return rows_of(ForecastRow, reply, as_list(quantiles))

    async def filled(self, fit: Answering, **scope: Unpack[Scope]) -> Rows[FilledRow]:
        """Every target at every input of the table, and at the steps that a regular table skips."""
        return await self._get(fit, Filled, scope)

    async def filled_csv(self, fit: Answering, targets: Sequence[str] | None = None, *, data: Version = None) -> str:
        """The file that the dataset was made from, with its gaps filled, as `pairgp fill` writes it."""
        query = {"layout": "original", "target": names_of(targets), "data": data}
        return str(await self._send("GET", f"{path_to_answers(fit)}/{Filled.name}", **query))

    async def crossings(
        self,
        fit: Answering,
        threshold: float,
        horizon: int,
        *,
        direction: Direction = "up",
        step: float | str | None = None,
        **scope: Unpack[Scope],
    ) -> Rows[CrossingRow]:
        """When each target reaches `threshold`, soonest first."""
        return await self._get(
            fit, Crossings, scope, threshold=threshold, horizon=horizon, direction=direction, step=step
        )

    async def episodes(
        self, fit: Answering, targets: Sequence[str] | None = None, *, data: Version = None
    ) -> Rows[Episode]:
        """Stretches in which a target left what the others imply."""
        return await self._get(fit, Episodes, {"targets": targets, "data": data})

    async def validation(self, fit: Answering, targets: Sequence[str] | None = None) -> Rows[ValidationRow]:
        """Each expert's weight, and its loss on held-out windows."""
        return await self._get(fit, Validation, {"targets": targets})

    async def remaining_life(
        self, fit: Answering, level: float = 0.95, within: float | str | None = None, *, data: Version = None
    ) -> Rows[LifeRow]:
        """Each unit that has not failed, soonest first. `within` adds the `probability` of failing so soon."""
        return await self._listed(fit, RemainingLife.name, LifeRow, level=level, within=within, data=data)

    async def life_accuracy(self, fit: Answering) -> Rows[LifeAccuracyRow]:
        """A backtest of `remaining_life`, on units that failed and were held out."""
        return await self._listed(fit, LifeAccuracy.name, LifeAccuracyRow)

    async def suggest(
        self,
        fit: Answering,
        target: str,
        *,
        goal: Goal,
        count: int = 1,
        bounds: Any = None,
        level: float = 0.95,
        data: Version = None,
    ) -> Rows[Suggestion]:
        """So many inputs to measure the target at next, for its "min" or its "max", or to "explore" it."""
        body = {"target": target, "goal": goal, "count": count, "bounds": bounds, "level": level, "data": data}
        return rows_of(
            Suggestion, await self._send("POST", f"{path_to_answers(fit)}/{Suggestions.name}", body, format="full")
        )

    async def importance(self, fit: Answering, target: str, *, data: Version = None) -> Rows[Importance]:
        """For each input, the shares of the target's variance that it has by itself and in all."""
        return await self._listed(fit, Importances.name, Importance, target=target, data=data)

    async def _listed(self, fit: Answering, name: str, row_type: type, **query: Any) -> Rows[Any]:
        return rows_of(row_type, await self._send("GET", f"{path_to_answers(fit)}/{name}", format="full", **query))

    async def _get(self, fit: Answering, question: type[TableQuestion], scope: Scope, **query: Any) -> Rows[Any]:
        query |= {"target": names_of(scope.get("targets")), "level": scope.get("level"), "data": scope.get("data")}
        return await self._listed(fit, question.name, question.row, **query)

    async def _post(self, fit: Answering, question: Any, future: Any, **body: Any) -> Any:
        body["future"], notices = await self._scenario(fit, future)
        reply = await self._send("POST", f"{path_to_answers(fit)}/{question.name}", body)
        reply["warnings"] = [*map(vars, notices), *reply["warnings"]]
        return reply

    async def _x(self, fit: Answering, x: Any) -> list[Any] | None:
        if hasattr(x, "columns"):
            x = by_heading(x, (await self._dataset_of(fit)).input.names)
        return None if x is None else as_list(x)

    async def _scenario(self, fit: Answering, future: Any) -> tuple[list[dict[str, Any]] | None, list[Notice]]:
        if future is None or isinstance(future, Mapping | list | tuple):
            return None if future is None else as_outputs(future), []
        with needing_extra("frames"):
            from pairgp.client.frames import scenario_body

        return await self._connection.compute(partial(scenario_body, future, await self._dataset_of(fit)))

    async def _dataset_of(self, fit: Answering) -> Dataset:
        dataset_id = (
            (await self._send("GET", path_to("fits", fit)))["dataset_id"] if isinstance(fit, str) else fit.dataset_id
        )
        return Dataset(**await self._send("GET", path_to("datasets", dataset_id)))


def rows_of(row_type: Any, reply: Reply, chances: Sequence[float] = ()) -> Rows[Any]:
    rows, warnings = map(TypeAdapter(row_type).validate_python, reply["rows"]), reply["warnings"]
    notices = [OutputNotice(one["code"], one["message"], one.get("output")) for one in warnings]
    return Rows(rows, column_names(row_type), Style(), warnings=notices, chances=chances, **reply.provenance)
