"""Time and memory of upload, fit and predict, before and after the data grows tenfold."""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.cases import Array, Case
from benchmarks.memory import peak_rss, peak_rss_of_children
from benchmarks.scale.fleets import fleet
from benchmarks.scale.many import forecast_table
from benchmarks.scale.seasonal import hourly_series, monthly_table
from benchmarks.service import Service, running_service

ROW = "{:32}{:>10}{:>8}{:>11}{:>9}{:>20}{:>9}"
Work = Callable[[Service, int], tuple[Array, float]]
"""Given a size, returns the seconds to upload, to fit and to predict, and the mean absolute error."""


def one_target(make_case: Callable[[int], Case], service: Service, size: int) -> tuple[Array, float]:
    case = make_case(size)
    marks = [time.perf_counter()]
    dataset = service.client.upload(case.outputs)
    marks.append(time.perf_counter())
    fit = service.client.fit(dataset, targets=[case.target])
    marks.append(time.perf_counter())
    forecast = service.client.predict(fit, case.target, case.x)
    marks.append(time.perf_counter())
    return np.diff(marks), np.abs(forecast.mean - case.truth).mean()


def whole_table(service: Service, size: int) -> tuple[Array, float]:
    outputs, future = monthly_table(size)
    band, steps = forecast_table(service, outputs)
    return steps, np.abs(band.point - future).mean()


STEPS: dict[str, tuple[int, str, Work]] = {
    "1d": (10_000, "points × 4, 1-D", partial(one_target, partial(fleet, 3))),
    "2d": (2_000, "points × 4, 2-D", partial(one_target, partial(fleet, 3, dimensions=2))),
    "sources": (100, "sources of 50 points", partial(one_target, partial(fleet, points=50))),
    "series": (100, "monthly series", whole_table),
    "seasonal": (10_000, "hourly points", partial(one_target, hourly_series)),
}


def measure(size: int, unit: str, work: Work) -> tuple[float, int]:
    """Print a row, and return the seconds and the largest process's peak bytes. Each size gets a fresh service."""
    with running_service() as service:
        steps, error = work(service, size)
        memory = max(peak_rss(service.pid), *peak_rss_of_children(service.pid).values())
    times = (f"{one:.2f}" for one in (*steps, steps.sum()))
    print(ROW.format(f"{size:,} {unit}", *times, f"{memory / 1e6:.0f}", f"{error:.4f}"), flush=True)
    return steps.sum(), memory


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.growth", description=__doc__)
    parser.add_argument("--only", choices=STEPS, nargs="+", default=list(STEPS), help="default: all")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every size")
    arguments = parser.parse_args()
    print(ROW.format("size", "upload s", "fit s", "predict s", "all s", "largest process MB", "error"))
    for name in arguments.only:
        size, unit, work = STEPS[name]
        small, large = (measure(round(size * arguments.scale) * times, unit, work) for times in (1, 10))
        print(f"{name}: {large[0] / small[0]:.1f} times the time, {large[1] / small[1]:.2f} times the memory")


if __name__ == "__main__":
    main()
