"""The routes for questions about one target: predictions, anomalies, crossings and totals."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.http.bodies import JsonRoute, json_reply
from app.http.problems import problems
from app.limits import check_limit
from app.predictions import service
from app.predictions.forecasters import ask
from app.predictions.rows import OTHER_FORMATS, RowFormat, rows_reply
from app.predictions.schemas import (
    AnomaliesQuery,
    CrossingRequest,
    GridQuery,
    PredictionRequest,
    PredictionRow,
    PredictionView,
    TotalRequest,
)
from app.predictions.styles import format_for
from app.predictions.units import ask_of_new_unit
from app.services import UseServices
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.space import InputSpace
from pairgp.model.interface.questions import check_subject
from pairgp.model.interface.results import Anomaly, Crossing, Total

router = APIRouter(
    prefix="/v1/fits", tags=["Predictions"], responses=problems(404, 409, 422, 503), route_class=JsonRoute
)


@router.post("/{fit_id}/predictions", response_model=PredictionView, responses=problems(400, 413, 429))
async def create_predictions(fit_id: str, body: PredictionRequest, services: UseServices) -> Response:
    """Predicts the target's mean, variance and interval at each `x`."""

    def answer(forecaster: Forecaster, space: InputSpace) -> Response:
        return json_reply(service.predict(services.settings, body, forecaster, space))

    check_subject(body.target, body.attributes, body.variable)
    if body.target is None:
        return await ask_of_new_unit(services, fit_id, body, answer)
    return await ask(services, fit_id, body.target, body.data, answer, points=body.cost)


@router.get("/{fit_id}/predictions", response_model=list[PredictionRow], responses=OTHER_FORMATS)
async def list_predictions(fit_id: str, query: Annotated[GridQuery, Query()], services: UseServices) -> Response:
    """Lists predictions over a range as flat rows, for dashboards.

    The header `Pairgp-Warnings` lists the codes of any warnings.
    """

    def answer(forecaster: Forecaster, space: InputSpace) -> Response:
        rows = service.grid_rows(services.settings, query, forecaster, space)
        row_format = format_for(services, fit_id, query.style, RowFormat(query.format))
        return rows_reply(rows, PredictionRow, "predictions", space, row_format)

    return await ask(services, fit_id, query.target, query.data, answer, points=query.size)


@router.get("/{fit_id}/anomalies", response_model=list[Anomaly], responses=OTHER_FORMATS)
async def list_anomalies(fit_id: str, query: Annotated[AnomaliesQuery, Query()], services: UseServices) -> Response:
    """Lists the observations outside their leave-one-out interval. By chance alone, about 1 - `level` of them are."""

    def answer(forecaster: Forecaster, space: InputSpace) -> Response:
        rows = service.anomaly_rows(services.settings, query, forecaster)
        row_format = format_for(services, fit_id, query.style, RowFormat(query.format))
        return rows_reply(rows, Anomaly, "anomalies", space, row_format)

    return await ask(services, fit_id, query.target, query.data, answer)


@router.post("/{fit_id}/crossings", response_model=Crossing, responses=problems(400, 413, 429))
async def create_crossing(fit_id: str, body: CrossingRequest, services: UseServices) -> Response:
    """Returns the chance that the target reaches a limit, and when it does."""
    question = partial(service.crossing, services.settings, body)
    return json_reply(await ask(services, fit_id, body.target, body.data, question))


@router.post("/{fit_id}/totals", response_model=Total, responses=problems(400, 413, 429))
async def create_total(fit_id: str, body: TotalRequest, services: UseServices) -> Response:
    """Predicts the sum of one target's measurements at `x`, or over `horizon` steps."""
    check_limit(services.settings, "max_sample_points", body.size, "points to sum")
    question = partial(service.total, services.settings, body)
    return json_reply(await ask(services, fit_id, body.target, body.data, question))
