"""Each series' changes in a few bytes, by which the likest among very many are found."""

from base64 import b64decode, b64encode
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import log, sqrt, tanh

import numpy as np

from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Vector
from pairgp.model.process.solvers.neighbours import evenly

MOST_CHANGES = 128
LIKEST = 2  # For each target.
LARGEST_CHANGE = 3.0  # Times the mean one, so that no glitch makes a likeness.
TARGETS_AT_ONCE, SERIES_AT_ONCE = 64, 1024


@dataclass(frozen=True)
class Sketches:
    """`changes` has a packed row for each name. The first `sources` of them may be found."""

    names: tuple[str, ...] = ()
    sources: int = 0
    changes: str = ""

    @classmethod
    def of(cls, series: Sequence[Series], sources: Collection[str], from_start: bool) -> "Sketches":
        """At inputs of the longest. There are none on several inputs."""
        series = sorted((one for one in series if len(one) > 1), key=lambda one: one.name not in sources)
        if not series or series[0].x.shape[1] > 1 or len(places := np.unique(max(series, key=len).x)) < 2:
            return cls()
        places = places[evenly(len(places), MOST_CHANGES + 1)] - places[0] * from_start
        runs = (series[first : first + SERIES_AT_ONCE] for first in range(0, len(series), SERIES_AT_ONCE))
        packed = b"".join(_changes_at(places, run, from_start) for run in runs)
        names = tuple(one.name for one in series)
        return cls(names, sum(name in sources for name in names), b64encode(packed).decode())

    def likest(self, targets: Collection[str]) -> list[str]:
        """The sources that correlate most with each, in either sign, where that is beyond chance among so many."""
        if not self.sources:
            return []
        rows = np.frombuffer(b64decode(self.changes), np.int8).reshape(len(self.names), -1).astype(np.float32)
        rows /= np.maximum(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1)[:, None]
        wanted, found = set(targets), set[int]()
        own = np.flatnonzero([name in wanted for name in self.names])
        by_chance = tanh(sqrt(2 * log(self.sources) / rows.shape[1]))
        for first in range(0, len(own), TARGETS_AT_ONCE):
            batch = own[first : first + TARGETS_AT_ONCE]
            likeness, each = np.abs(rows[batch] @ rows[: self.sources].T), np.arange(len(batch))
            likeness[each[batch < self.sources], batch[batch < self.sources]] = 0
            for _ in range(LIKEST):
                best = likeness.argmax(axis=1)
                found.update(best[likeness[each, best] > by_chance].tolist())
                likeness[each, best] = 0
        return [self.names[row] for row in sorted(found)]


def _changes_at(places: Vector, series: Sequence[Series], from_start: bool) -> bytes:
    rows = np.diff([np.interp(places + x[0] if from_start else places, x, y) for x, y in map(Series.averaged, series)])
    rows /= np.abs(rows).mean(axis=1, keepdims=True) + SMALLEST_DEVIATION
    rows = np.clip(rows - rows.mean(axis=1, keepdims=True), -LARGEST_CHANGE, LARGEST_CHANGE)
    return bytes(np.rint(rows * (np.iinfo(np.int8).max / LARGEST_CHANGE)).astype(np.int8).data)
