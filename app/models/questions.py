"""A standing model answers every question that a fit does, by handing the request on to its fit's route."""

from copy import deepcopy
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Path, Request, Response
from starlette.types import Receive, Scope, Send

from app.http.bodies import DEFAULT_FIELDS
from app.http.problems import problems
from app.http.stamping import RELAYED
from app.models.schemas import ModelName
from app.models.service import answering
from app.services import UseServices
from pairgp.errors import InvalidInput, list_names
from pairgp.model.interface import questions

TAG, ANY_QUESTION = "Standing models", "/v1/models/{name}/{question}"
GOT = (
    questions.Predictions.name,
    *(one.name for one in questions.TABLE_QUESTIONS),
    *(
        one.name
        for one in (questions.Anomalies, questions.RemainingLife, questions.LifeAccuracy, questions.Importances)
    ),
    "pairs",
    "graph",
)
POSTED = tuple(
    one.name
    for one in (
        questions.Predictions,
        questions.FirstCrossing,
        questions.Totals,
        questions.Forecasts,
        questions.Suggestions,
    )
)
Got = Annotated[str, Path(json_schema_extra={"enum": list(GOT)})]
Posted = Annotated[str, Path(json_schema_extra={"enum": list(POSTED)})]
_AS_THE_FIT: dict[int | str, dict[str, Any]] = {
    200: {"description": "As the fit's route of the same name.", "content": {"text/csv": {}}}
}
router = APIRouter(tags=[TAG], responses=problems(404, 422, 503))


@router.get(ANY_QUESTION, responses=problems(409) | _AS_THE_FIT, deprecated=True)
async def ask_model(name: ModelName, question: Got, request: Request, services: UseServices) -> Response:
    """Each question is also listed by itself, with its parameters."""
    query = request.scope["query_string"] + (b"" if "data" in request.query_params else b"&data=latest")
    return _Relay(await _path_of(services, name, question, GOT), query)


@router.post(ANY_QUESTION, responses=problems(400, 409, 413, 429), deprecated=True)
async def post_to_model(name: ModelName, question: Posted, request: Request, services: UseServices) -> Response:
    """Each question is also listed by itself, with its body."""
    return _Relay(await _path_of(services, name, question, POSTED), request.scope["query_string"])


def describe_questions(document: dict[str, Any]) -> None:
    """Lists each in the OpenAPI document as the fit's is, but for a model's name and with `data` at `latest`."""
    paths, schemas = document["paths"], document["components"]["schemas"]
    (name,) = (one for one in paths[ANY_QUESTION]["get"]["parameters"] if one["name"] == "name")
    for method, question in [*(("get", one) for one in GOT), *(("post", one) for one in POSTED)]:
        operation = deepcopy(paths[f"/v1/fits/{{fit_id}}/{question}"][method])
        operation |= {"tags": [TAG], "operationId": f"{operation['operationId']}_of_model"}
        operation["parameters"] = [name if one["name"] == "fit_id" else one for one in operation["parameters"]]
        fields = {one["name"]: one["schema"] for one in operation["parameters"]}
        if method == "post":
            body = operation["requestBody"]["content"]["application/json"]["schema"]
            folder, _, title = body["$ref"].rpartition("/")
            schemas[f"Model{title}"] = deepcopy(schemas[title]) | {"title": f"Model{title}"}
            body["$ref"], fields = f"{folder}/Model{title}", schemas[f"Model{title}"]["properties"]
        fields.get("data", {})["default"] = "latest"
        paths.setdefault(f"/v1/models/{{name}}/{question}", {})[method] = operation


async def _path_of(services: UseServices, name: str, question: str, choices: tuple[str, ...]) -> str:
    if question not in choices:
        raise InvalidInput(f"question: Input should be one of {list_names(choices)}.")
    return f"/v1/fits/{(await to_thread.run_sync(answering, services, name)).fit_id}/{question}"


class _Relay(Response):
    """Hands the request to another route, so that each question is written once."""

    def __init__(self, path: str, query: bytes) -> None:
        super().__init__()
        self._changes = {"path": path, "raw_path": path.encode(), "query_string": query, "path_params": {}}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope[RELAYED] = {**scope, **self._changes, DEFAULT_FIELDS: {"data": "latest"}}
        await scope["app"].router(scope[RELAYED], receive, send)
