"""Forecast a generated monthly table through the HTTP API, beside AutoETS in one process with one thread."""

import argparse
import os
import time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cases import Array, Band
from benchmarks.memory import peak_rss, peak_rss_of_children
from benchmarks.peers import statistical
from benchmarks.scale.seasonal import HORIZON, YEAR, monthly_table
from benchmarks.service import Service, running_service


def forecast_table(service: Service, outputs: list[dict[str, Any]]) -> tuple[Band, Array]:
    """The medians and intervals, of shape (series, HORIZON), and the seconds to upload, to fit and to predict."""
    marks = [time.perf_counter()]
    dataset = service.client.upload(outputs)
    marks.append(time.perf_counter())
    fit = service.client.fit(dataset)
    marks.append(time.perf_counter())
    rows = service.client.forecasts(fit, HORIZON)
    marks.append(time.perf_counter())
    columns = np.array([(row.median, row.lower, row.upper) for row in rows]).T
    return Band(*columns.reshape(3, len(outputs), HORIZON)), np.diff(marks)


def report(name: str, seconds: float, band: Band, seen: Array, future: Array) -> None:
    naive = np.abs(seen[:, YEAR:] - seen[:, :-YEAR]).mean(axis=1, keepdims=True)
    error, covered = np.mean(np.abs(band.point - future) / naive), (band.lower <= future) & (future <= band.upper)
    print(f"{name}: {seconds:.1f} s, MASE {error:.3f}, 95% coverage {covered.mean():.1%}", flush=True)


def measure(count: int, with_peer: bool) -> float:
    """Returns pairgp's seconds, on a fresh service."""
    outputs, future = monthly_table(count)
    seen = np.array([output["y"] for output in outputs])
    with running_service() as service:
        band, steps = forecast_table(service, outputs)
        api, children = peak_rss(service.pid), peak_rss_of_children(service.pid).values()
    report("pairgp", steps.sum(), band, seen, future)
    print("  Upload {:.1f} s, fit {:.1f} s, predict {:.1f} s".format(*steps))
    print(f"  Peak MB: API {api / 1e6:.0f}, its children {', '.join(f'{one / 1e6:.0f}' for one in children)}")
    if with_peer:
        print(f"pairgp takes {steps.sum() / by_peer(seen, future):.2f} times the peer's time")
    return float(steps.sum())


def by_peer(seen: Array, future: Array) -> float:
    statistical.ahead(seen[0], HORIZON, [YEAR])  # Untimed: it imports the peer.
    with threadpool_limits(1):
        started = time.perf_counter()
        bands = [statistical.ahead(one, HORIZON, [YEAR]) for one in seen]
        seconds = time.perf_counter() - started
    report("AutoETS", seconds, Band(*np.stack([(one.point, one.lower, one.upper) for one in bands], 1)), seen, future)
    print(f"  Peak MB: {peak_rss(os.getpid()) / 1e6:.0f}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.many", description=__doc__)
    parser.add_argument("--series", type=int, nargs="+", default=[1000], help="several are compared with the first")
    parser.add_argument("--no-peer", action="store_true", help="leave AutoETS out")
    arguments = parser.parse_args()
    first, *others = (measure(count, not arguments.no_peer) for count in arguments.series)
    for count, seconds in zip(arguments.series[1:], others, strict=True):
        print(f"{count:,} series take {seconds / first:.1f} times as long as {arguments.series[0]:,}")


if __name__ == "__main__":
    main()
