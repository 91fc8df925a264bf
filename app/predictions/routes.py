from collections.abc import Sequence
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.http.bodies import JsonRoute, json_reply
from app.http.problems import problems
from app.http.spreadsheets import ALSO_CSV, csv_reply
from app.predictions import service
from app.predictions.forecasters import ask
from app.predictions.schemas import (
    CrossingRequest,
    GridQuery,
    PredictionRequest,
    PredictionRow,
    PredictionView,
    RowsQuery,
)
from app.services import UseServices
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.space import InputSpace
from pairgp.model.results import Anomaly, Crossing

router = APIRouter(
    prefix="/v1/fits", tags=["Predictions"], responses=problems(404, 409, 422, 503), route_class=JsonRoute
)


@router.post("/{fit_id}/predictions", response_model=PredictionView, responses=problems(400, 413, 429))
async def create_predictions(fit_id: str, body: PredictionRequest, services: UseServices) -> Response:
    """The target's mean, variance and interval at each `x`."""

    def answer(forecaster: Forecaster, space: InputSpace) -> Response:
        return json_reply(service.predict(services.settings, body, forecaster, space))

    return await ask(services, fit_id, body.target, body.data, answer, points=body.cost)


@router.get("/{fit_id}/predictions", response_model=list[PredictionRow], responses=ALSO_CSV)
async def list_predictions(fit_id: str, query: Annotated[GridQuery, Query()], services: UseServices) -> Response:
    """Flat rows over a range, for dashboards. The header `Pairgp-Warnings` lists the codes of any warnings."""

    def answer(forecaster: Forecaster, space: InputSpace) -> Response:
        rows, warnings = service.grid_rows(services.settings, query, forecaster, space)
        reply = _rows_reply(query, rows, list(PredictionRow.model_fields), space, "predictions")
        if warnings:
            reply.headers["Pairgp-Warnings"] = ", ".join(warning.code for warning in warnings)
        return reply

    return await ask(services, fit_id, query.target, query.data, answer, points=query.size)


@router.get("/{fit_id}/anomalies", response_model=list[Anomaly], responses=ALSO_CSV)
async def list_anomalies(fit_id: str, query: Annotated[RowsQuery, Query()], services: UseServices) -> Response:
    """Observations outside their leave-one-out interval. By chance alone, about 1 - `level` of them are."""

    def answer(forecaster: Forecaster, space: InputSpace) -> Response:
        rows = service.anomaly_rows(services.settings, query.level, forecaster)
        return _rows_reply(query, rows, list(Anomaly.model_fields), space, "anomalies")

    return await ask(services, fit_id, query.target, query.data, answer)


@router.post("/{fit_id}/crossings", response_model=Crossing, responses=problems(400, 413, 429))
async def create_crossing(fit_id: str, body: CrossingRequest, services: UseServices) -> Response:
    """The chance that the target reaches a limit, and when."""
    return json_reply(await ask(services, fit_id, body.target, body.data, partial(service.crossing, body)))


def _rows_reply(query: RowsQuery, rows: service.Rows, columns: Sequence[str], space: InputSpace, name: str) -> Response:
    if query.format == "json":
        return json_reply(rows)
    if len(space.names) == 1:
        return csv_reply(name, columns, (row.values() for row in rows))
    return csv_reply(name, [*space.names, *columns[1:]], ([*row.pop("x"), *row.values()] for row in rows))
