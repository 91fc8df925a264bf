import re
from contextlib import suppress
from time import monotonic
from typing import Any

from anyio import to_thread
from fastapi import APIRouter, Response

from app.fits.jobs import LONGEST_WAIT, Wait, await_job
from app.http.bodies import JsonRoute, json_reply
from app.http.paging import DEFAULT_LIMIT, BadCursor, Cursor, Limit, Page
from app.http.problems import problems
from app.models.schemas import NAME_PATTERN, ModelName, ModelView, NewModel, model_view
from app.models.service import advance_check, current, put_model, refit_under_way, remove_model
from app.services import Services, UseServices
from pairgp.store import models, watches
from pairgp.store.datasets import dataset_version
from pairgp.store.errors import FitNotFound

router = APIRouter(
    prefix="/v1/models", tags=["Standing models"], responses=problems(404, 422, 503), route_class=JsonRoute
)


@router.put("/{name}", response_model=ModelView, responses=problems(400, 413, 429))
def create_model(name: ModelName, body: NewModel, services: UseServices) -> Response:
    """Creates or changes it, and starts a fit. Any fit in use answers until that one succeeds."""
    return json_reply(_view(services, put_model(services, name, body)))


@router.get("", response_model=Page[ModelView])
def list_models(services: UseServices, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    """By name."""
    if cursor is not None and not re.fullmatch(NAME_PATTERN, cursor):
        raise BadCursor
    with services.database.read() as connection:
        found = models.list_models(connection, limit + 1, cursor)
    following = found[limit - 1].name if len(found) > limit else None
    return json_reply({"items": [_view(services, one) for one in found[:limit]], "next_cursor": following})


@router.get("/{name}", response_model=ModelView, responses=problems(429))
async def read_model(name: ModelName, services: UseServices, wait: Wait = 0) -> Response:
    """`wait` is for any refit that the data so far needs, and then for its record and rules to catch up."""
    deadline, version = monotonic() + min(wait, LONGEST_WAIT), await to_thread.run_sync(_data_version, services, name)
    while (left := deadline - monotonic()) > 0 and (
        fit_id := await to_thread.run_sync(refit_under_way, services, name, version)
    ):
        with suppress(FitNotFound):
            fit = await await_job(services, "fit", fit_id, left)
            if not fit.finished_at or fit.dataset_version >= version:
                break
    while (left := deadline - monotonic()) > 0 and (
        check_id := await to_thread.run_sync(advance_check, services, name)
    ):
        with suppress(FitNotFound):
            if not (await await_job(services, "check", check_id, left)).finished_at:
                break
    return json_reply(await to_thread.run_sync(lambda: _view(services, current(services, name))))


@router.delete("/{name}", status_code=204)
def delete_model(name: ModelName, services: UseServices) -> None:
    """With its fits, its record, its rules and their events."""
    remove_model(services, name)


def _data_version(services: Services, name: str) -> int:
    with services.database.read() as connection:
        return dataset_version(connection, models.read_model(connection, name).dataset_id)


def _view(services: Services, model: models.StandingModel) -> dict[str, Any]:
    with services.database.read() as connection:
        return model_view(model, watches.read_watch(connection, model.name), watches.is_due(connection, model.name))
