"""Refuses a body that would fill memory, before it is read whole or parsed."""

import gc
import re

import numpy as np
from anyio import to_thread
from numpy.typing import NDArray
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.bodies import is_json, is_json_table
from app.http.problems import Busy, OutOfMemory, Refusal
from app.http.turns import Turns
from pairgp.settings import Settings

_SMALL_BYTES = 1 << 16
"""A body this small is always let in, and is checked on the event loop."""
_LARGE_BYTES = 16 << 20  # After a larger body, garbage is collected at once.
_CONTAINER_COST = 3
"""A list or an object takes about as much memory as this many more numbers, and a string as one more."""
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}:"'))
_FIELDS_PER_OUTPUT = 10 + 32 + 32  # An output's own fields, its keys and its attributes.
_SPARE_FIELDS = 1000  # The allowance for fields outside the outputs, such as options.
_TAKES_FILES = re.compile("/v1/datasets(/[^/]+/observations)?")
_END_TURN = "pairgp.end_turn"


def end_turn(scope: Scope) -> None:
    """Let the next large body be parsed. A route calls this when it has freed its own body and is about to wait."""
    scope[_END_TURN]()


class BodyLimits:
    """Middleware that reads a body within the limits on size and shape, and makes large bodies take turns."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._in_flight = 0
        self._turns = Turns(settings.max_body_bytes)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] not in ("POST", "PUT", "PATCH"):
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        received_bytes = 0
        scope[_END_TURN] = lambda: None

        async def send_after_turn(message: Message) -> None:
            end_turn(scope)  # A client that reads slowly must not hold up the others.
            await send(message)

        try:
            declared = headers.get("content-length", "")
            self._check_size(int(declared) if declared.isdecimal() else 0)
            chunks = []
            async for chunk in Request(scope, receive).stream():
                chunks.append(chunk)
                received_bytes += len(chunk)
                self._in_flight += len(chunk)
                self._check_size(received_bytes)
                self._check_room(received_bytes)
            pending: list[Message] = [{"type": "http.request", "body": b"".join(chunks)}]
            chunks.clear()
            if received_bytes > _SMALL_BYTES:
                scope[_END_TURN] = await self._turns.take(received_bytes)
            is_file = bool(_TAKES_FILES.fullmatch(scope["path"])) and is_json_table(pending[0]["body"])
            if is_json(headers.get("content-type", "")) and not is_file:
                await self._check_json(pending[0]["body"])

            async def replay() -> Message:
                return pending.pop() if pending else await receive()

            await self._app(scope, replay, send_after_turn)
        except Refusal as refusal:
            await refusal.reply(scope, receive, send)
        except MemoryError:
            await OutOfMemory().reply(scope, receive, send)
        except ClientDisconnect:
            pass
        finally:
            if received_bytes > _LARGE_BYTES:  # An error's frames would keep the parsed body until a full collection.
                gc.collect()
            self._in_flight -= received_bytes
            end_turn(scope)

    def _check_size(self, size: int) -> None:
        if size > (limit := self._settings.max_body_bytes):
            detail = f"The body is over the limit of {limit:,} bytes. Send less, or raise PAIRGP_MAX_BODY_BYTES."
            raise Refusal(413, "body_too_large", detail)

    def _check_room(self, received_bytes: int) -> None:
        limit = self._settings.max_bytes_in_flight
        # A small body is always let in, and so is one that is alone.
        if _SMALL_BYTES < received_bytes < self._in_flight and self._in_flight > limit:
            detail = (
                f"Requests under way hold the limit of {limit:,} bytes. Retry, or raise PAIRGP_MAX_BYTES_IN_FLIGHT."
            )
            raise Busy("too_many_uploads", detail)

    async def _check_json(self, body: bytes) -> None:
        if len(body) <= _SMALL_BYTES:
            _check_shape(body, self._settings)
        else:
            await to_thread.run_sync(_check_shape, body, self._settings)


def _check_shape(body: bytes, settings: Settings) -> None:
    """Refuse JSON with too many values, levels or fields, judging from its punctuation alone."""
    containers = body.count(b"[") + body.count(b"{")
    if body.count(b",") + body.count(b'"') // 2 + _CONTAINER_COST * containers > settings.max_json_values:
        detail = f"The body has over {settings.max_json_values:,} values. Send less, or raise PAIRGP_MAX_JSON_VALUES."
        raise Refusal(422, "limit_exceeded", detail)
    marks = _structure(body)
    opens = (marks == ord("[")) | (marks == ord("{"))
    closes = (marks == ord("]")) | (marks == ord("}"))
    depths = np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32)
    if depths.max(initial=0) > settings.max_nesting:
        detail = f"The body is nested deeper than PAIRGP_MAX_NESTING, {settings.max_nesting}. /docs shows its shape."
        raise Refusal(422, "limit_exceeded", detail)
    # Validation makes an object of each output and of each unknown field, at a hundred times their size.
    is_field = marks == ord(":")
    max_outputs = settings.max_outputs
    if (
        np.count_nonzero(is_field) > _FIELDS_PER_OUTPUT * max_outputs + _SPARE_FIELDS
        or _widest_object(is_field, marks == ord("{"), depths) > 4 * max_outputs + _SPARE_FIELDS
    ):
        detail = (
            f"The body has more fields than {settings.max_outputs:,} outputs need. Send each output's x and y as "
            "lists, or raise PAIRGP_MAX_OUTPUTS."
        )
        raise Refusal(422, "limit_exceeded", detail)


def _widest_object(is_field: NDArray[np.bool_], is_start: NDArray[np.bool_], depths: NDArray[np.int32]) -> int:
    """Return the most fields that one object has. Among the marks of one depth, its fields follow its start."""
    places = np.flatnonzero(is_field | is_start)
    starts = np.flatnonzero(is_start[places[np.argsort(depths[places], kind="stable")]])
    return int(np.diff(starts, append=len(places)).max(initial=1)) - 1


def _structure(body: bytes) -> NDArray[np.uint8]:
    """Return the brackets and colons that lie outside strings, as bytes."""
    marks = np.frombuffer(body.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    outside: NDArray[np.bool_] = ~(quotes | np.logical_xor.accumulate(quotes))
    return marks[outside]
