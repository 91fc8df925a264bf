"""Lists, awaits, cancels and deletes jobs: what fits and backtests have in common."""

from typing import Annotated

from fastapi import Query, Response

from app.fits.schemas import fit_view
from app.http.bodies import json_reply
from app.http.paging import id_cursor
from app.services import Services
from pairgp.store import fits
from pairgp.store.datasets import read_dataset
from pairgp.store.errors import FitPinned
from pairgp.store.fits import Fit, JobKind
from pairgp.store.models import model_that_pins
from pairgp.store.teams import name_of_model

LONGEST_WAIT_SECONDS = 60  # The longest that a request may wait for a job.
Wait = Annotated[
    float,
    Query(
        ge=0,
        allow_inf_nan=False,
        description=f"Waits up to this many seconds for the job to end, and never more than {LONGEST_WAIT_SECONDS}.",
    ),
]
OfDataset = Annotated[str | None, Query(description="Lists only those of this dataset.")]


def accepted(fit: Fit) -> Response:
    """Return the 202 reply for a fit that is under way."""
    return json_reply(fit_view(fit), 202, f"/v1/fits/{fit.id}")


def list_jobs(services: Services, kind: JobKind, dataset_id: str | None, limit: int, cursor: str | None) -> list[Fit]:
    """Return up to `limit` + 1 jobs, newest first. The extra one shows that there is a next page."""
    with services.database.read() as connection:
        if dataset_id is not None:
            read_dataset(connection, dataset_id)
        return fits.list_fits(connection, limit + 1, id_cursor(cursor), dataset_id, kind)


async def await_job(services: Services, kind: JobKind, job_id: str, seconds: float) -> Fit:
    """Return the job once it has ended, or as it stands after `seconds`."""

    def read() -> Fit:
        with services.database.read() as connection:
            return fits.read_fit(connection, job_id, kind)

    return await services.waiters.wait(
        job_id, read, min(seconds, LONGEST_WAIT_SECONDS), poll=not services.runtime.reports_endings
    )


def cancel_job(services: Services, kind: JobKind, job_id: str) -> Fit:
    with services.database.write() as connection:
        fits.end_fit(connection, job_id, "cancelled")
        # If the job is of another kind, this raises and rolls the cancellation back.
        job = fits.read_fit(connection, job_id, kind)
    services.waiters.wake(job_id)
    return job


def delete_job(services: Services, kind: JobKind, job_id: str) -> None:
    with services.database.write() as connection:
        fits.delete_fit(connection, job_id, kind)
        if model := model_that_pins(connection, job_id):  # After the deletion, which waits for whoever is pinning it.
            raise FitPinned(
                f"The model {name_of_model(model)!r} has pinned this fit. PUT it without pinned_fit_id first."
            )
    services.forget_fit(job_id)
