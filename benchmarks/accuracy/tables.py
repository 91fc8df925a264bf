"""The benchmark's Markdown tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean

from benchmarks.accuracy.scores import Score
from benchmarks.cases import CaseSet

STORED_PEERS = ("gpy", "gpytorch", "published")
MISSING = "–"


@dataclass(frozen=True)
class Row:
    """One set, and the score of each method that was run on it."""

    case_set: CaseSet
    scores: Mapping[str, Score]

    def ratio(self, method: str) -> float | None:
        return self._over_baseline(self.scores[method].error if method in self.scores else None)

    def stored_peer_ratio(self) -> float | None:
        stored = self.case_set.reference
        return self._over_baseline(min((stored[peer] for peer in STORED_PEERS if peer in stored), default=None))

    def _over_baseline(self, error: float | None) -> float | None:
        baseline = self.case_set.reference.get(self.case_set.baseline)
        return None if error is None or not baseline else error / baseline


def comparison(rows: Sequence[Row], methods: Sequence[str]) -> str:
    """One table of errors and one of CRPS and coverage, for sets that are summed up together."""
    errors = [
        [row.case_set.name, *(_error(row, method) for method in methods), _number(row.stored_peer_ratio())]
        for row in rows
    ]
    intervals = [[row.case_set.name, *(_intervals([row], method) for method in methods)] for row in rows]
    if len(rows) > 1:
        ratios = (_number(_overall([row.ratio(method) for row in rows])) for method in methods)
        errors.append(["**all**, ratio", *ratios, _number(_overall([row.stored_peer_ratio() for row in rows]))])
        intervals.append(["**all**", *(_intervals(rows, method) for method in methods)])
    return "\n\n".join(
        [
            _table(["Error (ratio)", *methods, "Best stored peer, ratio"], errors),
            _table(["CRPS, coverage", *methods], intervals),
        ]
    )


def details(rows: Sequence[Row], method: str) -> str:
    scores = {row.case_set.name: row.scores[method] for row in rows}
    return _table(
        [method, "Error of the mean", "Error of the median", "Pairs linked"],
        ([name, f"{one.error:.4f}", f"{one.median_error:.4f}", f"{one.linked:.1%}"] for name, one in scores.items()),
    )


def _error(row: Row, method: str) -> str:
    return f"{row.scores[method].error:.4f} ({_number(row.ratio(method))})" if method in row.scores else MISSING


def _intervals(rows: Sequence[Row], method: str) -> str:
    if any(method not in row.scores for row in rows):
        return MISSING
    scores = [row.scores[method] for row in rows]
    return f"{_number(_overall([one.crps for one in scores]))}, {fmean(one.coverage for one in scores):.0%}"


def _overall(figures: Sequence[float | None]) -> float | None:
    """The geometric mean. A mean over only some of the sets would not compare with its neighbours."""
    known = [figure for figure in figures if figure is not None]
    if len(known) < len(figures):
        return None
    return geometric_mean(known) if all(known) else 0.0


def _number(figure: float | None) -> str:
    return MISSING if figure is None else f"{figure:.3f}"


def _table(headings: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, ["---"] * len(headings), *lines))
