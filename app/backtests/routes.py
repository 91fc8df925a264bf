"""The routes under /v1/backtests."""

from typing import Any

from anyio import to_thread
from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from app.backtests.schemas import AnyBacktestView, NewBacktest
from app.backtests.service import backtest_view, report_of, start_backtest
from app.fits.jobs import OfDataset, Wait, await_job, cancel_job, delete_job, list_jobs
from app.http.bodies import JsonRoute, json_reply
from app.http.idempotency import UseOnce
from app.http.paging import DEFAULT_LIMIT, Cursor, Limit, Page, page_by_id
from app.http.problems import problems
from app.services import Services, UseServices
from pairgp.store.fits import Fit

_HTML_REPLY: dict[int | str, dict[str, Any]] = {200: {"content": {"text/html": {"schema": {"type": "string"}}}}}
router = APIRouter(prefix="/v1/backtests", tags=["Backtests"], responses=problems(404, 422, 503), route_class=JsonRoute)


@router.post("", status_code=202, response_model=AnyBacktestView, responses=problems(400, 413, 429))
def create_backtest(body: NewBacktest, services: UseServices, once: UseOnce) -> Response:
    """Hides some points, refits without them, and scores the forecasts: of the whole table, or of one `target`."""

    def start(connection: Connection) -> Response:
        job = start_backtest(connection, services.settings, body)
        return json_reply(backtest_view(connection, job), 202, f"/v1/backtests/{job.id}")

    reply = once.write(start)
    services.runtime.ring(2 * body.windows)
    return reply


@router.get("", response_model=Page[AnyBacktestView])
def list_backtests(
    services: UseServices, dataset_id: OfDataset = None, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None
) -> Response:
    """Lists the team's backtests, newest first, without their results."""
    jobs = list_jobs(services, "backtest", dataset_id, limit, cursor)
    with services.database.read() as connection:
        return json_reply(page_by_id(jobs, limit, lambda job: backtest_view(connection, job, with_result=False)))


@router.get("/{backtest_id}", response_model=AnyBacktestView)
async def read_backtest(backtest_id: str, services: UseServices, wait: Wait = 0) -> Response:
    """Returns a backtest, with its result once it has succeeded. `wait` waits for it to end."""
    job = await await_job(services, "backtest", backtest_id, wait)
    return await to_thread.run_sync(_reply, services, job)


@router.get("/{backtest_id}/report", response_class=Response, responses=problems(409) | _HTML_REPLY)
def read_report(backtest_id: str, services: UseServices) -> Response:
    """Downloads a whole table's backtest as one HTML file."""
    with services.database.read() as connection:
        page = report_of(connection, backtest_id)
    return HTMLResponse(page, headers={"Content-Disposition": 'attachment; filename="accuracy.html"'})


@router.post("/{backtest_id}/cancel", response_model=AnyBacktestView)
def cancel_backtest(backtest_id: str, services: UseServices) -> Response:
    """Stops a backtest. One that has already ended is returned unchanged."""
    return _reply(services, cancel_job(services, "backtest", backtest_id))


@router.delete("/{backtest_id}", status_code=204)
def delete_backtest(backtest_id: str, services: UseServices) -> None:
    """Deletes a backtest, finished or not."""
    delete_job(services, "backtest", backtest_id)


def _reply(services: Services, job: Fit) -> Response:
    with services.database.read() as connection:
        return json_reply(backtest_view(connection, job))
