"""Time and memory of upload, fit and predict, before and after the data grows tenfold."""

import argparse
import time

import numpy as np

from benchmarks.cases import Case
from benchmarks.memory import peak_rss, peak_rss_of_children
from benchmarks.scale.fleets import fleet
from benchmarks.service import running_service

# Sources, points per output and dimensions.
STEPS = {
    "1d": ((3, 10_000, 1), (3, 100_000, 1)),
    "2d": ((3, 2_000, 2), (3, 20_000, 2)),
    "sources": ((100, 50, 1), (1_000, 50, 1)),
}
ROW = "{:32}{:>10}{:>8}{:>11}{:>9}{:>20}{:>8}"


def measure(label: str, case: Case) -> tuple[float, int]:
    """Print a row, and return the seconds and the largest process's peak bytes. Each size gets a fresh service."""
    with running_service() as service:
        marks = [time.perf_counter()]
        dataset = service.client.upload(case.outputs)
        marks.append(time.perf_counter())
        fit = service.client.fit(dataset, targets=[case.target])
        marks.append(time.perf_counter())
        forecast = service.client.predict(fit, case.target, case.x)
        marks.append(time.perf_counter())
        memory = max(peak_rss(service.pid), *peak_rss_of_children(service.pid).values())
    seconds, error = marks[-1] - marks[0], np.abs(forecast.mean - case.truth).mean()
    times = (f"{one:.2f}" for one in (*np.diff(marks), seconds))
    print(ROW.format(label, *times, f"{memory / 1e6:.0f}", f"{error:.4f}"), flush=True)
    return seconds, memory


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.growth", description=__doc__)
    parser.add_argument("--only", choices=STEPS, help="default: all three")
    only = parser.parse_args().only
    print(
        ROW.format(
            "sources × points × dimensions", "upload s", "fit s", "predict s", "all s", "largest process MB", "error"
        )
    )
    for name in [only] if only else STEPS:
        small, large = (measure(" × ".join(map(str, size)), fleet(*size)) for size in STEPS[name])
        print(f"{name}: {large[0] / small[0]:.1f} times the time, {large[1] / small[1]:.2f} times the memory")


if __name__ == "__main__":
    main()
