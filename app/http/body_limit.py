"""Refuses a body that is too large before it fills memory. FastAPI's own limit answers in plain text."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class BodyLimit:
    def __init__(self, app: ASGIApp, max_bytes: int) -> None:
        self._app = app
        self._max_bytes = max_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        received = 0

        async def counting_receive() -> Message:
            nonlocal received
            if received == 0 and (declared := Headers(scope=scope).get("content-length", "")).isdecimal():
                self._check(int(declared))
            message = await receive()
            received += len(message.get("body", b""))
            self._check(received)
            return message

        return await self._app(scope, counting_receive, send)

    def _check(self, size: int) -> None:
        if size > self._max_bytes:
            raise HTTPException(
                413,
                f"The body is over the limit of {self._max_bytes:,} bytes. Send less, or raise PAIRGP_MAX_BODY_BYTES.",
            )
