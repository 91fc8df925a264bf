"""What fits and backtests share: listing, waiting, cancelling and deleting."""

from typing import Annotated

from fastapi import Query, Response

from app.fits.schemas import fit_view
from app.http.bodies import json_reply
from app.http.paging import id_cursor
from app.services import Services
from pairgp.store import fits
from pairgp.store.datasets import read_dataset
from pairgp.store.errors import FitPinned
from pairgp.store.fits import Fit, Kind
from pairgp.store.models import model_that_pins
from pairgp.store.teams import name_of_model

LONGEST_WAIT = 60
Wait = Annotated[
    float, Query(ge=0, allow_inf_nan=False, description=f"Seconds to wait for it to end, cut to {LONGEST_WAIT}.")
]
OfDataset = Annotated[str | None, Query(description="Only this dataset's.")]


def accepted(fit: Fit) -> Response:
    return json_reply(fit_view(fit), 202, f"/v1/fits/{fit.id}")


def list_jobs(services: Services, kind: Kind, dataset_id: str | None, limit: int, cursor: str | None) -> list[Fit]:
    """With one more than `limit`, if there is a next page."""
    with services.database.read() as connection:
        if dataset_id is not None:
            read_dataset(connection, dataset_id)
        return fits.list_fits(connection, limit + 1, id_cursor(cursor), dataset_id, kind)


async def await_job(services: Services, kind: Kind, job_id: str, seconds: float) -> Fit:
    def read() -> Fit:
        with services.database.read() as connection:
            return fits.read_fit(connection, job_id, kind)

    return await services.waiters.wait(
        job_id, read, min(seconds, LONGEST_WAIT), poll=not services.runtime.reports_endings
    )


def cancel_job(services: Services, kind: Kind, job_id: str) -> Fit:
    with services.database.write() as connection:
        fits.end_fit(connection, job_id, "cancelled")
        job = fits.read_fit(connection, job_id, kind)  # Of the wrong kind, this rolls the cancelling back.
    services.waiters.wake(job_id)
    return job


def delete_job(services: Services, kind: Kind, job_id: str) -> None:
    with services.database.write() as connection:
        fits.delete_fit(connection, job_id, kind)
        if model := model_that_pins(connection, job_id):  # After the deletion, which waits for whoever is pinning it.
            raise FitPinned(
                f"The model {name_of_model(model)!r} has pinned this fit. PUT it without pinned_fit_id first."
            )
    services.forget_fit(job_id)
