from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response

from app.datasets.changes import append_observations, withdraw_observations
from app.datasets.payload import read_payload
from app.datasets.schemas import (
    AppendOptions,
    DatasetView,
    Observation,
    PreviewView,
    Renaming,
    StyleView,
    UploadOptions,
    UploadView,
    Withdrawal,
    dataset_view,
)
from app.datasets.service import first_reading, observation_rows, receive, store_dataset
from app.http.bodies import json_reply
from app.http.idempotency import UseOnce
from app.http.paging import DEFAULT_LIMIT, Cursor, Limit, Page, id_cursor, page_by_id
from app.http.problems import problems
from app.predictions.styles import writing_of
from app.services import UseServices
from pairgp.store import datasets

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"], responses=problems(422, 503))

_FILE = {"type": "string", "format": "binary"}
_BODIES = {
    "application/json": {"schema": {"$ref": "#/components/schemas/NewDataset"}},
    "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
    "text/csv": {"schema": _FILE},
}
_UPLOAD = {"requestBody": {"required": True, "content": _BODIES}}


@router.post(
    "",
    status_code=201,
    response_model=UploadView,
    responses=problems(400, 413, 429) | {200: {"model": PreviewView, "description": "A dry run."}},
    openapi_extra=_UPLOAD,
)
async def create_dataset(
    request: Request, services: UseServices, once: UseOnce, options: Annotated[UploadOptions, Query()]
) -> Response:
    """Stores series from JSON, or from a file that holds a table. The options override what is guessed of a file."""
    upload = await receive(services, await read_payload(request), options.as_given(request.query_params))
    return await to_thread.run_sync(store_dataset, once, upload, options, limiter=services.upload_threads)


@router.get("", response_model=Page[DatasetView])
def list_datasets(services: UseServices, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    """Newest first."""
    with services.database.read() as connection:
        found = datasets.list_datasets(connection, limit + 1, id_cursor(cursor))
    return json_reply(page_by_id(found, limit, dataset_view))


@router.get("/{dataset_id}", response_model=DatasetView, responses=problems(404))
def read_dataset(dataset_id: str, services: UseServices) -> Response:
    with services.database.read() as connection:
        return json_reply(dataset_view(datasets.read_dataset(connection, dataset_id)))


@router.patch("/{dataset_id}", response_model=DatasetView, responses=problems(400, 404, 413, 429))
def rename_dataset(dataset_id: str, body: Renaming, services: UseServices) -> Response:
    """Its version stays."""
    with services.database.write() as connection:
        return json_reply(dataset_view(datasets.rename_dataset(connection, dataset_id, body.name)))


@router.get("/{dataset_id}/style", responses=problems(404))
def read_style(dataset_id: str, services: UseServices) -> StyleView:
    """For a program that writes its own CSV files as `style=original` does."""
    writing = writing_of(services, dataset_id, "original")
    return StyleView(delimiter=writing.delimiter, decimal=writing.decimal, day=writing.day)


@router.delete("/{dataset_id}", status_code=204, responses=problems(404, 409))
def delete_dataset(
    dataset_id: str, services: UseServices, cascade: Annotated[bool, Query(description="Delete its fits too.")] = False
) -> None:
    with services.database.write() as connection:
        fit_ids = datasets.delete_dataset(connection, dataset_id, cascade=cascade)
    for fit_id in fit_ids:
        services.forget_fit(fit_id)


@router.get("/{dataset_id}/observations", response_model=list[Observation], responses=problems(404))
async def list_observations(
    dataset_id: str,
    services: UseServices,
    output: Annotated[str | None, Query(description="Default: every output.")] = None,
) -> Response:
    """The stored points, sorted by `x`."""
    threads = services.light_threads if output else services.heavy_threads
    return await to_thread.run_sync(observation_rows, services, dataset_id, output, limiter=threads)


@router.post(
    "/{dataset_id}/observations",
    response_model=UploadView,
    responses=problems(400, 404, 413, 429),
    openapi_extra=_UPLOAD,
)
async def add_observations(
    dataset_id: str, request: Request, services: UseServices, once: UseOnce, options: Annotated[AppendOptions, Query()]
) -> Response:
    """Appends or replaces points, or adds outputs, from JSON or a file, as the dataset's next version."""
    payload = await read_payload(request)
    first = await to_thread.run_sync(first_reading, services, dataset_id, options.afresh)
    options = first.completed(options.as_given(request.query_params), is_file=not payload.is_json)
    upload = await receive(services, payload, options, first)
    return await to_thread.run_sync(
        append_observations, services, once, dataset_id, upload, options, limiter=services.upload_threads
    )


@router.delete("/{dataset_id}/observations", response_model=DatasetView, responses=problems(404))
def delete_observations(dataset_id: str, services: UseServices, asked: Annotated[Withdrawal, Query()]) -> Response:
    """Withdraws a range of one output's readings, as the dataset's next version. Finished fits keep their answers."""
    return withdraw_observations(services, dataset_id, asked)
