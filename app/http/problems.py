"""Reports every failure as RFC 9457 `application/problem+json`."""

import json
import logging
import re
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from starlette.exceptions import HTTPException

from pairgp.errors import InvalidInput, PairgpError, Unavailable
from pairgp.store.errors import Conflict, NotFound

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
# Pydantic adds to a fault's place the member of a union that it tried, which is no field of the request.
_UNION_MEMBER = re.compile(r"constrained-\w+|(literal|list|function-\w+)\[.*|str|float|int")
_MOST_FAULTS = 3  # The validation errors that one message spells out.
_LONGEST_DETAIL = 2000  # A longer message is cut to this many characters.


class Problem(BaseModel):
    """Describes a failure, as RFC 9457 specifies."""

    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="The code is stable, so programs can rely on it.")
    detail: str = Field(description="Gives the cause and the remedy, for people to read.")


class Unparsable(PairgpError):
    code = "unparsable"


class NotJson(Unparsable):
    def __init__(self) -> None:
        super().__init__("The body must be JSON, sent with the header 'Content-Type: application/json'.")


class Refusal(PairgpError):
    """A failure with a status and headers of its own. Middleware sends its `reply` directly."""

    def __init__(self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.code = code
        self.reply = problem_reply(status, code, detail, headers)


class Busy(Refusal):
    def __init__(self, code: str, detail: str) -> None:
        super().__init__(429, code, detail, {"Retry-After": "5"})


class OutOfMemory(Refusal):
    def __init__(self) -> None:
        super().__init__(503, "out_of_memory", "The service ran out of memory. Retry, or ask for less at once.")


class BrokerUnavailable(Unavailable):
    code = "broker_unavailable"


_STATUS_OF = {Unparsable: 400, NotFound: 404, Conflict: 409, InvalidInput: 422, Unavailable: 503}
_MEANING_OF = {
    400: "The body cannot be parsed.",
    401: "The key is missing or unknown.",
    403: "The key's role does not allow this, or the request comes from another site.",
    404: "There is no such dataset or fit.",
    409: "The dataset or fit is not in a state that allows this.",
    412: "`If-Match` or `If-None-Match` does not hold.",
    413: "The body is too large.",
    422: "A field or parameter is invalid.",
    429: "The service is at a limit. Try again after `Retry-After` seconds.",
    503: "The database, the broker or a pretrained model is out of reach, or memory is short.",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Return the OpenAPI descriptions of a route's failures."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANING_OF[status], "content": content} for status in statuses}


def describe_faults(faults: Sequence[Mapping[str, Any]]) -> str:
    """Return the place and message of pydantic's first few errors.

    The input is left out, because it may be huge, or not JSON.
    """
    # Of a union's members, the one that the value was meant for says what is wrong with it.
    specific_places = [_place(fault["loc"]) for fault in faults[: 4 * _MOST_FAULTS] if not _is_other_member(fault)]
    faults = [
        fault
        for fault in faults
        if not (_is_other_member(fault) and any(place.startswith(_place(fault["loc"])) for place in specific_places))
    ]
    lines = [f"{_place(fault['loc'])}: {_message(fault)}." for fault in faults[:_MOST_FAULTS]]
    if len(faults) > _MOST_FAULTS:
        lines.append(f"And {len(faults) - _MOST_FAULTS} more.")
    return " ".join(lines)


def handle_failures(app: FastAPI) -> None:
    for kind in (
        PairgpError,
        RequestValidationError,
        HTTPException,
        MemoryError,
        OperationalError,
        InterfaceError,
        PoolTimeout,
    ):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case Refusal():
            return error.reply
        case PairgpError():
            status = next((status for kind, status in _STATUS_OF.items() if isinstance(error, kind)), 500)
            return problem_reply(status, error.code, str(error))
        case RequestValidationError():
            return await _answer(request, _request_fault(error))
        case HTTPException(__cause__=MemoryError() as cause):  # FastAPI calls any failure to read a body a 400.
            return await _answer(request, cause)
        case HTTPException():
            return problem_reply(error.status_code, *_http_fault(request, error), headers=error.headers)
        case MemoryError():
            log.warning("A request ran out of memory")
            error.__traceback__ = None  # Its frames hold what filled the memory.
            return OutOfMemory().reply
        case OperationalError() | InterfaceError() | PoolTimeout():
            log.warning("The database is unavailable: %s", error)
            return problem_reply(
                503, "database_unavailable", "The database is unreachable, busy or full. Try again soon."
            )
    raise error


def _request_fault(error: RequestValidationError) -> PairgpError:
    faults = error.errors()
    if isinstance(error.body, bytes):
        return NotJson()
    if faults[0]["type"] == "json_invalid":
        return Unparsable(
            f"The body is not valid JSON at character {faults[0]['loc'][1]}: {faults[0]['ctx']['error']}."
        )
    # Each place starts with "body" or "query", which only adds noise to a field's name.
    return InvalidInput(describe_faults([{**fault, "loc": fault["loc"][1:]} for fault in faults]))


def _http_fault(request: Request, error: HTTPException) -> tuple[str, str]:
    path = request.scope["path"][:200]
    return {
        400: ("unparsable", "The body cannot be parsed. Send JSON in UTF-8, without deep nesting."),
        404: ("route_not_found", f"There is no route {path!r}. /docs lists the routes."),
        405: ("method_not_allowed", f"{path!r} does not take {request.method}. /docs lists the routes."),
    }.get(error.status_code, ("http_error", error.detail))


def _is_other_member(fault: Mapping[str, Any]) -> bool:
    """Return whether an error only says that the value is not of one union member's type."""
    is_mismatch = fault["type"] == "literal_error" or fault["type"].endswith("_type")
    return is_mismatch and any(_UNION_MEMBER.fullmatch(str(step)) for step in fault["loc"][-1:])


def _place(location: Sequence[str | int]) -> str:
    """Return an error's location as a path, such as `outputs[0].x`."""
    named = [step for step in location if not _UNION_MEMBER.fullmatch(str(step))]
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in named)
    return "".join(steps).removeprefix(".") or "body"


def _message(fault: Mapping[str, Any]) -> str:
    plainer = {"extra_forbidden": "Unknown field; remove it, or check its spelling", "model_type": "Must be an object"}
    return plainer.get(fault["type"]) or str(fault["msg"]).removeprefix("Value error, ").rstrip(".")


def problem_reply(status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    # A lone surrogate in a quoted input would otherwise make the reply itself unreadable.
    detail = detail[:_LONGEST_DETAIL].encode(errors="backslashreplace").decode()
    problem = Problem(title=HTTPStatus(status).phrase, status=status, code=code, detail=detail)
    return Response(json.dumps(problem.model_dump()), status, headers, MEDIA_TYPE)
