"""Makes large bodies take turns, because each needs over ten times its size in memory while it is parsed and used."""

import asyncio
from collections.abc import Callable


class Turns:
    """A first-come, first-served semaphore that counts bytes. Use it on the event loop only."""

    def __init__(self, most_bytes: int) -> None:
        self._free = most_bytes
        self._queue = asyncio.Lock()
        self._freed = asyncio.Event()

    async def take(self, size: int) -> Callable[[], None]:
        """Wait until `size` bytes are free. Return the function that ends the turn, which may be called repeatedly."""
        async with self._queue:
            while size > self._free:
                self._freed.clear()
                await self._freed.wait()
            self._free -= size

        def end() -> None:
            nonlocal size
            self._free += size
            size = 0
            self._freed.set()

        return end
