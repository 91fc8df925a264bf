"""Times a forecaster over a set of cases."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from rich.console import Console
from rich.progress import track

from benchmarks.cases import Case, CaseSet, Forecast
from benchmarks.metrics import error

Forecaster = Callable[[Case], Forecast]


@dataclass(frozen=True)
class Run:
    seconds: float
    """Wall clock, summed over the cases."""
    error: float
    """The mean over the cases, so that speed is never read without accuracy."""


def timed_run(label: str, forecaster: Forecaster, case_set: CaseSet) -> Run:
    seconds, errors = 0.0, []
    # No refresh thread: it would compete with what is being timed.
    cases = track(
        case_set.cases, f"{case_set.name}: {label}", auto_refresh=False, transient=True, console=Console(stderr=True)
    )
    for case in cases:
        started = time.perf_counter()
        forecast = forecaster(case)
        seconds += time.perf_counter() - started
        errors.append(error(case_set.metric, case, forecast))
    return Run(seconds, fmean(errors))
