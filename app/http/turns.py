"""Large bodies take turns, because one takes over ten times its size in memory while it is parsed and used."""

import asyncio
from collections.abc import Callable


class Turns:
    """First come, first served. For use on the event loop only."""

    def __init__(self, most_bytes: int) -> None:
        self._free = most_bytes
        self._door, self._freed = asyncio.Lock(), asyncio.Event()

    async def take(self, size: int) -> Callable[[], None]:
        """Returns the function that ends the turn, which may be called more than once."""
        async with self._door:
            while size > self._free:
                self._freed.clear()
                await self._freed.wait()
            self._free -= size

        def end() -> None:
            nonlocal size
            self._free, size = self._free + size, 0
            self._freed.set()

        return end
