"""Stores a forecast's data just long enough for the workers to fit it."""

from contextlib import suppress

from fastapi import Response
from sqlalchemy import Connection

from app.arrays import read_points
from app.datasets.schemas import NewDataset
from app.datasets.upload import read_upload
from app.fits.jobs import LONGEST_WAIT_SECONDS, accepted
from app.fits.queue import check_queue
from app.fits.service import check_request
from app.forecasts.schemas import NewForecast
from app.http.bodies import is_json, parse_body
from app.http.problems import NotJson
from app.predictions.service import check_question
from app.services import Services
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import read_inputs
from pairgp.store.datasets import create_dataset, delete_dataset
from pairgp.store.errors import NotFound
from pairgp.store.expiry import expire_dataset
from pairgp.store.fits import Fit
from pairgp.store.teams import current_caller
from worker.stages import submit


def start_forecast(services: Services, content: bytes, content_type: str) -> tuple[NewForecast, Fit, InputSpace]:
    """Parse a request, store its data as a temporary dataset, and queue its fit."""
    if not is_json(content_type):
        raise NotJson
    body = parse_body(NewForecast, content)
    upload = read_upload(NewDataset(outputs=body.outputs), services.settings)
    check_question(services.settings, body, len(body.outputs) + 2)
    read_inputs(read_points(body.x or [], upload.space, "x"))
    with services.database.write() as connection:
        check_queue(connection, services.settings, current_caller().team)
        dataset = create_dataset(connection, upload.name, upload.space, upload.series, upload.warnings)
        # In case this process dies before it can discard the dataset.
        expire_dataset(connection, dataset.id, 2 * LONGEST_WAIT_SECONDS + services.settings.answer_seconds)
        targets = body.targets or [body.target or ""]
        options = body.model.aimed_at(body.horizon, body.step)
        fit = submit(connection, dataset, *check_request(services.settings, dataset, targets, None, options))
    services.runtime.ring(1)
    return body.model_copy(update={"outputs": []}), fit, upload.space  # Free the outputs, as the wait may be long.


def keep_dataset(connection: Connection, fit: Fit) -> Response:
    """Stop the fit's dataset from expiring, and return the 202 reply. Deleting it is now up to the client."""
    expire_dataset(connection, fit.dataset_id, None)
    return accepted(fit)


def discard_dataset(services: Services, dataset_id: str) -> None:
    """Delete a temporary dataset and its fit, unless they have gone already."""
    with suppress(NotFound):
        with services.database.write() as connection:
            fit_ids = delete_dataset(connection, dataset_id, cascade=True)
        for fit_id in fit_ids:
            services.forget_fit(fit_id)
