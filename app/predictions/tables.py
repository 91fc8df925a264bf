"""Questions about every target of a fit."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Query, Response
from pydantic import TypeAdapter

from app.arrays import Array, read_points
from app.fits.targets import read_validation
from app.http.bodies import JsonRoute, json_reply
from app.http.problems import problems
from app.http.spreadsheets import ALSO_CSV, csv_reply
from app.limits import check_limit
from app.predictions.forecasters import ask
from app.predictions.questions import crossing_rows, rows_ahead
from app.predictions.schemas import AheadQuery, CrossingsQuery, FilledQuery, TableQuery, TotalRequest
from app.predictions.spreading import ask_each
from app.services import Services, UseServices
from pairgp.model.answers.episodes import find_episodes
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.tables import filled_rows, soonest_first, table_inputs
from pairgp.model.answers.totals import total_of
from pairgp.model.axis.space import InputSpace
from pairgp.model.results import (
    CrossingRow,
    Episode,
    FilledRow,
    ForecastRow,
    Total,
    ValidationRow,
    column_names,
    wide_table,
)
from pairgp.store import results
from pairgp.store.fits import read_finished_fit
from pairgp.store.observations import load_series

router = APIRouter(
    prefix="/v1/fits", tags=["Whole tables"], responses=problems(404, 409, 422, 503), route_class=JsonRoute
)


@router.get("/{fit_id}/forecasts", response_model=list[ForecastRow], responses=ALSO_CSV)
async def list_forecasts(fit_id: str, query: Annotated[AheadQuery, Query()], services: UseServices) -> Response:
    """Every target, `horizon` steps past its last point."""
    check_limit(services.settings, "max_prediction_points", query.horizon, "prediction points")
    question = partial(rows_ahead, query.horizon, query.step, query.level)
    rows = await ask_each(services, fit_id, query.target, query.data, question)
    return await _reply(services, fit_id, query, rows, ForecastRow, "forecasts")


@router.get("/{fit_id}/filled", response_model=list[FilledRow], responses=ALSO_CSV)
async def list_filled(fit_id: str, query: Annotated[FilledQuery, Query()], services: UseServices) -> Response:
    """Every target at every input of the table, and at the steps that a regular table skips."""

    def read_inputs() -> Array:
        with services.database.read() as connection:
            fit = read_finished_fit(connection, fit_id)
            plan, version = (
                results.load_plan(connection, fit_id),
                fit.latest_version if query.data == "latest" else fit.dataset_version,
            )
            series = load_series(connection, fit.dataset_id, version, plan.outputs)
        inputs = table_inputs(series.values(), plan.options.time_zone)
        check_limit(
            services.settings, "max_reply_values", len(inputs) * len(query.target or plan.targets), "cells to fill"
        )
        return inputs

    inputs = await to_thread.run_sync(read_inputs, limiter=services.heavy_threads)
    rows = await ask_each(
        services, fit_id, query.target, query.data, partial(filled_rows, inputs=inputs, level=query.level)
    )
    return await _reply(services, fit_id, query, rows, FilledRow, "filled")


@router.get("/{fit_id}/crossings", response_model=list[CrossingRow], responses=ALSO_CSV)
async def list_crossings(fit_id: str, query: Annotated[CrossingsQuery, Query()], services: UseServices) -> Response:
    """When each target reaches a limit, within `horizon` steps of its last point. Soonest first."""
    check_limit(services.settings, "max_prediction_points", query.horizon, "prediction points")
    question = partial(crossing_rows, query.threshold, query.direction, query.horizon, query.step, query.level)
    rows = await ask_each(services, fit_id, query.target, query.data, question)
    return await _reply(services, fit_id, query, soonest_first(rows), CrossingRow, "crossings")


@router.get("/{fit_id}/episodes", response_model=list[Episode], responses=ALSO_CSV)
async def list_episodes(fit_id: str, query: Annotated[TableQuery, Query()], services: UseServices) -> Response:
    """Stretches in which an output left what the others imply: a spike, a shift, a drift or a stuck reading."""
    rows = await ask_each(services, fit_id, query.target, query.data, find_episodes)
    return await _reply(services, fit_id, query, rows, Episode, "episodes")


@router.get("/{fit_id}/validation", response_model=list[ValidationRow], responses=ALSO_CSV)
async def list_validation(fit_id: str, query: Annotated[TableQuery, Query()], services: UseServices) -> Response:
    """Each expert's weight, and its loss on held-out windows. A fit of a release before 0.3.0 has no rows."""

    def read() -> list[ValidationRow]:
        with services.database.read() as connection:
            return read_validation(connection, fit_id, query.target)

    rows = await to_thread.run_sync(read, limiter=services.heavy_threads)
    return await _reply(services, fit_id, query, rows, ValidationRow, "validation")


@router.post("/{fit_id}/totals", response_model=Total, responses=problems(400, 413, 429))
async def create_total(fit_id: str, body: TotalRequest, services: UseServices) -> Response:
    """The sum of one target's measurements at `x`, or over `horizon` steps."""
    check_limit(services.settings, "max_sample_points", body.size, "points to sum")

    def answer(forecaster: Forecaster, space: InputSpace) -> Total:
        x = read_points(body.x, space, "x") if body.x else forecaster.ahead(body.size, body.step)
        return total_of(forecaster, x, body.level, body.seed)

    return json_reply((await ask(services, fit_id, body.target, body.data, answer)).model_dump(mode="json"))


def as_json(rows: Sequence[Any], row_type: type) -> Response:
    return Response(TypeAdapter(list[row_type]).dump_json(list(rows), by_alias=True), media_type="application/json")  # type: ignore[valid-type]


async def _reply(
    services: Services, fit_id: str, query: TableQuery, rows: Sequence[Any], row_type: type, name: str
) -> Response:
    def write() -> Response:
        if query.format == "json":
            return as_json(rows, row_type)
        with services.database.read() as connection:
            inputs = read_finished_fit(connection, fit_id).input.names
        if getattr(query, "layout", None) == "wide":
            header, table = wide_table(rows, inputs)
        else:
            names = column_names(row_type)
            renamed = {"start": ["from"], "end": ["to"], "x": inputs if len(inputs) > 1 else ["x"]}
            header = [one for name in names for one in renamed.get(name, [name])]
            table = [[getattr(row, name) for name in names] for row in rows]
        return csv_reply(name, header, ([cell for value in row for cell in _cells(value)] for row in table))

    return await to_thread.run_sync(write, limiter=services.heavy_threads)


def _cells(value: Any) -> list[Any]:
    if isinstance(value, datetime):
        return [value.isoformat().replace("+00:00", "Z")]
    return value if isinstance(value, list) else [str(value).lower() if isinstance(value, bool) else value]
