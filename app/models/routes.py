import re
from contextlib import suppress

from anyio import to_thread
from fastapi import APIRouter, Response

from app.fits.jobs import Wait, await_job
from app.http.bodies import JsonRoute, json_reply
from app.http.paging import DEFAULT_LIMIT, BadCursor, Cursor, Limit, Page
from app.http.problems import problems
from app.models.schemas import NAME_PATTERN, ModelName, ModelView, NewModel, model_view
from app.models.service import current, put_model, remove_model
from app.services import UseServices
from pairgp.store import models
from pairgp.store.errors import FitNotFound

router = APIRouter(
    prefix="/v1/models", tags=["Standing models"], responses=problems(404, 422, 503), route_class=JsonRoute
)


@router.put("/{name}", response_model=ModelView, responses=problems(400, 413, 429))
def create_model(name: ModelName, body: NewModel, services: UseServices) -> Response:
    """Creates or changes it, and starts a fit. Any fit in use answers until that one succeeds."""
    return json_reply(model_view(put_model(services, name, body)))


@router.get("", response_model=Page[ModelView])
def list_models(services: UseServices, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    """By name."""
    if cursor is not None and not re.fullmatch(NAME_PATTERN, cursor):
        raise BadCursor
    with services.database.read() as connection:
        found = models.list_models(connection, limit + 1, cursor)
    following = found[limit - 1].name if len(found) > limit else None
    return json_reply({"items": list(map(model_view, found[:limit])), "next_cursor": following})


@router.get("/{name}", response_model=ModelView)
async def read_model(name: ModelName, services: UseServices, wait: Wait = 0) -> Response:
    """`wait` is for its pending fit."""
    model = await to_thread.run_sync(current, services, name)
    if wait and model.pending_fit_id:
        with suppress(FitNotFound):
            await await_job(services, "fit", model.pending_fit_id, wait)
        model = await to_thread.run_sync(current, services, name)
    return json_reply(model_view(model))


@router.delete("/{name}", status_code=204)
def delete_model(name: ModelName, services: UseServices) -> None:
    """With its fits."""
    remove_model(services, name)
