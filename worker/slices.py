"""Does a backtest's window, which is a whole fit, in slices. Each task carries the results of those before it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.groups import GroupFit
from pairgp.model.fitting.weights import WeighedGroup
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import dump, load

SLICE_SECONDS = 1.0
_SECONDS_PER_RECORD = 2e-3  # A slice must outlast the reading and writing of what it carries.
_STAGES = (Plan, OutputFit, OutputFit, PairFit, GroupFit, TargetFit, WeighedGroup)


@dataclass
class Unfinished(Exception):
    records: list[str]


class Slice:
    def __init__(self, records: Sequence[str]) -> None:
        self._records, self._carried, self._done, self._stages = list(records), len(records), 0, iter(_STAGES)
        self._deadline = time.monotonic() + SLICE_SECONDS * (1 + _SECONDS_PER_RECORD * len(records))

    def each(self, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Does the next stage. Raises `Unfinished` once the time is up and something has been gained."""
        kind, results = next(self._stages), []
        for item in items:
            if self._done == len(self._records):
                if self._done > self._carried and time.monotonic() > self._deadline:
                    raise Unfinished(self._records)
                self._records.append(dump(work(item)))
            results.append(load(kind, self._records[self._done]))
            self._done += 1
        return results
