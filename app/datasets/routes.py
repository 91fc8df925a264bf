from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response

from app.datasets.schemas import DatasetView, Observation, dataset_view
from app.datasets.service import observation_rows, store_dataset
from app.http.bodies import json_reply
from app.http.paging import DEFAULT_LIMIT, Cursor, Limit, Page, id_cursor, page_by_id
from app.http.problems import problems
from app.services import UseServices
from pairgp.store import datasets

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"], responses=problems(422, 503))

_BODY = {"required": True, "content": {"application/json": {"schema": {"$ref": "#/components/schemas/NewDataset"}}}}


@router.post(
    "", status_code=201, response_model=DatasetView, responses=problems(400, 413), openapi_extra={"requestBody": _BODY}
)
async def create_dataset(request: Request, services: UseServices) -> Response:
    """Stores series, each at its own inputs."""
    # Read by hand, so that parsing millions of points happens off the event loop.
    content = await request.body()
    dataset = await to_thread.run_sync(store_dataset, services, content, request.headers.get("content-type", ""))
    return json_reply(dataset_view(dataset), 201, f"/v1/datasets/{dataset.id}")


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


@router.delete("/{dataset_id}", status_code=204, responses=problems(404, 409))
def delete_dataset(
    dataset_id: str, services: UseServices, cascade: Annotated[bool, Query(description="Delete its fits too.")] = False
) -> None:
    with services.database.write() as connection:
        fit_ids = datasets.delete_dataset(connection, dataset_id, cascade=cascade)
    for fit_id in fit_ids:
        services.forget_fit(fit_id)


@router.get("/{dataset_id}/observations", response_model=list[Observation], responses=problems(404))
def list_observations(
    dataset_id: str,
    services: UseServices,
    output: Annotated[str | None, Query(description="Default: every output.")] = None,
) -> Response:
    """The stored points, sorted by `x`."""
    return json_reply(observation_rows(services, dataset_id, output))
