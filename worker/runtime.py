"""What the API needs from a way of running workers."""

from typing import Protocol


class Runtime(Protocol):
    reports_endings: bool
    """Whether it says when a fit ends. If not, waiting clients poll."""

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def ring(self, tasks: int) -> None:
        """Wakes workers for this many queued tasks. Never blocks or raises: the sweeper makes up for a lost ring."""

    def is_reachable(self) -> bool: ...
