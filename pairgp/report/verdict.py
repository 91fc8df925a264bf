"""What a backtest comes to, in a few plain sentences."""

from math import sqrt
from typing import Literal

from pairgp.model.interface.accuracy import Accuracy, TableAccuracy
from pairgp.report.words import number, percent

LEVEL_WITH = 0.03  # Of the naive error. A smaller difference is called none.
SLIGHT_BIAS = 0.02
FEW_POINTS = 30
Standing = Literal["better", "level", "worse"]


def error_ratio(one: Accuracy, comparable: bool = True) -> float:
    """To the naive forecast's. Errors in different units are compared on each series' own scale."""
    own, naive = one.mae, one.baseline.mae
    if not comparable and one.mase is not None and one.baseline.mase is not None:
        own, naive = one.mase, one.baseline.mase
    return own / naive if naive else float("inf") if own > 1e-9 else 1.0


def standing_of(found: TableAccuracy) -> Standing:
    ratio = error_ratio(found.overall, found.comparable)
    return "better" if ratio < 1 - LEVEL_WITH else "worse" if ratio > 1 + LEVEL_WITH else "level"


def verdict_of(found: TableAccuracy) -> list[str]:
    """The headline comes first."""
    overall, ratio = found.overall, error_ratio(found.overall, found.comparable)
    headline = {
        "better": f"The forecasts had {percent(1 - ratio)} less error than repeating the past.",
        "level": "The forecasts were about as good as repeating the past.",
        "worse": f"The forecasts had {percent(ratio - 1) if ratio < 10 else 'far'} more error than repeating the past.",
    }[standing_of(found)]
    size = f"They missed by {number(overall.mae)} on average, against {number(overall.baseline.mae)}."
    if overall.wape is not None:
        size = f"They missed by {percent(overall.wape)} of what happened, against {percent(overall.baseline.wape)}."
    few = [f"Only {overall.points} forecasts were scored, so test more windows."] * (overall.points < FEW_POINTS)
    return [headline, size, _bias(overall), _coverage(overall, found.level), *few]


def _bias(overall: Accuracy) -> str:
    if overall.bias is None or abs(overall.bias) < SLIGHT_BIAS:
        return "In total they were neither too high nor too low."
    return f"In total they were {percent(abs(overall.bias))} too {'high' if overall.bias > 0 else 'low'}."


def _coverage(overall: Accuracy, level: float) -> str:
    """Misses come in runs, so the margin is twice what independent ones would need, and some more."""
    margin = 2 * sqrt(level * (1 - level)) * (1 / sqrt(overall.points) + 0.05)
    away = overall.coverage - level
    remark = (
        "so they were too narrow" if away < -margin else "so they were cautious" if away > margin else "about as meant"
    )
    return f"The {100 * level:.10g}% intervals held {percent(overall.coverage)} of the outcomes, {remark}."
