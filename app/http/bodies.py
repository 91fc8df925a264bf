"""Parses JSON bodies and encodes JSON replies quickly, and holds the fields that schemas share."""

import json
import re
from collections.abc import Callable, Coroutine
from typing import Annotated, Any, TypeVar

import orjson
from anyio import to_thread
from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from app.http.problems import Unparsable, describe_faults
from pairgp.errors import InvalidInput

DEFAULT_FIELDS = "pairgp.default_fields"
"""The key under which a request's scope holds defaults for the fields that its body leaves out."""
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_EVENT_LOOP_PARSE_BYTES = 1 << 20  # A larger body is parsed on a thread, and not on the event loop.
# A larger body is parsed more slowly, in a way that lets other threads run.
_UNINTERRUPTED_PARSE_BYTES = 8 << 20


def _printable(name: str) -> str:
    if _UNPRINTABLE.search(name) or name.isspace():
        raise ValueError("A name must not be blank or hold control characters")
    return name


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]


class RequestBody(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


BodyT = TypeVar("BodyT", bound=RequestBody)


_SNIFFED_BYTES = 1 << 16  # Only this much of a body is searched for the signs of a table.
_JSON_TABLE = re.compile(
    rb'\s*(\[\s*\{|\{[^\n]*\}\s*\n\s*\{|\{[^\[]{0,200}"(resultType|errorType)"'
    rb'|\{\s*("[^"]*"\s*:\s*\{\s*)?"-?\d)'
)


def is_json(content_type: str) -> bool:
    media_type = content_type.partition(";")[0].strip().lower()
    return media_type == "application/json" or media_type.endswith("+json")


def is_json_table(content: bytes) -> bool:
    """Return whether the JSON is records, JSON Lines, columns by their index, or a reply from Prometheus.

    The routes that take files read these as files.
    """
    return bool(_JSON_TABLE.match(content[:_SNIFFED_BYTES]))


def parse_body(schema: type[BodyT], content: bytes) -> BodyT:
    """Parse and validate a JSON body, for a route that reads its own."""
    try:
        parsed = _parse_json(content)
    except RecursionError:
        raise Unparsable("The body is nested too deeply. /docs shows its shape.") from None
    except ValueError as error:
        raise Unparsable(f"The body is not valid JSON: {error}.") from None
    try:
        return schema.model_validate(parsed)
    except ValidationError as error:
        raise InvalidInput(describe_faults(error.errors(include_url=False, include_input=False))) from None


def json_reply(content: object, status: int = 200, location: str | None = None) -> Response:
    """Return a JSON reply. Dicts, dataclasses and contiguous arrays are encoded without a pass through pydantic."""
    body = orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z)
    return Response(body, status, {"Location": location} if location else None, "application/json")


class JsonRoute(APIRoute):
    """A route whose body FastAPI validates. A large one is parsed off the event loop."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_json(request: Request) -> Response:
            return await handle(_JsonRequest(request.scope, request.receive))

        return handle_json


class _JsonRequest(Request):
    async def json(self) -> Any:
        content = await self.body()
        is_small = len(content) <= _EVENT_LOOP_PARSE_BYTES
        parsed = _parse_json(content) if is_small else await to_thread.run_sync(_parse_json, content)
        return self.scope.get(DEFAULT_FIELDS, {}) | parsed if isinstance(parsed, dict) else parsed


def _parse_json(content: bytes) -> Any:
    """Parse JSON. NaN, 1e999 and lone surrogates are let through, so that validation can name their field."""
    if len(content) <= _UNINTERRUPTED_PARSE_BYTES:
        return json.loads(content)
    # Calls into Python let other threads run, which so large a body would otherwise stop for seconds.
    return json.loads(content, parse_float=lambda text: float(text), parse_int=lambda text: int(text))
