"""Lets requests wait for a fit to end without holding a thread or a connection."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from anyio import to_thread

from pairgp.store.fits import Fit

_SHORTEST_PAUSE_SECONDS = 0.01
_LONGEST_PAUSE_SECONDS = 1.0
_PAUSE_SHARE = 0.02
"""Polling backs off so that it adds at most this share to the time already waited."""


class Waiters:
    """The requests that are waiting for a job to end."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: dict[asyncio.Event, tuple[str, asyncio.AbstractEventLoop]] = {}
        self._closed = False

    async def wait(self, fit_id: str, read: Callable[[], Fit], seconds: float, *, poll: bool) -> Fit:
        """Return the fit once it has ended, or as it stands after `seconds`.

        Without `poll`, this relies on `wake`, and reads only once a second, in case another process ends the fit.
        """
        clock = asyncio.get_running_loop().time
        started = clock()
        with self._listening(fit_id) as woken:  # Before the first read, or an ending in between would be missed.
            while True:
                fit = await to_thread.run_sync(read)
                waited = clock() - started
                if fit.finished_at or waited >= seconds or self._closed:
                    return fit
                pause = max(_SHORTEST_PAUSE_SECONDS, _PAUSE_SHARE * waited) if poll else _LONGEST_PAUSE_SECONDS
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), min(pause, _LONGEST_PAUSE_SECONDS, seconds - waited))
                woken.clear()

    def wake(self, fit_id: str) -> None:
        """Wake the requests that wait for this fit. Any thread may call this."""
        with self._lock:
            for woken, (awaited, loop) in self._waiting.items():
                if awaited == fit_id or self._closed:
                    loop.call_soon_threadsafe(woken.set)

    def close(self) -> None:
        """Answer every waiting request now, so that none holds up a shutdown."""
        self._closed = True
        self.wake("")

    @contextmanager
    def _listening(self, fit_id: str) -> Iterator[asyncio.Event]:
        woken = asyncio.Event()
        with self._lock:
            self._waiting[woken] = fit_id, asyncio.get_running_loop()
        try:
            yield woken
        finally:
            with self._lock:
                del self._waiting[woken]
