"""Caches the most recently used forecasters, up to a number of bytes."""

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
CacheKey = tuple[str, str, int]
"""A fit's id, a target and a version of the dataset."""

# A caller that waits for another's build checks this often whether it should stop.
_CHECKPOINT_SECONDS = 0.1
_ENTRY_BYTES = 16_000
"""The bytes charged on top of an entry's arrays, so that a flood of tiny models is bounded too."""


class SizedCache(Generic[T]):
    """A thread-safe least-recently-used cache, bounded by its entries' bytes."""

    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[CacheKey, T] = LRUCache(max_bytes, lambda entry: entry.nbytes + _ENTRY_BYTES)
        self._building: dict[CacheKey, Future[T]] = {}
        self._lock = threading.Lock()

    def __contains__(self, key: CacheKey) -> bool:
        return key in self._entries

    def get(self, key: CacheKey, build: Callable[[], T]) -> T:
        """Return the entry, building it if it is missing.

        Callers that miss the same key at once share one build. If the builder is stopped, another builds again.
        """
        with self._lock:
            if key in self._entries:
                return self._entries[key]
            new_build: Future[T] = Future()
            building = self._building.setdefault(key, new_build)
        if building is new_build:
            try:
                settle = partial(new_build.set_result, self._keep(key, build()))
            except BaseException as error:
                settle = partial(new_build.set_exception, error)
            with self._lock:
                del self._building[key]
            settle()
        while not wait([building], _CHECKPOINT_SECONDS).done:
            checkpoint()
        if building is not new_build and isinstance(building.exception(), Stopped):
            return self.get(key, build)
        return building.result()

    def drop(self, fit_id: str) -> None:
        with self._lock:
            for key in [key for key in self._entries if key[0] == fit_id]:
                del self._entries[key]

    def weigh_again(self, key: CacheKey) -> None:
        """Measure an entry's size again, as it may have grown."""
        with self._lock:
            if key in self._entries:
                self._add(key, self._entries.pop(key))

    def _keep(self, key: CacheKey, value: T) -> T:
        with self._lock:
            self._add(key, value)
        return value

    def _add(self, key: CacheKey, value: T) -> None:
        with suppress(ValueError):  # It is larger than the whole cache.
            self._entries[key] = value
