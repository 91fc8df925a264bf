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

_GRACE_SECONDS = 2.0  # The time that small questions get to finish at a shutdown.
CLIENT_RECEIVE: ContextVar[Receive | None] = ContextVar("caller", default=None)
"""The current request's ASGI channel, which reports that its client has disconnected."""
_GONE: ContextVar[asyncio.Event | None] = ContextVar("gone", default=None)


class Abandoned(Stopped, Unavailable):
    """The client has disconnected, or the service is shutting down."""


class TooSlow(Stopped, LimitExceeded):
    """A question has run out of time."""


class Attention:
    """Sets the conditions under which a question is stopped at the model's checkpoints."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._closes_at = math.inf

    def close(self) -> None:
        """Stop every question shortly, for a shutdown."""
        self._closes_at = time.monotonic() + _GRACE_SECONDS

    @asynccontextmanager
    async def stoppable(self) -> AsyncIterator[asyncio.Event]:
        """Stop the block at a checkpoint once the client goes, the time is up or the service closes.

        Use it once the body has been read. It yields an event that is set when the client goes. A nested use shares the
        outer one's event and deadline.
        """
        if outer := _GONE.get():
            yield outer
            return
        gone = asyncio.Event()
        deadline = time.monotonic() + self._seconds

        def check() -> None:
            if gone.is_set() or time.monotonic() > self._closes_at:
                raise Abandoned("The service is stopping, or the client has gone. Ask again.")
            if time.monotonic() > deadline:
                raise TooSlow(
                    f"The answer took over {self._seconds:g} s. Ask for less at once, or raise PAIRGP_ANSWER_SECONDS."
                )

        token = _GONE.set(gone)
        listener = asyncio.create_task(_listen(CLIENT_RECEIVE.get(), gone))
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
