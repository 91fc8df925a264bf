"""From a backtest's outcomes to its scores. They are read one by one, so a large table takes little memory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.answers.backtesting.errors import ScoredForecast, accuracy_fields, error_fields, poolable, terms_of
from pairgp.model.answers.backtesting.outcomes import Outcome
from pairgp.model.answers.backtesting.windows import BacktestWindow
from pairgp.model.answers.sums.levels import Node
from pairgp.model.axis.space import InputKind, Levels
from pairgp.model.interface.accuracy import (
    Accuracy,
    Comparison,
    LevelAccuracy,
    OutputAccuracy,
    StepAccuracy,
    TableAccuracy,
    WindowAccuracy,
)
from pairgp.model.interface.results import BacktestResult, HeldOutRow, Scores, as_points
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.readings.domain import TURN
from pairgp.notices import Notice

SHOWN = {"total": 4, "worst": 4, "largest": 4}
MOST_POINTS = 600  # Of a comparison: the last.
Subject = tuple[bool, int]
"""Whether it is a total, and its number."""


def summarise_target(outcomes: Sequence[Outcome], kind: InputKind, levels: Levels) -> BacktestResult:
    """The `outcomes` are of each window in turn, with the sources and then without."""
    with_sources, alone, rows = outcomes[::2], outcomes[1::2], []
    for full, single in zip(with_sources, alone, strict=True):
        bands = [[run.model.mean, run.model.lower, run.model.upper] for run in (full, single)]
        forecasts = np.vstack([*bands, full.baseline.mean])
        inputs = as_points(np.reshape(full.x, (len(full.y), -1)), kind, levels)
        for row in zip(inputs, full.y, *(forecasts % TURN if full.turns else forecasts).tolist(), strict=True):
            rows.append(HeldOutRow(**dict(zip(HeldOutRow.model_fields, (full.window, *row), strict=True))))
    return BacktestResult(
        model=_scores((run.y, run.model) for run in with_sources),
        single_output=_scores((run.y, run.model) for run in alone),
        baseline=_scores((run.y, run.baseline) for run in with_sources),
        rows=rows,
    )


def _scores(runs: Iterable[tuple[list[float], ScoredForecast]]) -> Scores:
    """A single target's `mae` is that of the mean."""
    terms = [terms_of(np.array(y), replace(forecast, median=forecast.mean), 0.0) for y, forecast in runs]
    errors = error_fields(np.vstack(terms).sum(axis=0))
    return Scores(crps=errors["quantile_loss"], **errors)


def summarise_table(
    window: BacktestWindow, outcomes: Callable[[], Iterable[Outcome]], warnings: Sequence[Notice]
) -> TableAccuracy:
    """`window` is any of the backtest's. The `outcomes` come in the order of their windows."""
    sums, by_window = defaultdict[Subject, Any](int), defaultdict[int, Any](int)
    by_step, ends = np.zeros((window.size, 2, 9)), defaultdict[int, set[float]](set)
    unscaled = set[int]()
    for one in outcomes():
        terms = np.stack([terms_of(np.array(one.y), said, one.scale) for said in (one.model, one.baseline)], axis=1)
        sums[one.is_total, one.number] += terms.sum(axis=0)
        if not one.is_total:
            by_step[list(one.steps)] += (pooled := poolable(terms))
            by_window[one.window] += pooled.sum(axis=0)
            unscaled |= set() if pooled is terms else {one.number}
            ends[one.window] |= {one.x[0], one.x[-1]}
    if not by_window:
        raise InvalidInput(" ".join(["No series could be scored.", *(one.message for one in warnings[:3])]))
    named = {(False, at): Node(name, one.keys, (name,)) for at, (name, one) in enumerate(window.meanings.items())}
    series = [one for one in named if one in sums]
    if untested := [node.name for one, node in named.items() if one not in sums]:
        message = (
            f"These series lack readings in the windows or before them, and have no score: {list_names(untested)}."
        )
        warnings = [*warnings, Notice("not_tested", message)]
    if names := [named[False, number].name for number in sorted(unscaled)]:
        message = (
            f"These series hardly moved before a window, so the table's `mase` leaves them out: {list_names(names)}."
        )
        warnings = [*warnings, Notice("not_in_mase", message)]
    levels = defaultdict[int, list[Subject]](list)
    for number, node in enumerate(window.nodes):
        named[True, number] = node
        if len(node.members) == 1 and (own := (False, window.numbers[node.members[0]])) in sums:
            sums[True, number] = sums[own]
        levels[node.level] += [(True, number)] * ((True, number) in sums)

    def listed(subjects: Iterable[Subject]) -> list[OutputAccuracy]:
        return [
            OutputAccuracy(output=named[one].name, keys=named[one].keys, **accuracy_fields(sums[one]))
            for one in subjects
        ]

    def points(x: Iterable[float]) -> list[Any]:
        return as_points(np.array(list(x))[:, None], window.kind)

    comparable = len({one.variable or name for name, one in window.meanings.items()}) == 1
    totals = [one for own in levels.values() for one in own if len(named[one].members) > 1]
    shown = _to_show(sums, totals, series, comparable)
    found = defaultdict(list)
    for one in (one for one in outcomes() if (one.is_total, one.number) in shown):
        found[one.is_total, one.number].append(one)
    return TableAccuracy(
        overall=Accuracy(**accuracy_fields(by_step.sum(axis=0))),
        outputs=listed(series),
        steps=[StepAccuracy(step=at + 1, **accuracy_fields(one)) for at, one in enumerate(by_step) if one[0, 0]],
        windows=[
            WindowAccuracy(
                window=at, first=points([min(ends[at])])[0], last=points([max(ends[at])])[0], **accuracy_fields(one)
            )
            for at, one in by_window.items()
        ],
        levels=[
            LevelAccuracy(
                by=window.test.by[at],
                outputs=listed(own),
                **accuracy_fields(np.sum([poolable(sums[one]) for one in own], axis=0)),
            )
            for at, own in levels.items()
            if own
        ],
        level=window.test.level,
        every=window.test.every,
        combine=window.test.combine,
        comparable=comparable,
        comparisons=[_compared(named[one], reason, found[one], points) for one, reason in shown.items()],
        warnings=sorted(set(warnings), key=lambda one: (one.code, one.message)),
    )


def _to_show(
    sums: dict[Subject, Matrix], totals: Sequence[Subject], series: Sequence[Subject], comparable: bool
) -> dict[Subject, Any]:
    """With the reason. The worst series are those with the most error, or if their units differ, the highest MASE."""
    badness = {one: sums[one][0, 1] if comparable else error_fields(sums[one][0])["mase"] or 0.0 for one in series}
    shown = dict.fromkeys(totals[: SHOWN["total"]], "total")
    shown |= dict.fromkeys(sorted(series, key=lambda one: -badness[one])[: SHOWN["worst"]], "worst")
    others = sorted((one for one in series if one not in shown), key=lambda one: -sums[one][0, 3])
    return shown | dict.fromkeys(others[: SHOWN["largest"]], "largest")


def _compared(node: Node, reason: Any, outcomes: Sequence[Outcome], points: Callable[[Any], list[Any]]) -> Comparison:
    rows: list[tuple[Any, ...]] = [(x, y, *[None] * 5) for x, y in outcomes[0].earlier]
    for one in outcomes:
        said = one.model.median, one.model.lower, one.model.upper, one.baseline.median
        rows += zip(one.x, one.y, [one.window] * len(one.x), *said, strict=True)
    x, *others = map(list, zip(*rows[-MOST_POINTS:], strict=True))
    columns: dict[str, Any] = dict(zip(("y", "window", "median", "lower", "upper", "baseline"), others, strict=True))
    return Comparison(output=node.name, keys=node.keys, reason=reason, x=points(x), **columns)
