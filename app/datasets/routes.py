"""The routes under /v1/datasets."""

import re
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response

from app.datasets.changes import append_observations, remove_outputs, revert_to, withdraw_observations
from app.datasets.payload import read_payload
from app.datasets.schemas import (
    AppendOptions,
    ChangeView,
    DatasetView,
    Observation,
    ObservationsQuery,
    PreviewView,
    Removal,
    Renaming,
    Reversion,
    StyleView,
    UploadOptions,
    UploadView,
    VersionView,
    Withdrawal,
    dataset_view,
)
from app.datasets.service import first_reading, observation_rows, parse_upload, store_dataset
from app.http.auditing import note_no_change
from app.http.bodies import json_reply
from app.http.idempotency import UseOnce
from app.http.paging import DEFAULT_LIMIT, BadCursor, Cursor, Limit, Page, id_cursor, page_by_id
from app.http.problems import problems
from app.predictions.styles import writing_of
from app.services import UseServices
from pairgp.store import datasets, history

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
    responses=problems(400, 413, 429) | {200: {"model": PreviewView, "description": "A dry run stores nothing."}},
    openapi_extra=_UPLOAD,
)
async def create_dataset(
    request: Request, services: UseServices, once: UseOnce, options: Annotated[UploadOptions, Query()]
) -> Response:
    """Stores series from JSON, or from a file that holds a table. The options override what is guessed of a file."""
    if options.dry_run:
        note_no_change(request.scope)
    upload = await parse_upload(services, await read_payload(request), options.as_given(request.query_params))
    return await to_thread.run_sync(store_dataset, once, upload, options, limiter=services.upload_threads)


@router.get("", response_model=Page[DatasetView])
def list_datasets(services: UseServices, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    """Lists the team's datasets, newest first."""
    with services.database.read() as connection:
        found = datasets.list_datasets(connection, limit + 1, id_cursor(cursor))
    return json_reply(page_by_id(found, limit, dataset_view))


@router.get("/{dataset_id}", response_model=DatasetView, responses=problems(404))
def read_dataset(dataset_id: str, services: UseServices) -> Response:
    """Returns a dataset at its newest version, without its readings."""
    with services.database.read() as connection:
        return json_reply(dataset_view(datasets.read_dataset(connection, dataset_id)))


@router.patch("/{dataset_id}", response_model=DatasetView, responses=problems(400, 404, 413, 429))
def rename_dataset(dataset_id: str, body: Renaming, services: UseServices) -> Response:
    """Renames a dataset, without making a new version."""
    with services.database.write() as connection:
        return json_reply(dataset_view(datasets.rename_dataset(connection, dataset_id, body.name)))


@router.get("/{dataset_id}/style", responses=problems(404))
def read_style(dataset_id: str, services: UseServices) -> StyleView:
    """Returns the delimiter, decimal mark and date pattern with which `style=original` writes the dataset's CSV."""
    writing = writing_of(services, dataset_id, "original")
    return StyleView(delimiter=writing.delimiter, decimal=writing.decimal, day=writing.day)


@router.delete("/{dataset_id}", status_code=204, responses=problems(404, 409))
def delete_dataset(
    dataset_id: str, services: UseServices, cascade: Annotated[bool, Query(description="Deletes its fits too.")] = False
) -> None:
    """Deletes a dataset. One that has fits is refused, unless `cascade` is true."""
    with services.database.write() as connection:
        fit_ids = datasets.delete_dataset(connection, dataset_id, cascade=cascade)
    for fit_id in fit_ids:
        services.forget_fit(fit_id)


@router.get("/{dataset_id}/observations", response_model=list[Observation], responses=problems(404))
async def list_observations(
    dataset_id: str, services: UseServices, query: Annotated[ObservationsQuery, Query()]
) -> Response:
    """Lists the stored points, sorted by `x`."""
    threads = services.light_threads if query.output else services.heavy_threads
    return await to_thread.run_sync(observation_rows, services, dataset_id, query, limiter=threads)


@router.post(
    "/{dataset_id}/observations",
    response_model=ChangeView,
    responses=problems(400, 404, 413, 429),
    openapi_extra=_UPLOAD,
)
async def add_observations(
    dataset_id: str, request: Request, services: UseServices, once: UseOnce, options: Annotated[AppendOptions, Query()]
) -> Response:
    """Appends or replaces points, or adds outputs, from JSON or a file, as the dataset's next version."""
    if options.dry_run:
        note_no_change(request.scope)
    payload = await read_payload(request)
    first = await to_thread.run_sync(first_reading, services, dataset_id, options.afresh)
    options = first.completed(options.as_given(request.query_params), is_file=not payload.is_json)
    upload = await parse_upload(services, payload, options, first, options.match)
    return await to_thread.run_sync(
        append_observations, services, once, dataset_id, upload, options, limiter=services.upload_threads
    )


@router.delete("/{dataset_id}/observations", response_model=DatasetView, responses=problems(404))
def delete_observations(dataset_id: str, services: UseServices, asked: Annotated[Withdrawal, Query()]) -> Response:
    """Withdraws a range of one output's readings, as the dataset's next version. Finished fits keep their answers."""
    return withdraw_observations(services, dataset_id, asked)


@router.delete("/{dataset_id}/outputs", response_model=ChangeView, responses=problems(404))
def delete_outputs(dataset_id: str, services: UseServices, asked: Annotated[Removal, Query()]) -> Response:
    """Removes series, as the dataset's next version. Earlier versions and finished fits keep them."""
    return remove_outputs(services, dataset_id, asked.output)


@router.get("/{dataset_id}/versions", response_model=Page[VersionView], responses=problems(404))
def list_versions(
    dataset_id: str, services: UseServices, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None
) -> Response:
    """Lists the dataset's versions, newest first, each with the readings that it added, changed and withdrew."""
    if cursor and not re.fullmatch("[0-9]{1,9}", cursor):
        raise BadCursor
    with services.database.read() as connection:
        dataset = datasets.read_dataset(connection, dataset_id)
        items = history.list_versions(connection, dataset, int(cursor or dataset.version), limit)
    following = items[-1]["version"] - 1 if items else 0
    return json_reply({"items": items, "next_cursor": str(following) if following else None})


@router.post("/{dataset_id}/revert", response_model=ChangeView, responses=problems(400, 404, 413, 429))
def revert_dataset(dataset_id: str, body: Reversion, services: UseServices, once: UseOnce) -> Response:
    """Makes a new version with an earlier one's series and readings. The dataset's standing models follow at once."""
    return revert_to(services, once, dataset_id, body.version)
