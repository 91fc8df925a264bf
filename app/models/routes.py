import re
from contextlib import suppress
from typing import Any, Literal

import orjson
from anyio import to_thread
from fastapi import APIRouter, Request, Response
from starlette.types import Message, Receive, Scope, Send

from app.fits.jobs import Wait, await_job
from app.http.bodies import JsonRoute, json_reply
from app.http.paging import DEFAULT_LIMIT, BadCursor, Cursor, Limit, Page
from app.http.problems import problems
from app.models.schemas import NAME_PATTERN, ModelName, ModelView, NewModel, model_view
from app.models.service import current, put_model, remove_model
from app.services import UseServices
from pairgp.store import models
from pairgp.store.errors import FitNotFinished, FitNotFound, FitUnusable

router = APIRouter(
    prefix="/v1/models", tags=["Standing models"], responses=problems(404, 422, 503), route_class=JsonRoute
)
_AS_THE_FIT: dict[int | str, dict[str, Any]] = {
    200: {"description": "As the fit's route of the same name.", "content": {"text/csv": {}}}
}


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


@router.get("/{name}/{question}", responses=problems(409) | _AS_THE_FIT)
async def ask_model(
    name: ModelName,
    question: Literal[
        "predictions", "forecasts", "filled", "crossings", "episodes", "anomalies", "pairs", "graph", "validation"
    ],
    request: Request,
    services: UseServices,
) -> Response:
    """`GET /v1/fits/{fit_id}/{question}` of the fit in use, with the same parameters. `data` defaults to `latest`."""
    query = request.scope["query_string"] + (b"" if "data" in request.query_params else b"&data=latest")
    return _Relay(await _path_of(services, name, question), query, b"")


@router.post("/{name}/{question}", responses=problems(400, 409, 413, 429))
async def post_to_model(
    name: ModelName, question: Literal["predictions", "crossings", "totals"], request: Request, services: UseServices
) -> Response:
    """`POST /v1/fits/{fit_id}/{question}` of the fit in use, with the same body. `data` defaults to `latest`."""
    body = await request.body()
    with suppress(orjson.JSONDecodeError, orjson.JSONEncodeError, TypeError):  # The fit's route says what is wrong.
        body = orjson.dumps({"data": "latest"} | orjson.loads(body))
    return _Relay(await _path_of(services, name, question), request.scope["query_string"], body)


async def _path_of(services: UseServices, name: str, question: str) -> str:
    model = await to_thread.run_sync(current, services, name)
    if model.fit_id is None and model.error:
        raise FitUnusable(f"The model has no fit. {model.error['message']}")
    if model.fit_id is None:
        raise FitNotFinished(f"The model has no fit yet. Wait for it with GET /v1/models/{name}?wait=30.")
    return f"/v1/fits/{model.fit_id}/{question}"


class _Relay(Response):
    """Hands the request to another route, so that each question is written once."""

    def __init__(self, path: str, query: bytes, body: bytes) -> None:
        super().__init__()
        self._changes = {"path": path, "raw_path": path.encode(), "query_string": query, "path_params": {}}
        self._unread: list[Message] = [{"type": "http.request", "body": body}]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def replay() -> Message:
            return self._unread.pop() if self._unread else await receive()

        await scope["app"].router({**scope, **self._changes}, replay, send)
