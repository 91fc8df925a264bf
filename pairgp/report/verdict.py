"""Sums up a backtest in a few plain sentences."""

from math import sqrt
from typing import Literal

from pairgp.model.interface.accuracy import Accuracy, TableAccuracy
from pairgp.report.words import number, percent

TIE_MARGIN = 0.03  # A share of the naive error. A smaller difference from it is called none.
NEGLIGIBLE_BIAS = 0.02  # A share of the readings' sum. A smaller bias is called none.
FEW_SCORED_POINTS = 30  # With fewer, the verdict asks for more windows.
Grade = Literal["better", "level", "worse"]


def error_ratio(scores: Accuracy, comparable: bool = True) -> float:
    """Return the model's error over the naive forecast's: by MAE, or by MASE if the series' units differ."""
    model, naive = scores.mae, scores.baseline.mae
    if not comparable and scores.mase is not None and scores.baseline.mase is not None:
        model, naive = scores.mase, scores.baseline.mase
    if naive:
        return model / naive
    return float("inf") if model > 1e-9 else 1.0


def grade_of(backtest: TableAccuracy) -> Grade:
    """Return how the forecasts compare with the naive forecast."""
    ratio = error_ratio(backtest.overall, backtest.comparable)
    return "better" if ratio < 1 - TIE_MARGIN else "worse" if ratio > 1 + TIE_MARGIN else "level"


def verdict_of(backtest: TableAccuracy) -> list[str]:
    """Return the verdict's sentences: the headline, then the size of the error, the bias and the coverage."""
    overall, ratio = backtest.overall, error_ratio(backtest.overall, backtest.comparable)
    headline = {
        "better": f"The forecasts had {percent(1 - ratio)} less error than repeating the past.",
        "level": "The forecasts were about as good as repeating the past.",
        "worse": f"The forecasts had {percent(ratio - 1) if ratio < 10 else 'far'} more error than repeating the past.",
    }[grade_of(backtest)]
    size = f"They missed by {number(overall.mae)} on average, against {number(overall.baseline.mae)}."
    if overall.wape is not None:
        size = f"They missed by {percent(overall.wape)} of what happened, against {percent(overall.baseline.wape)}."
    sentences = [headline, size, _bias(overall), _coverage(overall, backtest.level)]
    if overall.points < FEW_SCORED_POINTS:
        sentences.append(f"Only {overall.points} forecasts were scored, so test more windows.")
    return sentences


def _bias(overall: Accuracy) -> str:
    if overall.bias is None or abs(overall.bias) < NEGLIGIBLE_BIAS:
        return "In total they were neither too high nor too low."
    return f"In total they were {percent(abs(overall.bias))} too {'high' if overall.bias > 0 else 'low'}."


def _coverage(overall: Accuracy, level: float) -> str:
    """Return the sentence that compares the intervals' coverage with their `level`."""
    # Two binomial standard errors, and an allowance because misses come in runs.
    margin = 2 * sqrt(level * (1 - level)) * (1 / sqrt(overall.points) + 0.05)
    away = overall.coverage - level
    remark = (
        "so they were too narrow" if away < -margin else "so they were cautious" if away > margin else "about as meant"
    )
    return f"The {100 * level:.10g}% intervals held {percent(overall.coverage)} of the outcomes, {remark}."
