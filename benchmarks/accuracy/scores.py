"""What a method answers for a case, and the figures that the answer earns."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from statistics import fmean

import numpy as np
from scipy.special import ndtri

from benchmarks.cases import Array, Case, Forecast
from benchmarks.metrics import LEVELS, coverage, crps, error


@dataclass(frozen=True)
class Answer:
    """`lower` and `upper` bound the 95% interval, and `quantiles` has a row for each of `LEVELS`."""

    forecast: Forecast
    lower: Array
    upper: Array
    quantiles: Array
    linked: float = 0.0

    @classmethod
    def gaussian(cls, forecast: Forecast) -> "Answer":
        levels = np.array([0.025, 0.975, *LEVELS])
        rows = forecast.mean + ndtri(levels)[:, None] * np.sqrt(forecast.variance)
        return cls(forecast, rows[0], rows[1], rows[2:])


@dataclass(frozen=True)
class Score:
    """`error` is that of the forecast's mean. `linked` is the share of pairs that pairgp reports as linked."""

    error: float
    median_error: float
    crps: float
    coverage: float
    linked: float

    @classmethod
    def of(cls, metric: str, case: Case, answer: Answer) -> "Score":
        median = replace(answer.forecast, mean=answer.quantiles[len(LEVELS) // 2])
        return cls(
            error(metric, case, answer.forecast),
            error(metric, case, median),
            crps(case, answer.quantiles),
            coverage(case, answer.lower, answer.upper),
            answer.linked,
        )

    @classmethod
    def mean_of(cls, scores: Sequence["Score"]) -> "Score":
        return cls(*map(fmean, zip(*map(astuple, scores), strict=True)))
