"""Time upload, fit and predict through the HTTP API, beside a forecasting peer in one process with one thread."""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean

from threadpoolctl import threadpool_limits

from benchmarks.cases import Band, Case, CaseSet, load_sets
from benchmarks.metrics import coverage, point_error
from benchmarks.peers import boosting, statistical
from benchmarks.service import Service, running_service

PEERS = {"statsforecast": statistical.forecast, "boosting": boosting.forecast}
ROW = "{:14}{:>6}{:>10}{:>11}{:>8}{:>14}{:>12}{:>14}{:>17}{:>15}"
HEADINGS = "set", "cases", "pairgp s", "together s", "peer s", "pairgp error", "peer error", "stored error"


@dataclass(frozen=True)
class Lap:
    seconds: float
    error: float
    coverage: float


def lap(forecaster: Callable[[Case], Band], case_set: CaseSet, in_flight: int = 1) -> Lap:
    with ThreadPoolExecutor(in_flight) as threads:
        started = time.perf_counter()
        bands = list((threads.map if in_flight > 1 else map)(forecaster, case_set.cases))
        seconds = time.perf_counter() - started
    answered = list(zip(case_set.cases, bands, strict=True))
    error = fmean(point_error(case_set.metric, case, band.point) for case, band in answered)
    return Lap(seconds, error, fmean(coverage(case, band.lower, band.upper) for case, band in answered))


def through_http(service: Service, point: str, case: Case) -> Band:
    answer = service.predict(case, {})
    return Band(getattr(answer, point), answer.lower, answer.upper)


def compare(service: Service, peer_name: str, case_set: CaseSet, in_flight: int) -> tuple[float, float, float]:
    """Prints a row, and returns its seconds."""
    forecaster = partial(through_http, service, case_set.point)
    ours, together = lap(forecaster, case_set), lap(forecaster, case_set, in_flight)
    peer = lap(PEERS[peer_name], case_set)
    seconds = ours.seconds, together.seconds, peer.seconds
    errors = ours.error, peer.error, case_set.reference.get(peer_name, float("nan"))
    cells = *(f"{one:.2f}" for one in seconds), *(f"{one:.4f}" for one in errors)
    print(ROW.format(case_set.name, len(case_set.cases), *cells, f"{ours.coverage:.1%}", f"{peer.coverage:.1%}"))
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.race", description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder that holds the sets")
    parser.add_argument("sets", nargs="+", help="sets or folders of sets in it, such as ahead or driven/river")
    parser.add_argument("--peer", choices=PEERS, required=True)
    parser.add_argument("--in-flight", type=int, default=4, help="cases at once, for the column `together`")
    parser.add_argument("--limit", type=int, help="use only the first so many cases of each set")
    arguments = parser.parse_args()
    try:
        sets = load_sets(arguments.cases, arguments.sets)
    except FileNotFoundError as error:
        parser.error(str(error))
    sets = [replace(one, cases=one.cases[: arguments.limit]) for one in sets]
    first = sets[0].cases[0]  # Run untimed too, so that neither side is charged for starting up.
    PEERS[arguments.peer](first)
    with running_service() as service, threadpool_limits(1):
        lap(partial(through_http, service, "mean"), replace(sets[0], cases=[first] * 4), in_flight=4)
        print(ROW.format(*HEADINGS, "pairgp coverage", "peer coverage"))
        rows = [compare(service, arguments.peer, one, arguments.in_flight) for one in sets]
    ours, together, peer = map(sum, zip(*rows, strict=True))
    count = sum(len(one.cases) for one in sets)
    print(ROW.format("all", count, *(f"{one:.2f}" for one in (ours, together, peer)), *[""] * 5))
    print(f"pairgp takes {ours / peer:.2f} times the peer's time, and {together / peer:.2f} with several in flight")


if __name__ == "__main__":
    main()
