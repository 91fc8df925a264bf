"""The route POST /v1/forecasts."""

import asyncio
from functools import partial
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response

from app.arrays import read_points
from app.fits.jobs import Wait, await_job
from app.fits.schemas import FitView
from app.forecasts.schemas import NewForecast
from app.forecasts.service import discard_dataset, keep_dataset, start_forecast
from app.http.attention import Abandoned
from app.http.auditing import note_no_change
from app.http.bodies import json_reply
from app.http.body_limits import end_turn
from app.http.idempotency import UseOnce
from app.http.problems import problems
from app.limits import check_limit
from app.predictions.forecasters import ask
from app.predictions.rows import RowFormat, rows_reply
from app.predictions.schemas import PredictionView
from app.predictions.service import predict, read_future
from app.predictions.spreading import answers_of
from app.predictions.tables import answer_table
from app.services import Services, UseServices
from pairgp.errors import InvalidInput
from pairgp.model.answers.asking import forecasts_at, whole
from pairgp.model.axis.space import InputSpace
from pairgp.model.interface.questions import Forecasts
from pairgp.model.interface.results import ForecastRow
from pairgp.store.errors import FitNotFinished
from pairgp.store.fits import Fit

router = APIRouter(prefix="/v1/forecasts", tags=["Predictions"], responses=problems(400, 404, 409, 413, 422, 429, 503))

DEFAULT_WAIT_SECONDS = 50  # Proxies commonly give up after 60 s.
_BODY = {"required": True, "content": {"application/json": {"schema": {"$ref": "#/components/schemas/NewForecast"}}}}
_SLOW_FIT_REPLY = {
    "model": FitView,
    "description": "The fit outlasted `wait`. It and its dataset stay until you delete them.",
}


@router.post(
    "",
    response_model=PredictionView | list[ForecastRow],
    responses={202: _SLOW_FIT_REPLY},
    openapi_extra={"requestBody": _BODY},
)
async def create_forecast(
    request: Request,
    services: UseServices,
    once: UseOnce,
    wait: Wait = DEFAULT_WAIT_SECONDS,
    may_keep: Annotated[
        bool, Query(alias="keep", description="`false` drops a fit that outlasts `wait`, with a 409.")
    ] = True,
) -> Response:
    """Fits the outputs on the workers, and forecasts the target. Nothing stays stored."""
    if earlier := await to_thread.run_sync(once.earlier_reply):
        return earlier
    content = await request.body()
    content_type = request.headers.get("content-type", "")
    body, fit, space = await to_thread.run_sync(
        start_forecast, services, content, content_type, limiter=services.upload_threads
    )
    end_turn(request.scope)
    is_kept = False
    try:
        async with services.attention.stoppable() as gone:
            fit = await _await_unless_gone(services, fit, wait if body.wait is None else body.wait, gone)
        if not fit.finished_at and not may_keep:
            raise FitNotFinished("The fit outlasted `wait`, and was dropped. Store the data, and use POST /v1/fits.")
        if not fit.finished_at:  # Only now does anything stay stored, so only this reply is kept for retries.
            accepted = await to_thread.run_sync(once.write, partial(keep_dataset, fit=fit))
            is_kept = "Idempotent-Replayed" not in accepted.headers
            return accepted
        note_no_change(request.scope)
        if fit.error:
            raise InvalidInput(fit.error.message)
        if body.targets:
            return await _rows(services, fit, body, space)
        reply = await ask(
            services, fit.id, body.target or "", "fitted", partial(predict, services.settings, body), points=body.cost
        )
    finally:
        if not is_kept:
            await to_thread.run_sync(discard_dataset, services, fit.dataset_id)
    reply["warnings"] = list(dict.fromkeys([*reply["warnings"], *fit.warnings]))
    return await to_thread.run_sync(json_reply, reply)


async def _await_unless_gone(services: Services, fit: Fit, seconds: float, gone: asyncio.Event) -> Fit:
    """Wait for the fit, or raise Abandoned if the client disconnects first."""
    waiting = asyncio.create_task(await_job(services, "fit", fit.id, seconds))
    leaving = asyncio.create_task(gone.wait())
    try:
        await asyncio.wait([waiting, leaving], return_when=asyncio.FIRST_COMPLETED)
        if gone.is_set():
            raise Abandoned("The client has gone.")
        return waiting.result()
    finally:
        waiting.cancel()
        leaving.cancel()


async def _rows(services: Services, fit: Fit, body: NewForecast, space: InputSpace) -> Response:
    """Reply with a row for each of several targets at each input."""
    if body.x is None:
        question = Forecasts.of(horizon=body.size, step=body.step, level=body.level)
        answer, _ = await answer_table(services, fit.id, Forecasts, question, (), "fitted", body.future or ())
    else:
        check_limit(services.settings, "max_reply_values", len(body.x) * len(fit.targets), "rows in its reply")
        future = read_future(services.settings, body.future or (), space)
        at = partial(forecasts_at, read_points(body.x, space, "x"), body.level, future)
        answers = await answers_of(services, fit.id, None, "fitted", at)
        answered = {next(iter(target_answer.rows)).output for target_answer in answers}
        answer = whole(None, answers, [name for name in fit.targets if name not in answered])
    return rows_reply(answer, ForecastRow, "forecasts", space, RowFormat())
