"""Filters' states after whole blocks of points. A series that has only grown is filtered on from where it was."""

from collections.abc import Hashable, Sequence
from hashlib import sha256
from threading import Lock

from cachetools import LRUCache

from pairgp.model.plumbing.arrays import Matrix, Vector

BYTES_KEPT = 16 << 20
_states = LRUCache[tuple[Hashable, bytes], Matrix](BYTES_KEPT, lambda state: min(state.nbytes + 10_000, BYTES_KEPT))
_lock = Lock()


class Memory:
    """`model` stands for all that the filter depends on, but the `points`."""

    def __init__(self, model: Hashable, points: Sequence[Vector], block: int) -> None:
        self._model, self._digests, digest = model, [b""], sha256()
        for end in range(block, len(points[0]) + 1, block):
            for column in points:
                digest.update(column[end - block : end].tobytes())
            self._digests.append(digest.digest())

    def latest(self) -> dict[int, Matrix]:
        """The state before the last block that it is known for, if any."""
        with _lock:
            for block in range(len(self._digests) - 1, max(len(self._digests) - 4, 0), -1):
                if (state := _states.get((self._model, self._digests[block]))) is not None:
                    return {block: state}
        return {}

    def keep(self, block: int, state: Matrix) -> None:
        """Only the state after the last whole block is worth it."""
        if block == len(self._digests) - 1:
            with _lock:
                _states[self._model, self._digests[block]] = state
