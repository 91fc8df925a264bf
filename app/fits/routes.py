"""The routes that start, read and delete fits."""

from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Response

from app.fits.jobs import OfDataset, Wait, accepted, await_job, cancel_job, delete_job, list_jobs
from app.fits.pairs import graph_of, page_of_pairs
from app.fits.schemas import FitView, Graph, NewFit, PairView, fit_view
from app.fits.service import start_fit
from app.http.bodies import JsonRoute, json_reply
from app.http.idempotency import UseOnce
from app.http.paging import DEFAULT_LIMIT, Cursor, Limit, Page, page_by_id
from app.http.problems import problems
from app.services import UseServices

router = APIRouter(prefix="/v1/fits", tags=["Fits"], responses=problems(404, 422, 503), route_class=JsonRoute)


@router.post("", status_code=202, response_model=FitView, responses=problems(400, 409, 413, 429))
def create_fit(body: NewFit, services: UseServices, once: UseOnce) -> Response:
    """Queues a fit for the workers."""
    reply = once.write(lambda connection: accepted(start_fit(connection, services.settings, body)))
    services.runtime.ring(1)
    return reply


@router.get("", response_model=Page[FitView])
def list_fits(
    services: UseServices, dataset_id: OfDataset = None, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None
) -> Response:
    """Lists the team's fits, newest first."""
    return json_reply(page_by_id(list_jobs(services, "fit", dataset_id, limit, cursor), limit, fit_view))


@router.get("/{fit_id}", response_model=FitView)
async def read_fit(fit_id: str, services: UseServices, wait: Wait = 0) -> Response:
    """Returns a fit, with its status and progress. `wait` waits for it to end."""
    return json_reply(fit_view(await await_job(services, "fit", fit_id, wait)))


@router.post("/{fit_id}/cancel", response_model=FitView)
def cancel_fit(fit_id: str, services: UseServices) -> Response:
    """Stops a fit. One that has already ended is returned unchanged."""
    return json_reply(fit_view(cancel_job(services, "fit", fit_id)))


@router.delete("/{fit_id}", status_code=204, responses=problems(409))
def delete_fit(fit_id: str, services: UseServices) -> None:
    """Deletes a fit, finished or not."""
    delete_job(services, "fit", fit_id)


@router.get("/{fit_id}/pairs", response_model=Page[PairView], responses=problems(409))
def list_pairs(
    fit_id: str,
    services: UseServices,
    target: Annotated[str | None, Query(description="Selects one target. The default is every target.")] = None,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
) -> Response:
    """Lists each target's pairs. A pair of two targets is listed under both."""
    with services.database.read() as connection:
        return json_reply(page_of_pairs(connection, fit_id, target, limit, cursor))


@router.get("/{fit_id}/graph", response_model=Graph, responses=problems(409))
async def read_graph(fit_id: str, services: UseServices) -> Response:
    """Returns the graph of which outputs inform which, with one edge per linked pair."""

    def read() -> Response:
        with services.database.read() as connection:
            return json_reply(graph_of(connection, fit_id))

    return await to_thread.run_sync(read, limiter=services.heavy_threads)
