"""Time upload, fit and predict through the HTTP API, beside GPyTorch's joint model on the same cases."""

import argparse
import json
import os
import platform
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import Case, CaseSet, load_sets
from benchmarks.memory import peak_rss, peak_rss_of_children
from benchmarks.peers import gpytorch_multitask
from benchmarks.service import Service, running_service
from benchmarks.timing import Run, timed_run

PEER_THREADS = (1, 2)
ROW = "{:20}{:>10}{:>12}{:>9}{:>14}{:>14}{:>16}"
HEADINGS = ("set", "pairgp s", "GPyTorch s", "threads", "times faster", "pairgp error", "GPyTorch error")


def warm_up_case() -> Case:
    """Small and untimed, so that neither side is charged for starting up; enough pairs to reach every worker."""
    x = np.linspace(0, 5, 10)
    outputs = [{"name": str(shift), "x": x.tolist(), "y": np.sin(x + shift / 10).tolist()} for shift in range(12)]
    return Case(outputs, "0", x.tolist(), np.sin(x), np.sin(x))


def compare(service: Service, case_set: CaseSet, model: Mapping[str, Any]) -> tuple[Run, Run]:
    """Print and return pairgp's run, and GPyTorch's at its faster thread count."""
    ours = timed_run("pairgp", partial(service.forecast, model=model), case_set)
    peer_runs = {
        threads: timed_run(f"GPyTorch × {threads}", partial(gpytorch_multitask.forecast, threads=threads), case_set)
        for threads in PEER_THREADS
    }
    threads, peer = min(peer_runs.items(), key=lambda item: item[1].seconds)
    speeds = format_speeds(ours.seconds, peer.seconds, threads)
    print(ROW.format(case_set.name, *speeds, f"{ours.error:.4f}", f"{peer.error:.4f}"), flush=True)
    return ours, peer


def format_speeds(ours: float, peer: float, threads: int | str) -> tuple[str, ...]:
    return f"{ours:.2f}", f"{peer:.2f}", str(threads), f"{peer / ours:.1f}"


def parse_arguments() -> tuple[list[CaseSet], dict[str, Any]]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder that holds the sets")
    parser.add_argument("sets", nargs="+", help="sets or folders of sets in it, such as simulated/setting_2 or real")
    parser.add_argument("--preset", help="default: the service's own")
    parser.add_argument("--model", type=json.loads, default={}, help="further model options, as JSON")
    parser.add_argument("--limit", type=int, help="use only the first so many cases of each set")
    arguments = parser.parse_args()
    if arguments.limit is not None and arguments.limit < 1:
        parser.error("--limit must be 1 or more.")
    try:
        sets = load_sets(arguments.cases, arguments.sets)
    except FileNotFoundError as error:
        parser.error(str(error))
    preset = {"preset": arguments.preset} if arguments.preset else {}
    return [replace(each, cases=each.cases[: arguments.limit]) for each in sets], preset | arguments.model


def main() -> None:
    sets, model = parse_arguments()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}; {json.dumps(model)}")
    with running_service() as service:
        gpytorch_multitask.forecast(warm_up_case())
        service.forecast(warm_up_case(), model)
        print(ROW.format(*HEADINGS))
        runs = [compare(service, case_set, model) for case_set in sets]
        if len(runs) > 1:
            ours, peer = (sum(run.seconds for run in side) for side in zip(*runs, strict=True))
            print(ROW.format("all", *format_speeds(ours, peer, ""), "", ""))
        worker, api = max(peak_rss_of_children(service.pid).values()), peak_rss(service.pid)
    print(f"Peak memory: largest worker {worker / 1e6:.0f} MB, API {api / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
