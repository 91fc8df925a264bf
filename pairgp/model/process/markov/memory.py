"""Caches filters' states after whole blocks of points, so that a series that has only grown is not filtered anew."""

from collections.abc import Hashable, Sequence
from hashlib import sha256
from threading import Lock

from cachetools import LRUCache

from pairgp.model.plumbing.arrays import Matrix, Vector

FILTER_CACHE_BYTES = 16 << 20
_states = LRUCache[tuple[Hashable, bytes], Matrix](
    FILTER_CACHE_BYTES, lambda state: min(state.nbytes + 10_000, FILTER_CACHE_BYTES)
)
_lock = Lock()


class FilterCache:
    """The cached states of one filter. `model` identifies all that the filter depends on, apart from the `points`."""

    def __init__(self, model: Hashable, points: Sequence[Vector], block: int) -> None:
        self._model = model
        self._digests = [b""]
        digest = sha256()
        for end in range(block, len(points[0]) + 1, block):
            for column in points:
                digest.update(column[end - block : end].tobytes())
            self._digests.append(digest.digest())

    def latest(self) -> dict[int, Matrix]:
        """Return the latest cached state among the last three blocks, keyed by the block that it comes before."""
        with _lock:
            for block in range(len(self._digests) - 1, max(len(self._digests) - 4, 0), -1):
                if (state := _states.get((self._model, self._digests[block]))) is not None:
                    return {block: state}
        return {}

    def keep(self, block: int, state: Matrix) -> None:
        """Cache the state before `block`, but only if it follows the last whole block."""
        if block == len(self._digests) - 1:
            with _lock:
                _states[self._model, self._digests[block]] = state
