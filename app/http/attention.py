"""Stops the work on a question when its client has gone, the service is closing, or its time is up."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from contextvars import ContextVar

from starlette.types import Receive

from pairgp.errors import LimitExceeded, Unavailable
from pairgp.model.plumbing.checkpoints import Stopped, checked_by

_GRACE_SECONDS = 2.0  # At a shutdown, for the small questions to finish.
CALLER: ContextVar[Receive | None] = ContextVar("caller", default=None)
_GONE: ContextVar[asyncio.Event | None] = ContextVar("gone", default=None)


class Abandoned(Stopped, Unavailable):
    pass


class TooSlow(Stopped, LimitExceeded):
    pass


class Attention:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._closes_at = seconds, math.inf

    def close(self) -> None:
        self._closes_at = time.monotonic() + _GRACE_SECONDS

    @asynccontextmanager
    async def paid(self) -> AsyncIterator[asyncio.Event]:
        """Use it once the body has been read. Yields an event that is set when the client goes."""
        if outer := _GONE.get():
            yield outer
            return
        gone, deadline = asyncio.Event(), time.monotonic() + self._seconds

        def check() -> None:
            if gone.is_set() or time.monotonic() > self._closes_at:
                raise Abandoned("The service is stopping, or the client has gone. Ask again.")
            if time.monotonic() > deadline:
                raise TooSlow(
                    f"The answer took over {self._seconds:g} s. Ask for less at once, or raise PAIRGP_ANSWER_SECONDS."
                )

        token, listener = _GONE.set(gone), asyncio.create_task(_listen(CALLER.get(), gone))
        try:
            with checked_by(check):
                yield gone
        finally:
            listener.cancel()
            _GONE.reset(token)


async def _listen(receive: Receive | None, gone: asyncio.Event) -> None:
    while receive and not gone.is_set():
        if (await receive())["type"] == "http.disconnect":
            gone.set()
