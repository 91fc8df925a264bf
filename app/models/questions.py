"""Lets a standing model answer every question that a fit does, by relaying the request to its fit's route."""

from copy import deepcopy
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Path, Request, Response
from starlette.types import Receive, Scope, Send

from app.http.bodies import DEFAULT_FIELDS
from app.http.problems import problems
from app.http.stamping import RELAYED
from app.models.schemas import ModelName
from app.models.service import answering_model
from app.services import UseServices
from pairgp.errors import InvalidInput, list_names
from pairgp.model.interface import questions

TAG = "Standing models"
ANY_QUESTION = "/v1/models/{name}/{question}"
GET_QUESTIONS = (
    questions.Predictions.name,
    *(question.name for question in questions.TABLE_QUESTIONS),
    *(
        question.name
        for question in (questions.Anomalies, questions.RemainingLife, questions.LifeAccuracy, questions.Importances)
    ),
    "pairs",
    "graph",
)
POST_QUESTIONS = tuple(
    question.name
    for question in (
        questions.Predictions,
        questions.FirstCrossing,
        questions.Totals,
        questions.Forecasts,
        questions.Suggestions,
    )
)
GetQuestion = Annotated[str, Path(json_schema_extra={"enum": list(GET_QUESTIONS)})]
PostQuestion = Annotated[str, Path(json_schema_extra={"enum": list(POST_QUESTIONS)})]
_RELAYED_REPLY: dict[int | str, dict[str, Any]] = {
    200: {"description": "The reply is that of the fit's route of the same name.", "content": {"text/csv": {}}}
}
router = APIRouter(tags=[TAG], responses=problems(404, 422, 503))


@router.get(ANY_QUESTION, responses=problems(409) | _RELAYED_REPLY, deprecated=True)
async def ask_model(name: ModelName, question: GetQuestion, request: Request, services: UseServices) -> Response:
    """Answers a question with the model's fit in use. Each question is also listed by itself, with its parameters."""
    query = request.scope["query_string"] + (b"" if "data" in request.query_params else b"&data=latest")
    return _Relay(await _path_of(services, name, question, GET_QUESTIONS), query)


@router.post(ANY_QUESTION, responses=problems(400, 409, 413, 429), deprecated=True)
async def post_to_model(name: ModelName, question: PostQuestion, request: Request, services: UseServices) -> Response:
    """Answers a posted question with the model's fit in use. Each question is also listed by itself, with its body."""
    return _Relay(await _path_of(services, name, question, POST_QUESTIONS), request.scope["query_string"])


def describe_questions(document: dict[str, Any]) -> None:
    """Add each question to the OpenAPI document as a copy of the fit's, with a model's name and `data` at `latest`."""
    paths = document["paths"]
    schemas = document["components"]["schemas"]
    (name,) = (parameter for parameter in paths[ANY_QUESTION]["get"]["parameters"] if parameter["name"] == "name")
    for method, question in [*(("get", path) for path in GET_QUESTIONS), *(("post", path) for path in POST_QUESTIONS)]:
        operation = deepcopy(paths[f"/v1/fits/{{fit_id}}/{question}"][method])
        operation |= {"tags": [TAG], "operationId": f"{operation['operationId']}_of_model"}
        operation["parameters"] = [
            name if parameter["name"] == "fit_id" else parameter for parameter in operation["parameters"]
        ]
        fields = {parameter["name"]: parameter["schema"] for parameter in operation["parameters"]}
        if method == "post":
            body = operation["requestBody"]["content"]["application/json"]["schema"]
            folder, _, title = body["$ref"].rpartition("/")
            schemas[f"Model{title}"] = deepcopy(schemas[title]) | {"title": f"Model{title}"}
            body["$ref"] = f"{folder}/Model{title}"
            fields = schemas[f"Model{title}"]["properties"]
        fields.get("data", {})["default"] = "latest"
        paths.setdefault(f"/v1/models/{{name}}/{question}", {})[method] = operation


async def _path_of(services: UseServices, name: str, question: str, choices: tuple[str, ...]) -> str:
    if question not in choices:
        raise InvalidInput(f"question: Input should be one of {list_names(choices)}.")
    return f"/v1/fits/{(await to_thread.run_sync(answering_model, services, name)).fit_id}/{question}"


class _Relay(Response):
    """Hands the request to another route, so that each question is written once."""

    def __init__(self, path: str, query: bytes) -> None:
        super().__init__()
        self._changes = {"path": path, "raw_path": path.encode(), "query_string": query, "path_params": {}}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope[RELAYED] = {**scope, **self._changes, DEFAULT_FIELDS: {"data": "latest"}}
        await scope["app"].router(scope[RELAYED], receive, send)
