"""The interface between the API and a way of running workers."""

from typing import Protocol


class Runtime(Protocol):
    """A way of running workers: the embedded pool, or Celery through a broker."""

    reports_endings: bool
    """Whether it says when a fit ends. If not, waiting clients poll."""

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def ring(self, tasks: int) -> None:
        """Wake workers for this many queued tasks. It never blocks or raises: the sweeper makes up for a lost ring."""

    def is_reachable(self) -> bool: ...
