"""Turns a backtest's outcomes into its scores. They are read one by one, so a large table takes little memory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.answers.backtesting.errors import (
    ABSOLUTE_ERROR_COLUMN,
    ABSOLUTE_READING_COLUMN,
    ScoredForecast,
    accuracy_fields,
    error_fields,
    poolable,
    terms_of,
)
from pairgp.model.answers.backtesting.outcomes import Outcome
from pairgp.model.answers.backtesting.windows import BacktestWindow
from pairgp.model.answers.sums.levels import TotalNode
from pairgp.model.axis.space import CategoryTexts, InputKind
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

MOST_COMPARISONS = {"total": 4, "worst": 4, "largest": 4}  # By the reason for which they are shown.
MOST_COMPARISON_POINTS = 600  # The last ones are kept.
Subject = tuple[bool, int]
"""A series or a total that is scored: whether it is a total, and its number."""


def summarise_target(outcomes: Sequence[Outcome], kind: InputKind, levels: CategoryTexts) -> BacktestResult:
    """Score a single target. The `outcomes` are those of each window in turn, with the sources and then without."""
    with_sources = outcomes[::2]
    alone = outcomes[1::2]
    rows = []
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
    """Score a single target's runs. Its `mae` is that of the mean, so the mean is passed as the median."""
    terms = [terms_of(np.array(y), replace(forecast, median=forecast.mean), 0.0) for y, forecast in runs]
    errors = error_fields(np.vstack(terms).sum(axis=0))
    return Scores(crps=errors["quantile_loss"], **errors)


def summarise_table(
    window: BacktestWindow, outcomes: Callable[[], Iterable[Outcome]], warnings: Sequence[Notice]
) -> TableAccuracy:
    """Score a whole table. `window` is any of the backtest's. `outcomes` is read twice, in the windows' order."""
    # Add up the error terms by subject, by window and by step.
    sums = defaultdict[Subject, Any](int)
    by_window = defaultdict[int, Any](int)
    by_step = np.zeros((window.size, 2, 9))
    ends = defaultdict[int, set[float]](set)
    unscaled = set[int]()
    for outcome in outcomes():
        terms = np.stack(
            [terms_of(np.array(outcome.y), forecast, outcome.scale) for forecast in (outcome.model, outcome.baseline)],
            axis=1,
        )
        sums[outcome.is_total, outcome.number] += terms.sum(axis=0)
        if not outcome.is_total:
            pooled = poolable(terms)
            by_step[list(outcome.steps)] += pooled
            by_window[outcome.window] += pooled.sum(axis=0)
            if pooled is not terms:
                unscaled.add(outcome.number)
            ends[outcome.window] |= {outcome.x[0], outcome.x[-1]}
    if not by_window:
        raise InvalidInput(" ".join(["No series could be scored.", *(warning.message for warning in warnings[:3])]))

    named = {
        (False, at): TotalNode(name, meaning.keys, (name,))
        for at, (name, meaning) in enumerate(window.meanings.items())
    }
    series = [subject for subject in named if subject in sums]
    untested = [node.name for subject, node in named.items() if subject not in sums]
    warnings = [*warnings, *_left_out_notices(untested, [named[False, number].name for number in sorted(unscaled)])]

    # A total of one series was not scored by itself, and takes that series' sums.
    levels = defaultdict[int, list[Subject]](list)
    for number, node in enumerate(window.nodes):
        named[True, number] = node
        member = (False, window.numbers[node.members[0]])
        if len(node.members) == 1 and member in sums:
            sums[True, number] = sums[member]
        if (True, number) in sums:
            levels[node.level].append((True, number))

    def listed(subjects: Iterable[Subject]) -> list[OutputAccuracy]:
        return [
            OutputAccuracy(output=named[subject].name, keys=named[subject].keys, **accuracy_fields(sums[subject]))
            for subject in subjects
        ]

    def points(x: Iterable[float]) -> list[Any]:
        return as_points(np.array(list(x))[:, None], window.kind)

    comparable = len({meaning.variable or name for name, meaning in window.meanings.items()}) == 1
    totals = [subject for members in levels.values() for subject in members if len(named[subject].members) > 1]
    shown = _subjects_to_compare(sums, totals, series, comparable)
    shown_outcomes = defaultdict(list)
    for outcome in outcomes():
        if (outcome.is_total, outcome.number) in shown:
            shown_outcomes[outcome.is_total, outcome.number].append(outcome)

    windows = []
    for at, window_sums in by_window.items():
        first, last = points([min(ends[at]), max(ends[at])])
        windows.append(WindowAccuracy(window=at, first=first, last=last, **accuracy_fields(window_sums)))
    return TableAccuracy(
        overall=Accuracy(**accuracy_fields(by_step.sum(axis=0))),
        outputs=listed(series),
        steps=[
            StepAccuracy(step=at + 1, **accuracy_fields(step_sums))
            for at, step_sums in enumerate(by_step)
            if step_sums[0, 0]
        ],
        windows=windows,
        levels=[
            LevelAccuracy(
                by=window.test.by[at],
                outputs=listed(members),
                **accuracy_fields(np.sum([poolable(sums[subject]) for subject in members], axis=0)),
            )
            for at, members in levels.items()
        ],
        level=window.test.level,
        every=window.test.every,
        combine=window.test.combine,
        comparable=comparable,
        comparisons=[
            _comparison(named[subject], reason, shown_outcomes[subject], points) for subject, reason in shown.items()
        ],
        warnings=sorted(set(warnings), key=lambda warning: (warning.code, warning.message)),
    )


def _left_out_notices(untested: Sequence[str], unscaled: Sequence[str]) -> Iterator[Notice]:
    """Warn of the series that have no score, and of those that the pooled MASE leaves out."""
    if untested:
        yield Notice(
            "not_tested",
            f"These series lack readings in the windows or before them, and have no score: {list_names(untested)}.",
        )
    if unscaled:
        yield Notice(
            "not_in_mase",
            "These series hardly moved before a window, so the table's `mase` leaves them out: "
            f"{list_names(unscaled)}.",
        )


def _subjects_to_compare(
    sums: dict[Subject, Matrix], totals: Sequence[Subject], series: Sequence[Subject], comparable: bool
) -> dict[Subject, Any]:
    """Choose the series and totals to chart, each with its reason.

    The worst series are those with the most absolute error or, if their units differ, the highest MASE.
    """
    badness = {
        subject: sums[subject][0, ABSOLUTE_ERROR_COLUMN]
        if comparable
        else error_fields(sums[subject][0])["mase"] or 0.0
        for subject in series
    }
    shown = dict.fromkeys(totals[: MOST_COMPARISONS["total"]], "total")
    shown |= dict.fromkeys(sorted(series, key=lambda subject: -badness[subject])[: MOST_COMPARISONS["worst"]], "worst")
    others = sorted(
        (subject for subject in series if subject not in shown),
        key=lambda subject: -sums[subject][0, ABSOLUTE_READING_COLUMN],
    )
    return shown | dict.fromkeys(others[: MOST_COMPARISONS["largest"]], "largest")


def _comparison(
    node: TotalNode, reason: Any, outcomes: Sequence[Outcome], points: Callable[[Any], list[Any]]
) -> Comparison:
    rows: list[tuple[Any, ...]] = [(x, y, *[None] * 5) for x, y in outcomes[0].earlier]
    for outcome in outcomes:
        forecasts = outcome.model.median, outcome.model.lower, outcome.model.upper, outcome.baseline.median
        rows += zip(outcome.x, outcome.y, [outcome.window] * len(outcome.x), *forecasts, strict=True)
    x, *others = map(list, zip(*rows[-MOST_COMPARISON_POINTS:], strict=True))
    columns: dict[str, Any] = dict(zip(("y", "window", "median", "lower", "upper", "baseline"), others, strict=True))
    return Comparison(output=node.name, keys=node.keys, reason=reason, x=points(x), **columns)
