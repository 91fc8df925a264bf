"""The routes that create, read and delete standing models."""

import re
from contextlib import suppress
from time import monotonic
from typing import Any

from anyio import to_thread
from fastapi import APIRouter, Response

from app.fits.jobs import LONGEST_WAIT_SECONDS, Wait, await_job
from app.fits.schemas import fit_view
from app.http.bodies import JsonRoute, json_reply
from app.http.conditions import UseConditions
from app.http.paging import DEFAULT_LIMIT, BadCursor, Cursor, Limit, Page, id_cursor, page_by_id
from app.http.problems import problems
from app.models.schemas import ModelFitView, ModelName, ModelView, NewModel, model_view
from app.models.service import advance_check, current_model, put_model, refit_under_way, remove_model
from app.models.succession import asked_of
from app.services import Services, UseServices
from pairgp.store import fits, models, watches
from pairgp.store.datasets import dataset_version
from pairgp.store.errors import FitNotFound
from pairgp.store.teams import NAME_PATTERN, model_id, name_of_model

router = APIRouter(
    prefix="/v1/models", tags=["Standing models"], responses=problems(404, 422, 503), route_class=JsonRoute
)


@router.put("/{name}", response_model=ModelView, responses=problems(400, 409, 412, 413, 429))
def create_model(name: ModelName, body: NewModel, services: UseServices, conditions: UseConditions) -> Response:
    """Creates or changes a standing model, and starts a fit. Any fit in use answers until the new one succeeds."""
    return _reply(services, put_model(services, name, body, conditions))


@router.get("", response_model=Page[ModelView])
def list_models(services: UseServices, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    """Lists the team's standing models, by name."""
    if cursor is not None and not re.fullmatch(NAME_PATTERN, cursor):
        raise BadCursor
    with services.database.read() as connection:
        found = models.list_models(connection, limit + 1, cursor and model_id(cursor))
    following = name_of_model(found[limit - 1].name) if len(found) > limit else None
    return json_reply({"items": [_view(services, model) for model in found[:limit]], "next_cursor": following})


@router.get("/{name}", response_model=ModelView, responses=problems(429))
async def read_model(name: ModelName, services: UseServices, wait: Wait = 0) -> Response:
    """Returns a standing model.

    `wait` waits for any refit that the data so far needs, and then for the record and rules to catch up.
    """
    deadline = monotonic() + min(wait, LONGEST_WAIT_SECONDS)
    version = await to_thread.run_sync(_data_version, services, name)
    while (seconds_left := deadline - monotonic()) > 0 and (
        fit_id := await to_thread.run_sync(refit_under_way, services, name, version)
    ):
        with suppress(FitNotFound):
            fit = await await_job(services, "fit", fit_id, seconds_left)
            if not fit.finished_at or fit.dataset_version >= version:
                break
    while (seconds_left := deadline - monotonic()) > 0 and (
        check_id := await to_thread.run_sync(advance_check, services, name)
    ):
        with suppress(FitNotFound):
            if not (await await_job(services, "check", check_id, seconds_left)).finished_at:
                break
    return await to_thread.run_sync(lambda: _reply(services, current_model(services, name)))


@router.get("/{name}/fits", response_model=Page[ModelFitView])
def list_model_fits(
    name: ModelName, services: UseServices, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None
) -> Response:
    """Lists the fits that the model keeps, and any that is pending, newest first."""
    model = current_model(services, name)
    before = id_cursor(cursor)
    ids = [
        fit_id
        for fit_id in (*model.kept, model.fit_id, model.pending_fit_id)
        if fit_id and (not before or fit_id < before)
    ]
    with services.database.read() as connection:
        found = fits.read_fits(connection, ids)
    return json_reply(page_by_id(found, limit, lambda fit: fit_view(fit) | {"in_use": fit.id == model.fit_id}))


@router.delete("/{name}", status_code=204, responses=problems(412))
def delete_model(name: ModelName, services: UseServices, conditions: UseConditions) -> None:
    """Deletes a standing model with its fits, its record, its rules and their events."""
    remove_model(services, name, conditions)


def _data_version(services: Services, name: str) -> int:
    with services.database.read() as connection:
        return dataset_version(connection, models.read_model(connection, name).dataset_id)


def _reply(services: Services, model: models.StandingModel) -> Response:
    view = _view(services, model)
    reply = json_reply(view)
    reply.headers["ETag"] = view["etag"]
    return reply


def _view(services: Services, model: models.StandingModel) -> dict[str, Any]:
    with services.database.read() as connection:
        in_use = {}
        if model.fit_id and (model.pinned_fit_id or not model.pending_fit_id):
            with suppress(FitNotFound):
                in_use = asked_of(connection, model, model.fit_id)
        return model_view(
            model, in_use, watches.read_watch(connection, model.name), watches.is_due(connection, model.name)
        )
