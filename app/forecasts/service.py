"""Stores a forecast's data just long enough for the workers to fit it."""

from contextlib import suppress

from app.arrays import read_points
from app.datasets.schemas import NewDataset
from app.datasets.upload import read_upload
from app.fits.service import check_request
from app.forecasts.schemas import NewForecast
from app.http.bodies import is_json, parse_body
from app.http.problems import NotJson
from app.limits import check_queue
from app.predictions.service import check_question
from app.services import Services
from pairgp.model.series import read_inputs
from pairgp.store.datasets import create_dataset, delete_dataset
from pairgp.store.errors import NotFound
from pairgp.store.fits import Fit
from worker.stages import submit


def start_forecast(services: Services, content: bytes, content_type: str) -> tuple[NewForecast, Fit]:
    if not is_json(content_type):
        raise NotJson
    body = parse_body(NewForecast, content)
    upload = read_upload(NewDataset(outputs=body.outputs), services.settings)
    check_question(services.settings, body, len(body.outputs) + 2)
    read_inputs(read_points(body.x or [], upload.space, "x"))
    with services.database.write() as connection:
        check_queue(connection, services.settings)
        dataset = create_dataset(connection, upload.name, upload.space, upload.series, upload.warnings)
        fit = submit(
            connection,
            dataset,
            *check_request(services.settings, dataset, body.targets or [body.target or ""], None, body.model),
        )
    services.runtime.ring(1)
    return body.model_copy(update={"outputs": []}), fit  # They are stored, and the wait may be long.


def discard(services: Services, fit: Fit) -> None:
    with suppress(NotFound), services.database.write() as connection:
        delete_dataset(connection, fit.dataset_id, cascade=True)
    services.forget_fit(fit.id)
