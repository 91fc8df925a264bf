from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.fits.pairs import graph_of, page_of_pairs
from app.fits.schemas import FitView, Graph, NewFit, PairView, fit_view
from app.fits.service import start_fit
from app.http.bodies import json_reply
from app.http.paging import DEFAULT_LIMIT, Cursor, Limit, Page, id_cursor, page_by_id
from app.http.problems import problems
from app.services import UseServices
from pairgp.store import fits
from pairgp.store.datasets import read_dataset

router = APIRouter(prefix="/v1/fits", tags=["Fits"], responses=problems(404, 422, 503))

LONGEST_WAIT = 60
Wait = Annotated[
    float, Query(ge=0, allow_inf_nan=False, description=f"Seconds to wait for the fit to end, cut to {LONGEST_WAIT}.")
]


@router.post("", status_code=202, response_model=FitView, responses=problems(400, 413))
def create_fit(body: NewFit, services: UseServices) -> Response:
    """Queues a fit for the workers."""
    fit = start_fit(services, body)
    return json_reply(fit_view(fit), 202, f"/v1/fits/{fit.id}")


@router.get("", response_model=Page[FitView])
def list_fits(
    services: UseServices,
    dataset_id: Annotated[str | None, Query(description="Only this dataset's fits.")] = None,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
) -> Response:
    """Newest first."""
    with services.database.read() as connection:
        if dataset_id is not None:
            read_dataset(connection, dataset_id)
        found = fits.list_fits(connection, limit + 1, id_cursor(cursor), dataset_id)
    return json_reply(page_by_id(found, limit, fit_view))


@router.get("/{fit_id}", response_model=FitView)
async def read_fit(fit_id: str, services: UseServices, wait: Wait = 0) -> Response:
    def read() -> fits.Fit:
        with services.database.read() as connection:
            return fits.read_fit(connection, fit_id)

    fit = await services.waiters.wait(fit_id, read, min(wait, LONGEST_WAIT), poll=not services.runtime.reports_endings)
    return json_reply(fit_view(fit))


@router.post("/{fit_id}/cancel", response_model=FitView)
def cancel_fit(fit_id: str, services: UseServices) -> Response:
    """Stops a fit. One that has already ended is returned unchanged."""
    with services.database.write() as connection:
        fits.end_fit(connection, fit_id, "cancelled")
        fit = fits.read_fit(connection, fit_id)
    services.waiters.wake(fit_id)
    return json_reply(fit_view(fit))


@router.delete("/{fit_id}", status_code=204)
def delete_fit(fit_id: str, services: UseServices) -> None:
    """Deletes a fit, finished or not."""
    with services.database.write() as connection:
        fits.delete_fit(connection, fit_id)
    services.forget_fit(fit_id)


@router.get("/{fit_id}/pairs", response_model=Page[PairView], responses=problems(409))
def list_pairs(
    fit_id: str,
    services: UseServices,
    target: Annotated[str | None, Query(description="Default: every target.")] = None,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
) -> Response:
    """Each target's pairs. A pair of two targets is listed under both."""
    with services.database.read() as connection:
        return json_reply(page_of_pairs(connection, fit_id, target, limit, cursor))


@router.get("/{fit_id}/graph", response_model=Graph, responses=problems(409))
def read_graph(fit_id: str, services: UseServices) -> Response:
    """Which outputs inform which: one edge per linked pair."""
    with services.database.read() as connection:
        return json_reply(graph_of(connection, fit_id))
