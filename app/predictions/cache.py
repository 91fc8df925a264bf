"""Keeps the most recently used factorisations, up to a number of bytes."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import Generic, Protocol, TypeVar

from cachetools import LRUCache

from pairgp.model.plumbing.checkpoints import Stopped, checkpoint


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Sized)
Key = tuple[str, str, int]
"""A fit's id, a target and a version of the dataset."""

_PATIENCE_SECONDS = 0.1
_ENTRY_BYTES = 16_000
"""Charged on top of an entry's arrays, so that a flood of tiny models is bounded too."""


class SizedCache(Generic[T]):
    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[Key, T] = LRUCache(max_bytes, lambda entry: entry.nbytes + _ENTRY_BYTES)
        self._building: dict[Key, Future[T]] = {}
        self._lock = threading.Lock()

    def __contains__(self, key: Key) -> bool:
        return key in self._entries

    def get(self, key: Key, build: Callable[[], T]) -> T:
        """Callers that miss the same key at once share one build. If its caller stops, another builds again."""
        with self._lock:
            if key in self._entries:
                return self._entries[key]
            mine: Future[T] = Future()
            building = self._building.setdefault(key, mine)
        if building is mine:
            try:
                settle = partial(mine.set_result, self._keep(key, build()))
            except BaseException as error:
                settle = partial(mine.set_exception, error)
            with self._lock:
                del self._building[key]
            settle()
        while not wait([building], _PATIENCE_SECONDS).done:
            checkpoint()
        if building is not mine and isinstance(building.exception(), Stopped):
            return self.get(key, build)
        return building.result()

    def drop(self, fit_id: str) -> None:
        with self._lock:
            for key in [key for key in self._entries if key[0] == fit_id]:
                del self._entries[key]

    def weigh_again(self, key: Key) -> None:
        """For an entry that may have grown."""
        with self._lock:
            if key in self._entries:
                self._add(key, self._entries.pop(key))

    def _keep(self, key: Key, value: T) -> T:
        with self._lock:
            self._add(key, value)
        return value

    def _add(self, key: Key, value: T) -> None:
        with suppress(ValueError):  # It is larger than the whole cache.
            self._entries[key] = value
